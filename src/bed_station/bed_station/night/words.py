"""A night's figures in words. The lists and the report both show these, so they agree."""

import math
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

UNKNOWN = "unknown"
# A shorter gap changes no figure that anyone acts on.
LEAST_MISSING_MIN = 5

Summary = Mapping[str, Any]


def night_words(summary: Summary, now_s: float | None = None) -> dict[str, str]:
    """`now_s` is given where the bed is always watched, so that data should go on until then."""
    sleep = summary["sleep"]
    return {
        "night": heading(summary),
        "in_bed": duration(sleep["time_in_bed_min"]),
        "sleep": duration(sleep["total_sleep_min"]),
        "efficiency": number(sleep["efficiency_percent"], "%"),
        "sqi": _sleep_quality(summary),
        "exits": number(summary["bed_exits"]),
        "turns": number(summary["turns"]),
        "missing": "; ".join(_missing(summary, now_s)).capitalize(),
    }


def heading(summary: Summary) -> str:
    if summary["start"] is None:
        return f"Day {summary['night']} of the recording"
    evening = date.fromisoformat(summary["night"])
    morning = evening + timedelta(days=1)
    return f"{evening:%a} {evening.day} {evening:%b} to {morning:%a} {morning.day} {morning:%b %Y}"


def unix_s(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _sleep_quality(summary: Summary) -> str:
    sqi = summary["sqi"]
    if not summary["scored"]:
        return "not scored"
    best = len(sqi["criteria"]) - len(sqi["failed"])
    return f"{between(best - len(sqi['unknown']), best)} of {len(sqi['criteria'])}"


def _missing(summary: Summary, now_s: float | None) -> list[str]:
    coverage, in_bed = summary["coverage"], summary["sleep"]["in_bed"]
    found = []
    if coverage["unwatched_min"] >= LEAST_MISSING_MIN:
        found.append(f"no data for {duration(coverage['unwatched_min'])}")
    if now_s is not None and in_bed:
        if coverage["begins_in_bed"]:
            found.append(f"no data before {clock(in_bed)}")
        if coverage["ends_in_bed"] and now_s - unix_s(in_bed["end"]) >= 60 * LEAST_MISSING_MIN:
            found.append(f"no data after {clock(in_bed, 'end')}")
    return found


def duration(minutes: float | None) -> str:
    if minutes is None:
        return UNKNOWN
    if minutes < 59.75:
        return f"{round(2 * minutes) / 2:g} min"
    # Upwards, so that half a minute over a limit does not read as the limit itself.
    hours, rest = divmod(math.floor(minutes + 0.5), 60)
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def lasted(span: Summary) -> str:
    seconds = span["end_s"] - span["start_s"]
    return f"{seconds:.0f} s" if seconds < 59.5 else duration(round(seconds / 60))


def number(value: float | None, unit: str = "", decimals: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:.{decimals}f}{unit}"


def between(low: float, high: float, unit: str = "", decimals: int = 0) -> str:
    first, last = number(low, "", decimals), number(high, "", decimals)
    return f"{last}{unit}" if first == last else f"{first} to {last}{unit}"


def clock(span: Summary, end: str = "start") -> str:
    if span[end] is None:
        return elapsed(span[f"{end}_s"])[:-3]
    return f"{datetime.fromisoformat(span[end]):%H:%M}"


def from_to(span: Summary | None) -> str:
    return UNKNOWN if span is None else f"{clock(span)} to {clock(span, 'end')}"


def elapsed(time_s: float) -> str:
    """Return a time from the recording's zero as h:mm:ss."""
    minutes, seconds = divmod(abs(round(time_s)), 60)
    return f"{'-' if round(time_s) < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
