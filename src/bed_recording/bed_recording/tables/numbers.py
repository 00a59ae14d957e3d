"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from enum import Enum

MISSING = frozenset(
    re.split(
        " ",
        " - -- --- – — . ? nan -nan na n/a n.a. null none missing \\n <na> nat #n/a #nv #n/d "
        "#div/0! #value! #wert! #num! #zahl! #ref! #name? #null! unavailable unknown undefined",
    )
)
_UNIT = re.compile(
    r"(?<=\d) ?([mμun]?s|sec|min|bpm|/min|m?v|[mk]?g|n|k?pa|mmhg|%|m/s\^?2)$", re.IGNORECASE
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+({re.escape(other)}\d*)?")
    for mark, other in (".,", ",.")
}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")


class Mark(Enum):
    """What a table's decimal mark is."""

    POINT = "point"
    COMMA = "comma"
    EITHER = "either"
    UNSEEN = "unseen"


class AmbiguousNumber(ValueError):
    """A number such as 1,234 in a table that shows no decimal mark."""


def tidy(text: str) -> str:
    """Strip what surrounds a cell's content, and make signs and digits ASCII."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
        text = re.sub("[\u200b-\u200f\ufeff]", "", text)
    return text.strip(" \t\0\x1a\"'")


def parse_number(text: str, mark: Mark) -> float:
    """Return the value of a tidy cell, NaN for an empty one, or raise ValueError."""
    text = text.lower()
    if text in MISSING:
        return math.nan
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    for group, decimal, meant in ((",", ".", Mark.POINT), (".", ",", Mark.COMMA)):
        if group in text and _GROUPED[group].fullmatch(text):
            if mark is meant or decimal in text or text.count(group) > 1:
                text = text.replace(group, "")
            elif mark is Mark.UNSEEN and group == ",":
                raise AmbiguousNumber(text)
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError(text)
    return float(text)


def is_number(text: str) -> bool:
    try:
        return not math.isnan(parse_number(text, Mark.EITHER))
    except ValueError:
        return False


def unit_of(text: str) -> str:
    """Return the unit that was typed after a number, with any space before it, or ""."""
    found = _UNIT.search(text)
    return found[0] if found and is_number(text[: found.start()]) else ""


def find_mark(columns: Iterable[Iterable[str]], separator: str) -> Mark:
    """Tell the decimal mark from the tidy cells of some columns of numbers."""
    sure, likely = set(), set()
    for column in columns:
        cells = set(column)
        marked = [cell for cell in cells if ("." in cell or "," in cell) and is_number(cell)]
        hundreds = all(
            any(re.fullmatch(form, cell) for cell in among)
            for form, among in ((r"[+-]?\d[.,]\d{3}", marked), (r"[+-]?\d{3}", cells))
        )
        for cell in marked:
            place = max(cell.rfind("."), cell.rfind(","))
            sign = cell[place]
            other = "," if sign == "." else "."
            if not _GROUPED[sign].fullmatch(cell):
                sure.add(sign)
            elif cell.count(sign) > 1:
                sure.add(other)
            elif hundreds and (sign, separator) != (".", ","):  # 998 beside 1.002
                likely.add(other)
            elif sign == "." or separator == ";":
                likely.add(sign)
    marks = sure or likely
    if len(marks) == 1:
        return Mark.POINT if "." in marks else Mark.COMMA
    return Mark.EITHER if sure else Mark.UNSEEN
