"""Finds a table's heading, first row, kinds of column and decimal mark from its first lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import islice
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.options import MAX_CELLS, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.cells import (
    LISTS,
    SPACES,
    Row,
    Wrapping,
    find_separator,
    find_wrappings,
    is_comment,
    split_rows,
    typical_of,
    unwrapped,
)
from bed_recording.tables.dates import split_moment
from bed_recording.tables.numbers import MISSING, Mark, find_mark, is_number, tidy, unit_of
from bed_recording.tables.source import Source
from bed_recording.text import shown, words_of

MAX_COLUMNS = MAX_CELLS + 16


class Kind(Enum):
    EMPTY = 0
    NUMBER = 1
    MOMENT = 2
    TEXT = 3


@dataclass(frozen=True)
class Layout:
    """`names` are "" without a heading. `sample` holds the first rows, as tidy cells."""

    source: Source
    separator: str
    mark: Mark
    names: tuple[str, ...]
    kinds: tuple[Kind, ...]
    first_line: int
    sample: list[list[str]]
    titles: list[str]
    wrappings: list[Wrapping]
    # For some columns, the unit that stands beside each number.
    units: dict[int, str]

    @property
    def path(self) -> Path:
        return self.source.path

    def column(self, index: int) -> list[str]:
        """Return the sample's cells of one column that are not empty."""
        return [row[index] for row in self.sample if row[index].lower() not in MISSING]

    def called(self, index: int) -> str:
        name = self.names[index]
        return f"column {name[:40]!r}" if name else f"column {index + 1}"

    def fault(self, row: Row, index: int, cause: str) -> InputError:
        """Return the error for one cell of a row."""
        place = f"{self.path}, line {row[0]}, {self.called(index)}"
        return InputError(f"{place}: {shown(row[1][index])} {cause}")

    def batches(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the lines from the first row on, with the number of each batch's first line."""
        number = 1
        for lines in self.source.batches():
            skipped = max(0, self.first_line - number)
            if skipped < len(lines):
                yield number + skipped, unwrapped(lines[skipped:], self.wrappings)
            number += len(lines)

    def tidied(self, cells: list[str]) -> list[str]:
        return _without_units([tidy(cell) for cell in cells], self.units)

    def rows(self) -> Iterator[Row]:
        """Yield each row that is not empty, with its line number, as tidy cells."""
        for number, lines in self.batches():
            for line, cells in split_rows(lines, number, self.separator):
                if any(cells := self.tidied(cells)) and not is_comment(cells[0]):
                    yield line, cells + [""] * (len(self.names) - len(cells))


def find_layout(
    path: Path | Source, options: InputOptions, is_word: Callable[[str], bool] = lambda _: False
) -> Layout:
    """`is_word` tells which texts are values too, and so count as numbers do."""

    def kind_of(cell: str) -> Kind:
        if is_word(cell) or is_number(cell):
            return Kind.NUMBER
        if cell.lower() in MISSING:
            return Kind.EMPTY
        return Kind.MOMENT if split_moment(cell) else Kind.NUMBER if unit_of(cell) else Kind.TEXT

    source = path if isinstance(path, Source) else Source.of_text(path, options)
    path, wrappings = source.path, find_wrappings(source.head)
    lines = unwrapped(source.head, wrappings)
    separator = "\t" if source.tabbed else find_separator(path, lines, options)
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
    # R names its rows, and gives that column no heading.
    unheaded = int(lines[rows[start][0] - 1].startswith('"1"'))
    names, heading_line = list(source.names), 0
    if not names:
        listing = LISTS in wrappings
        names, heading_line = _heading(path, rows[:start], kinds, separator, unheaded, listing)
    # What stands between the heading and the first sound row may be a damaged row.
    while (
        start and 0 < heading_line < rows[start - 1][0] and _is_damaged(rows[start - 1][1], kinds)
    ):
        start -= 1
    width = max(len(kinds), len(names))
    kinds += [Kind.EMPTY] * (width - len(kinds))
    names += [""] * (width - len(names))
    sample = [
        (cells + [""] * width)[:width] for _, cells in rows[start:] if not is_comment(cells[0])
    ]
    units = {i: unit for i, cell in enumerate(typical_of(sample)[0]) if (unit := unit_of(cell))}
    sample = [_without_units(cells, units) for cells in sample]
    for index, unit in units.items():
        if words_of(unit)[-1:] != words_of(names[index])[-1:]:
            names[index] += f" ({unit.strip()})"
    for index, kind in enumerate(kinds):  # a column with a value only now and then
        if kind is Kind.EMPTY:
            kinds[index] = next(
                (k for row in sample if (k := kind_of(row[index])) is not kind), kind
            )
    if source.owner_column is not None:
        kinds[source.owner_column] = Kind.TEXT
    numbers = ([row[i] for row in sample] for i in range(width) if kinds[i] is Kind.NUMBER)
    mark = Mark(options.decimal) if options.decimal else find_mark(numbers, separator)
    if mark is Mark.UNSEEN and options.signal == "beats" and width == 1 and "," in sample[-1][0]:
        mark = Mark.COMMA  # 2,955 is the same moment in seconds as it is in milliseconds
    first_line = rows[start][0]
    # Rows of empty cells just under the heading are samples that are missing.
    while 0 < heading_line < first_line - 1 and _is_gap(lines[first_line - 2], width):
        first_line -= 1
    return Layout(
        source=source,
        separator=separator,
        mark=mark,
        names=tuple(names),
        kinds=tuple(kinds),
        first_line=first_line,
        sample=sample,
        titles=lines[: (heading_line or first_line) - 1],
        wrappings=wrappings,
        units=units,
    )


def _without_units(cells: list[str], units: dict[int, str]) -> list[str]:
    for index, unit in units.items():
        if index < len(cells):
            cells[index] = cells[index].removesuffix(unit.strip()).rstrip()
    return cells


def _is_gap(line: str, width: int) -> bool:
    return (width == 1 or bool(line.strip(" "))) and not line.strip(' ,;\t"')


def _is_damaged(cells: list[str], kinds: list[Kind]) -> bool:
    return len(cells) == len(kinds) and _holds_values(cells) and not is_comment(cells[0])


def _holds_values(cells: list[str]) -> bool:
    return any(is_number(cell) or split_moment(cell) for cell in cells)


def _column_kinds(rows: list[list[str]], kind_of: Callable[[str], Kind]) -> list[Kind]:
    typical = typical_of(rows)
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
        if is_comment(cells[0]) or _has_time([cells[i] for i in typed if i < len(cells)]):
            return False
        seen = [kind_of(cells[index]) if index < len(cells) else Kind.TEXT for index in typed]
        fitting = sum(kind is kinds[index] for kind, index in zip(seen, typed, strict=True))
        leads = seen[0] is kinds[typed[0]] and len(cells) > typed[-1]
        return leads or fitting > len(typed) / 2 or set(seen) <= {Kind.EMPTY, Kind.NUMBER}

    for index, (_, cells) in enumerate(rows):
        if not is_data(cells):
            continue
        seen_before = [earlier for _, earlier in rows[:index]]
        if _numbers_the_columns(cells) and not any(map(_has_time, seen_before[-1:])):
            continue
        # A title can be a number or a date; then the heading is still to come.
        later = (more for _, more in islice(rows, index + 1, index + 4) if not is_data(more))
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
    path: Path, above: list[Row], kinds: list[Kind], separator: str, unheaded: int, listing: bool
) -> tuple[list[str], int]:
    """Return the columns' names and their line, or nothing if the lines above are only titles."""
    above = [(line, cells) for line, cells in above if re.search(r"[\w\[]", "".join(cells))]
    needed = max(index for index, kind in enumerate(kinds) if kind is not Kind.EMPTY) + 1
    fitting = []
    for line, cells in above[-4:]:
        names = [cells[0].lstrip("#% "), *cells[1:]]
        if separator == SPACES and not names[0]:
            del names[0]
        if len(names) == needed - unheaded:
            names = [""] * unheaded + names
        if _holds_values(names) and not _names_by_numbers(names):
            continue
        if len(names) >= needed and (separator != SPACES or len(names) == needed):
            # pandas gives its index no name.
            if sum(map(bool, names)) + (not names[0]) > needed / 2 or _has_time(names):
                fitting.append((line, names))
        elif line == above[-1][0] and separator != SPACES and names[1:] and _has_time(names):
            if needed > 2 * len(names) and _has_time(names[:-1]):  # one name for all the cells
                return names[:-1], line
            if listing:
                raise InputError(
                    f"{path}, line {line + 1}: a cell holds a list; give each value a row or a "
                    "column of its own"
                )
            if not _holds_values(names):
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


def _names_by_numbers(names: list[str]) -> bool:
    """Tell a heading such as "time,1,2" from a title such as "Start time,22:30"."""
    timed = _has_time(names) and not any(map(split_moment, names))
    return timed or _numbers_the_columns(names) or sum(map(is_number, names)) < len(names) / 2 - 1


def _are_units(upper: list[str], lower: list[str]) -> bool:
    under_time = [cell for name, cell in zip(upper, lower, strict=False) if headings.is_time(name)]
    return all(map(headings.is_unit, under_time or lower))
