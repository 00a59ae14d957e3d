"""Finds a table's separator, heading, first row and decimal mark from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import islice
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.options import MAX_CELLS, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.dates import split_moment
from bed_recording.tables.numbers import MISSING, Mark, find_mark, is_number, tidy
from bed_recording.text import read_lines

MAX_COLUMNS = MAX_CELLS + 16
SPACES = " "
NO_SEPARATOR = "\x1f"
_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2**18
_LEAST_SAMPLE_LINES = 40
# The last lines of the sample show what a row looks like, being furthest from any title.
_TYPICAL_LINES = 40
_COMMENT_STARTS = ("#", "%", "//", "```")
_LINES_IN_A_CELL = 20

Row = tuple[int, list[str]]


class Kind(Enum):
    EMPTY = 0
    NUMBER = 1
    MOMENT = 2
    TEXT = 3


@dataclass(frozen=True)
class Layout:
    """`names` are "" without a heading. `sample` holds the first rows, as tidy cells."""

    path: Path
    encoding: str
    separator: str
    mark: Mark
    names: tuple[str, ...]
    kinds: tuple[Kind, ...]
    first_line: int
    sample: list[list[str]]
    titles: list[str]

    def column(self, index: int) -> list[str]:
        """Return the sample's cells of one column that are not empty."""
        return [row[index] for row in self.sample if row[index].lower() not in MISSING]

    def called(self, index: int) -> str:
        name = self.names[index]
        return f"column {name[:40]!r}" if name else f"column {index + 1}"

    def batches(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the lines from the first row on, with the number of each batch's first line."""
        number = 1
        for lines in read_lines(self.path, self.encoding):
            skipped = max(0, self.first_line - number)
            if skipped < len(lines):
                yield number + skipped, lines[skipped:]
            number += len(lines)

    def rows(self) -> Iterator[Row]:
        """Yield each row that is not empty, with its line number, as tidy cells."""
        for number, lines in self.batches():
            for line, cells in split_rows(lines, number, self.separator):
                if any(cells := [tidy(cell) for cell in cells]) and not is_comment(cells[0]):
                    yield line, cells + [""] * (len(self.names) - len(cells))


def is_comment(text: str) -> bool:
    return text.startswith(_COMMENT_STARTS) and text.lower() not in MISSING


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
        if '"' not in line and "(" not in line and "[" not in line and "M" not in line:
            return line.split()
        return re.findall(r'"[^"]*"|\S+(?:\s[(\[][^)\]]*[)\]]|\s[AP]M\b)?', line)
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def find_layout(
    path: Path, options: InputOptions, is_word: Callable[[str], bool] = lambda _: False
) -> Layout:
    """`is_word` tells which texts are values too, and so count as numbers do."""

    def kind_of(cell: str) -> Kind:
        if is_word(cell) or is_number(cell):
            return Kind.NUMBER
        if cell.lower() in MISSING:
            return Kind.EMPTY
        return Kind.MOMENT if split_moment(cell) else Kind.TEXT

    lines = _sample_lines(path, options.encoding)
    separator = _separator(path, lines, options)
    rows = [
        (number, cells)
        for number, raw in split_rows(lines, 1, separator)
        if any(cells := [tidy(cell) for cell in raw])
    ]
    if max((len(cells) for _, cells in rows), default=0) > MAX_COLUMNS:
        raise InputError(f"{path}: it has more columns than the limit of {MAX_COLUMNS}")
    kinds = _column_kinds([cells for _, cells in rows if not is_comment(cells[0])], kind_of)
    start = _first_row(rows, kinds, kind_of)
    if start is None:
        raise InputError(f"{path}: it holds no rows of values")
    names, heading_line = _heading(path, rows[:start], kinds, separator)
    width = max(len(kinds), len(names))
    kinds += [Kind.EMPTY] * (width - len(kinds))
    sample = [
        (cells + [""] * width)[:width] for _, cells in rows[start:] if not is_comment(cells[0])
    ]
    for index, kind in enumerate(kinds):  # a column with a value only now and then
        if kind is Kind.EMPTY:
            kinds[index] = next(
                (k for row in sample if (k := kind_of(row[index])) is not kind), kind
            )
    numbers = ([row[i] for row in sample] for i in range(width) if kinds[i] is Kind.NUMBER)
    first_line = rows[start][0]
    # Rows of empty cells just under the heading are samples that are missing.
    while heading_line and first_line - 1 > heading_line and _is_gap(lines[first_line - 2]):
        first_line -= 1
    return Layout(
        path=path,
        encoding=options.encoding,
        separator=separator,
        mark=Mark(options.decimal) if options.decimal else find_mark(numbers, separator),
        names=tuple(names + [""] * (width - len(names))),
        kinds=tuple(kinds),
        first_line=first_line,
        sample=sample,
        titles=lines[: (heading_line or first_line) - 1],
    )


def _is_gap(line: str) -> bool:
    return bool(line.strip(" ")) and not line.strip(' ,;\t"')


def _sample_lines(path: Path, encoding: str) -> list[str]:
    lines: list[str] = []
    size = filled = 0
    for batch in read_lines(path, encoding, 2**16):
        for line in batch:
            lines.append(line)
            size += len(line) + 1
            filled += bool(line.strip(' ,;\t"'))
            enough = filled >= _SAMPLE_LINES or size >= _SAMPLE_CHARACTERS
            if (enough and filled >= _LEAST_SAMPLE_LINES) or size > 16 * _SAMPLE_CHARACTERS:
                return lines
    if not filled:
        raise InputError(f"{path}: it is empty")
    return lines


def _separator(path: Path, lines: list[str], options: InputOptions) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE):
        return declared[1]
    body = [line for line in lines if line.strip(" \t\0\x1a") and not is_comment(line)]
    typical = [re.sub('"[^"]*"', "0", line) for line in body[len(body) // 2 :][-_TYPICAL_LINES:]]

    def most(test: Callable[[str], object]) -> bool:
        return sum(bool(test(line)) for line in typical) > len(typical) / 2

    def is_value(text: str) -> bool:
        return is_number(text := tidy(text)) or bool(split_moment(text))

    if most(lambda line: re.search(r"[,;]\t", line)) and not most(re.compile(r"\w\t").search):
        return ";" if most(lambda line: ";" in line) else ","
    for separator in "\t;|":
        if sum(separator in line for line in typical) > len(typical) / 2:
            return separator
    if most(lambda line: len(parts := line.split()) > 1 and all(map(is_value, parts[:50]))):
        # Commas that separate are never all inside numbers, as they are in "0,02 5,3".
        whole = most(lambda line: split_moment(tidy(line)))
        if not whole and not most(lambda line: re.search(r",\s|:\d\d(\.\d+)?,", line)):
            return SPACES
    if any("," in line for line in typical) and _commas_separate(path, body, options):
        return ","
    if most(lambda line: not is_value(line) and line.split()[1:] and is_value(line.split()[0])):
        return SPACES
    return NO_SEPARATOR


def _commas_separate(path: Path, body: list[str], options: InputOptions) -> bool:
    """Tell two columns of whole numbers from one column with decimal commas."""
    shape = re.compile(r"\s*[+-]?\d+(?:,(\d+))?\s*")
    start = next((index for index, line in enumerate(body) if shape.fullmatch(line)), len(body))
    found = [match for line in body[start:] if (match := shape.fullmatch(line))]
    if len(found) <= 0.9 * len(body[start:]):
        typical = body[len(body) // 2 :]
        return sum("," in re.sub('"[^"]*"', "", line) for line in typical) > len(typical) / 10
    if options.decimal:
        return options.decimal == "point"
    above = body[start - 1] if start else ""
    if above.count(",") == 1 and not re.search(r"\d,\d|:", above):
        return True
    fractions = [match[1] for match in found if match[1]]
    padded = any(len(part) > 1 and part[0] == "0" for part in fractions)
    if padded or len(found) - len(fractions) > max(1, len(found) / 50):
        return False
    if len(found) > 100 and max(map(len, fractions), default=0) > 1:
        return True  # so many fractions would not all start with a digit above 0
    if above and "," not in above and len(above.split()) <= 3 and ":" not in above:
        return False
    raise InputError(
        f"{path}: {found[0][0].strip()!r} may be one number or two; "
        "give --decimal comma for one or --decimal point for two"
    )


def _column_kinds(rows: list[list[str]], kind_of: Callable[[str], Kind]) -> list[Kind]:
    typical = rows[len(rows) // 2 :][-_TYPICAL_LINES:]
    if not typical:
        return []
    widths = Counter(len(cells) for cells in typical)
    width = max(widths, key=lambda count: (widths[count], count))
    kinds = []
    for column in zip(*(cells for cells in typical if len(cells) == width), strict=True):
        seen = Counter(kind for cell in column if (kind := kind_of(cell)) is not Kind.EMPTY)
        kinds.append(min(seen, key=lambda kind: (-seen[kind], kind.value), default=Kind.EMPTY))
    return kinds


def _first_row(rows: list[Row], kinds: list[Kind], kind_of: Callable[[str], Kind]) -> int | None:
    typed = [index for index, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.MOMENT)]
    if not typed:
        return None

    def is_data(cells: list[str]) -> bool:
        if is_comment(cells[0]):
            return False
        seen = [kind_of(cells[index]) if index < len(cells) else Kind.TEXT for index in typed]
        fitting = sum(kind is kinds[index] for kind, index in zip(seen, typed, strict=True))
        leads = seen[0] is kinds[typed[0]] and len(cells) > typed[-1]
        return leads or fitting > len(typed) / 2 or set(seen) <= {Kind.EMPTY, Kind.NUMBER}

    for index, (_, cells) in enumerate(rows):
        if not is_data(cells) or _numbers_the_columns(cells):
            continue
        # A title can be a number or a date; then the heading is still to come.
        later = (more for _, more in islice(rows, index + 1, index + 4) if not is_data(more))
        seen_before = [earlier for _, earlier in rows[:index]]
        if not any(_has_time(more) and more not in seen_before for more in later):
            return index
    return None


def _has_time(cells: list[str]) -> bool:
    return any(headings.is_time(cell) for cell in cells[:8] + cells[-8:])


def _numbers_the_columns(cells: list[str]) -> bool:
    """Tell a heading of 0, 1, 2 and so on, as pandas writes for columns without names."""
    named = cells if cells[0].isdigit() else cells[1:]
    named = named if named[-1:] != [""] else named[:-1]
    return len(named) > 3 - (named[:1] == ["0"]) and any(
        named == [str(first + index) for index in range(len(named))] for first in (0, 1)
    )


def _heading(
    path: Path, above: list[Row], kinds: list[Kind], separator: str
) -> tuple[list[str], int]:
    """Return the columns' names and their line, or nothing if the lines above are only titles."""
    above = [(line, cells) for line, cells in above if re.search(r"[\w\[]", "".join(cells))]
    needed = max(index for index, kind in enumerate(kinds) if kind is not Kind.EMPTY) + 1
    fitting = []
    for line, cells in above[-4:]:
        names = [cells[0].lstrip("#% "), *cells[1:]]
        if separator == SPACES and not names[0]:
            del names[0]
        if len(names) >= needed and (separator != SPACES or len(names) == needed):
            if sum(map(bool, names)) > needed / 2 or _has_time(names):
                fitting.append((line, names))
        elif line == above[-1][0] and separator != SPACES and names[1:] and _has_time(names):
            if not any(map(is_number, names)) and not any(map(split_moment, names)):
                raise InputError(
                    f"{path}, line {line}: the heading has {len(names)} columns but the rows have "
                    f"{needed}; decimal commas need semicolons or tabs between the cells"
                )
    if not fitting:
        return [], 0
    line, names = fitting[-1]
    if needed == 1 and (len(names[0].split()) > 4 or ":" in re.sub(r"[(\[].*", "", names[0])):
        return [], 0
    if len(fitting) > 1 and _are_units(fitting[-2][1], names):
        units = [unit.strip("()[]") for unit in names]
        names = fitting[-2][1]
        for index, unit in enumerate(units[: len(names)]):
            names[index] += f" ({unit})" if unit else ""
    return names, line


def _are_units(upper: list[str], lower: list[str]) -> bool:
    under_time = [cell for name, cell in zip(upper, lower, strict=False) if headings.is_time(name)]
    return all(map(headings.is_unit, under_time or lower))
