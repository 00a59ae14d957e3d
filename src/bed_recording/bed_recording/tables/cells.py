"""Cuts lines into cells: finds the separator, and takes off what programs wrap around rows."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from bed_common.errors import InputError
from bed_recording.options import InputOptions
from bed_recording.tables import headings
from bed_recording.tables.dates import split_moment
from bed_recording.tables.numbers import MISSING, is_number, tidy

SPACES = " "
NO_SEPARATOR = "\x1f"
_TYPICAL_LINES = 40
_COMMENT_STARTS = ("#", "%", "//", "```")
_LINES_IN_A_CELL = 20
# How intervals between beats begin, in seconds.
_SECONDS = {"0,", "1,", "2,", "1", "2"}
# Where spaces separate, a unit, "PM" and the parts of "Sleep stage 2" still belong to their cell.
_SPACED_CELL = re.compile(
    r'"[^"]*"|(?i:(?:sleep )?stage (?:N?\d|REM|[WR?])(?!\S))|\S+(?:\s[(\[][^)\]]*[)\]]|\s[AP]M\b)?'
)

T = TypeVar("T")
Row = tuple[int, list[str]]
# A pattern and what replaces it.
Wrapping = tuple[str, str]
LISTS = (r'"?\[+|\]+"?', "")


def typical_of(rows: Sequence[T]) -> Sequence[T]:
    """Return the last rows of a sample, which are furthest from any title."""
    return rows[len(rows) // 2 :][-_TYPICAL_LINES:]


def find_wrappings(lines: list[str]) -> list[Wrapping]:
    typical = typical_of([line for line in lines if line.strip()])

    def most(pattern: str) -> bool:
        found = (re.search(pattern, line) and not _is_value(line) for line in typical)
        return sum(map(bool, found)) > len(typical) / 2

    wrappings = []
    if most(r'^"[^"]*[,;\t][^"]*"$'):  # a spreadsheet took each line for one cell
        wrappings.append((r'(?m)^"|"$', ""))
    if most(r"\[[-+\d.eE, \[]+\]"):  # printed lists
        wrappings.append(LISTS)
    if most(r"^[\d:.]{8,12} -> "):  # the Arduino serial monitor
        wrappings.append((" -> ", next((mark for mark in "\t;," if most(mark)), " ")))
    return wrappings


def unwrapped(lines: list[str], wrappings: Sequence[Wrapping]) -> list[str]:
    for pattern, new in wrappings:
        lines = re.sub(pattern, new, "\n".join(lines)).split("\n")
    return lines


def is_comment(text: str) -> bool:
    return text.startswith(_COMMENT_STARTS) and text.lower() not in MISSING


def is_label(cell: str) -> bool:
    """Tell a word from a number, a time or a mark for a missing value."""
    cell = cell.lstrip(' "')
    return cell[:1].isalpha() and tidy(cell).lower() not in MISSING and not _is_value(cell)


def split_rows(lines: Sequence[str], first_number: int, separator: str) -> Iterator[Row]:
    """Split lines into cells. A quoted cell may run over a few lines."""
    index = 0
    while index < len(lines):
        line, taken = lines[index], 1
        if '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t|]) ?"[^"]*$', line):
            following = lines[index + 1 : index + _LINES_IN_A_CELL]
            taken += next((n for n, more in enumerate(following, 1) if more.count('"') % 2), 0)
            line = " ".join(lines[index : index + taken])
        yield first_number + index, _split(line, separator)
        index += taken


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return (
            _SPACED_CELL.findall(line) if re.search(r'["(\[M]|(?i:stage)', line) else line.split()
        )
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def find_separator(path: Path, lines: list[str], options: InputOptions) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE):
        return declared[1]
    body = [line for line in lines if line.strip(" \t\0\x1a") and not is_comment(line)]
    typical = [re.sub('"[^"]*"', "0", line) for line in typical_of(body)]

    def most(test: Callable[[str], object]) -> bool:
        return sum(bool(test(line)) for line in typical) > len(typical) / 2

    if most(lambda line: re.search(r"[,;]\t", line)) and not most(re.compile(r"\w\t").search):
        return ";" if most(lambda line: ";" in line) else ","
    for separator in "\t;|":
        if sum(separator in line for line in typical) > len(typical) / 2:
            return separator
    if most(lambda line: len(parts := line.split()) > 1 and all(map(_is_value, parts[:50]))):
        # Commas that separate are never all inside numbers, as they are in "0,02 5,3".
        whole = most(lambda line: split_moment(tidy(line)))
        if not whole and not most(lambda line: re.search(r",\s|:\d\d(\.\d+)?,", line)):
            return SPACES
    if any("," in line for line in typical) and _commas_separate(path, body, options):
        return ","
    if most(lambda line: not _is_value(line) and line.split()[1:] and _is_value(line.split()[0])):
        return SPACES
    return NO_SEPARATOR


def _commas_separate(path: Path, body: list[str], options: InputOptions) -> bool:
    """Tell two columns of whole numbers from one column with decimal commas."""
    shape = re.compile(r"\s*[+-]?\d+(?:,(\d+))?\s*")
    typical = body[len(body) // 2 :]
    if sum(bool(shape.fullmatch(line)) for line in typical) <= 0.9 * len(typical):
        return sum("," in re.sub('"[^"]*"', "", line) for line in typical) > len(typical) / 10
    start = next(index for index, line in enumerate(body) if shape.fullmatch(line))
    found = [match for line in body[start:] if (match := shape.fullmatch(line))]
    if options.decimal:
        return options.decimal == "point"
    above = body[start - 1] if start else ""
    two_names = above.count(",") == 1 and not re.search(r"\d,\d|:", above)
    if two_names and any(map(headings.is_time, above.split(","))):
        return True
    if options.signal == "beats" and {match[0].strip()[:2] for match in found} <= _SECONDS:
        return False
    fractions = [match[1] for match in found if match[1]]
    padded = any(len(part) > 1 and part[0] == "0" for part in fractions)
    if padded or len(found) - len(fractions) > max(1, len(found) / 50):
        return False
    needs_two = options.signal in ("heart-rate", "hypnogram") and not options.rate_hz
    if two_names or (
        needs_two and len({match[0].partition(",")[0] for match in found}) == len(found)
    ):
        return True
    if len(found) > 100 and max(map(len, fractions), default=0) > 1:
        return True  # so many fractions would not all start with a digit above 0
    if above and "," not in above and len(above.split()) <= 3 and ":" not in above:
        return False
    raise InputError(
        f"{path}: {found[0][0].strip()!r} may be one number or two; "
        "give --decimal comma for one or --decimal point for two"
    )


def _is_value(text: str) -> bool:
    return is_number(text := tidy(text)) or bool(split_moment(text))
