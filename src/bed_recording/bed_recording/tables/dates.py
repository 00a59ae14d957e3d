"""Dates and times of day as text."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from bed_recording.text import words_of

DAY_S = 86400.0
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,-]))(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,3}):(?P<s>\d\d)(?:[.,:](?P<part>\d+))?\s*"
    r"(?:(?P<half>[ap])\.? ?m\.?)?\s*(?P<zone>Z|UTC|GMT)?\s*(?P<offset>[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII | re.IGNORECASE,
)
_DOTTED_CLOCK = re.compile(r"(?<=\d[\sT])(\d\d?)\.(\d\d)\.(\d\d)(?=$|[.,\s])")
DOTTED = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d\.([0-5]\d)([.,]\d+)?", re.ASCII)
_DAYS = re.compile(r"(\d{1,3}) days?", re.ASCII)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)()(\d\d)(\d\d)", re.ASCII)
_MONTHS = (
    "jan gen ene",
    "feb fev",
    "mar mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_UNIX_ZERO = date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    """`day` is the date's text, or "". `offset_s` is from UTC, and None where none is given."""

    day: str
    clock_s: float
    offset_s: float | None
    # Whether the form is one that only a time since some start has.
    elapsed: bool = False


def split_moment(text: str) -> Moment | None:
    """Read a date, a time of day, or both. Return None for anything else."""
    if not 4 <= len(text) <= 64:
        return None
    text = text.strip("[]")
    if DOTTED.fullmatch(text) and not readings(text):
        text = text.replace(".", ":", 2)
    found = _CLOCK.search(text if ":" in text else _DOTTED_CLOCK.sub(r"\1:\2:\3", text))
    if not found:
        return Moment(text, 0.0, None) if not text.isdigit() and readings(text) else None
    day = text[: found.start()].rstrip(" T_,-")
    hours, minutes, seconds = int(found["h"] or 0), int(found["m"]), int(found["s"])
    if not (found["h"] or found["part"]):  # 22:30 is hours and minutes; 22:30.5 is not
        hours, minutes, seconds = minutes, seconds, 0
    elapsed = bool(found["part"] and not found["h"])
    if days := _DAYS.fullmatch(day):
        day, hours, elapsed = "", hours + 24 * int(days[1]), True
    if (day and not readings(day)) or seconds > 60 or (minutes > 59 and hours):
        return None
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] in "pP")
    offset_s = 0.0 if found["zone"] else None
    if offset := found["offset"]:
        offset_s = 3600.0 * int(offset[1:3]) + (60 * int(offset[-2:]) if offset[3:] else 0)
        offset_s *= -1 if offset[0] == "-" else 1
    part = float("0." + found["part"]) if found["part"] else 0.0
    return Moment(day, 3600 * hours + 60 * minutes + seconds + part, offset_s, elapsed)


@lru_cache(maxsize=1024)
def readings(day: str) -> dict[str, int]:
    """Return the days since 1970 that a date can mean, by order of its parts ("": any order)."""
    found = _NUMERIC_DATE.fullmatch(day) or _COMPACT_DATE.fullmatch(day)
    if not found:
        return _valid({"": _with_month_name(day)})
    parts = found[1], found[3], found[4]
    if len(parts[0]) == 4:
        return _valid({"": parts})
    return _valid(
        {
            order: (parts[year], parts[month], parts[number])
            for order, (year, month, number) in _ORDERS.items()
            if len(parts[year]) in (2, 4) and len(parts[number]) <= 2
        }
    )


def _with_month_name(day: str) -> tuple[str, ...]:
    words = words_of(day)
    numbers = [word for word in words if word.isdecimal()]
    months = [
        str(month)
        for word in words
        for month, names in enumerate(_MONTHS, 1)
        if word.startswith(tuple(names.split()))
    ]
    if len(numbers) != 2 or not months or len(words) > 5:
        return ()
    number, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (year, months[-1], number) if len(year) in (2, 4) else ()


def _valid(candidates: dict[str, tuple[str, ...]]) -> dict[str, int]:
    days = {}
    for order, parts in candidates.items():
        try:
            year, month, number = map(int, parts)
            if year < 100:
                year += 1900 if year >= 70 else 2000
            if 1900 <= year <= 2200:
                days[order] = date(year, month, number).toordinal() - _UNIX_ZERO
        except (ValueError, OverflowError):
            continue
    return days


def possible_orders(days: Iterable[str]) -> list[str]:
    """Return the orders that suit a column's dates, reading no more of them than it takes.

    Several are left only where they give different dates.
    """
    orders, first, last, span = list(_ORDERS), "", "", {}
    for day in days:
        if day == last or not (means := readings(day)):
            continue
        if "" in means:
            return ["ymd"]
        first, last = first or day, day
        orders = [order for order in orders if order in means] or orders
        if "." in day and "dmy" in orders:  # no country writes the month first with dots
            return ["dmy"]
        # A night ends on the next day, not in the next month.
        span = {order: means[order] - readings(first)[order] for order in orders if order in means}
        orders = [order for order in span if abs(span[order]) == 1] or orders
        if len(orders) == 1:
            return orders
    if len({(readings(first)[order], span[order]) for order in span}) <= 1:
        return orders[:1]
    return orders
