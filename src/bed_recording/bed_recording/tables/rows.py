"""Streams a table's rows as arrays. NumPy parses clean batches; Python takes the others."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_recording.signals import note
from bed_recording.tables.cells import SPACES, is_comment, is_label, split_rows
from bed_recording.tables.dates import split_moment
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.numbers import (
    MISSING,
    AmbiguousNumber,
    Mark,
    find_mark,
    is_number,
    parse_number,
    tidy,
)

_SWAPPED_MARKS = str.maketrans(".,", ",.")
_TEXT = "U64"
# In one column, a blank line or two is layout; more are empty cells, as a spreadsheet saves them.
_BLANKS_THAT_ARE_GAPS = 3
# Beyond this many columns a short row is a line cut in transit, not one without its last cells.
_NARROW = 16
_MOST_CUT_SHARE = 0.05
_ROWS_THAT_SHOW_TYPES = 40
_FOOTER_LINES = 12


@dataclass
class Rows:
    lines: NDArray[np.int64]
    numbers: NDArray[np.float64]
    texts: list[list[str]]


class RowReader:
    """Reads some columns as numbers and some as text. `timed` rows do not go by their count."""

    def __init__(
        self,
        layout: Layout,
        numbers: Sequence[int],
        texts: Sequence[int],
        timed: bool,
        notes: list[str],
    ) -> None:
        self._layout, self._numbers, self._texts = layout, list(numbers), list(texts)
        self._timed, self._notes = timed, notes
        self._mark = layout.mark
        # Whole numbers parse four times as fast. Cells that happen to be whole cost one try.
        rows = layout.sample[-_ROWS_THAT_SHOW_TYPES:]
        self._whole = {i for i in numbers if all(row[i].lstrip("-").isdigit() for row in rows)}
        # A footer's "Total" stands where a time or a row's number belongs.
        self._labelled = [i for i in (0, *texts) if layout.kinds[i] in (Kind.NUMBER, Kind.MOMENT)]
        self._blanks: list[int] = []
        self._gaps: list[int] = []
        self._skipped: dict[str, tuple[int, int]] = {}
        self._last_line = layout.first_line
        self._footer: InputError | None = None

    def __iter__(self) -> Iterator[Rows]:
        for number, lines in self._layout.batches():
            if self._mark is Mark.UNSEEN:
                self._look_for_mark(lines)
            waiting = self._gaps or len(self._blanks) >= _BLANKS_THAT_ARE_GAPS or self._footer
            rows = None if waiting else self._quickly(lines, number)
            if rows is None:
                rows = self._carefully(lines, number)
            rows.numbers[np.isinf(rows.numbers)] = np.nan
            self._last_line = number + len(lines)
            if len(rows.lines):
                yield rows
        count, line = self._skipped.get("cut short", (0, 0))
        if count > max(2, _MOST_CUT_SHARE * (self._last_line - self._layout.first_line)):
            raise InputError(
                f"{self._layout.path}, line {line}: this and {count - 1} more rows have fewer "
                f"than {len(self._layout.names)} cells"
            )
        for what, (count, line) in self._skipped.items():
            note(self._notes, f"Lines left out as {what}: {count}, the first being line {line}.")

    def _look_for_mark(self, lines: list[str]) -> None:
        """A table may start with whole numbers alone, as an empty bed's zeros."""
        separator = self._layout.separator
        if separator != "," and re.search("[.,]", "".join(lines)):
            rows = [cells for _, cells in split_rows(lines, 1, separator)]
            columns = ({row[i] for row in rows if i < len(row)} for i in self._numbers)
            self._mark = find_mark((map(tidy, column) for column in columns), separator)

    def _quickly(self, lines: list[str], number: int) -> Rows | None:
        separator, numbered = self._layout.separator, number + np.arange(len(lines))
        last = split_rows(lines[-_FOOTER_LINES:], 1, separator)
        if any(self._label_column(cells) is not None for _, cells in last):
            return None
        if "" in lines and (self._timed or len(self._layout.names) > 1):
            numbered = numbered[[bool(line) for line in lines]]
            lines = list(filter(None, lines))
        swap = self._mark is Mark.COMMA
        if swap:  # a point is then a thousands mark, and must not parse
            lines = "\n".join(lines).translate(_SWAPPED_MARKS).split("\n")
            separator = separator.translate(_SWAPPED_MARKS)
        table = self._load(lines, separator, self._whole) if self._whole else None
        if table is None and (table := self._load(lines, separator, set())):
            self._whole = set()
        if table is None and separator != SPACES:
            table = self._load(_filled(lines, separator), separator, set())
            # Without times, the rows of nothing that end a table are no samples.
            if table is not None and not self._timed and np.isnan(table[0][-1]).all():
                return None
        if table is None:
            return None
        numbers, texts = table
        if swap:
            texts = ["\n".join(column).translate(_SWAPPED_MARKS).split("\n") for column in texts]
        self._blanks.clear()
        return Rows(numbered, numbers, texts)

    def _load(
        self, lines: list[str], separator: str, whole: set[int]
    ) -> tuple[NDArray[np.float64], list[list[str]]] | None:
        types = ["U1"] * len(self._layout.names)
        for index in self._numbers:
            types[index] = "i8" if index in whole else "f8"
        for index in self._texts:
            types[index] = _TEXT
        # Neighbours of one type share a field, which keeps a mat's thousand cells one array.
        runs = [(kind, len(list(run))) for kind, run in groupby(types)]
        dtype = np.dtype([(f"f{i}", kind, (count,)) for i, (kind, count) in enumerate(runs)])
        delimiter = None if separator == SPACES else separator
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # NumPy 1 only warns as it cuts 1.5 down to 1
                table = np.loadtxt(lines, dtype, None, delimiter, quotechar='"', ndmin=1)
        except (ValueError, TypeError, OverflowError, Warning):
            return None
        if len(table) != len(lines):
            return None
        fields = [table[f"f{i}"] for i in range(len(runs))]
        # Each column's field, and its place in that field.
        places = [(field, place) for field in fields for place in range(field.shape[1])]
        texts = [field[:, place].tolist() for field, place in (places[i] for i in self._texts)]
        numeric = [np.empty((len(table), 0)), *(f for f in fields if f.dtype.kind != "U")]
        numbers = np.concatenate(numeric, axis=1, dtype=np.float64)
        return numbers.take(np.argsort(np.argsort(self._numbers)), axis=1), texts

    def _carefully(self, lines: list[str], first_number: int) -> Rows:
        numbers: list[list[float]] = []
        texts: list[list[str]] = []
        kept: list[int] = []
        gap = [np.nan] * len(self._numbers)
        for line, cells in split_rows(lines, first_number, self._layout.separator):
            if not tidy("".join(cells)):
                if not self._timed:
                    bare = not lines[line - first_number].strip(" \0\x1a")
                    (self._blanks if bare else self._gaps).append(line)
                continue
            row = self._row(line, cells)
            if row is None:
                continue
            if self._footer:
                raise self._footer
            if len(self._blanks) >= _BLANKS_THAT_ARE_GAPS and len(self._layout.names) == 1:
                note(self._notes, "Runs of blank lines were read as missing samples.")
                self._gaps += self._blanks
            elif self._blanks and len(self._layout.names) == 1:
                self._skip("blank", self._blanks[0], len(self._blanks))
            kept += [*self._gaps, line]
            numbers += [*[gap] * len(self._gaps), row]
            texts.append([cells[index] if index < len(cells) else "" for index in self._texts])
            self._blanks, self._gaps = [], []
        values = np.array(numbers, dtype=float).reshape(len(kept), len(self._numbers))
        columns = [list(column) for column in zip(*texts, strict=True)]
        return Rows(np.array(kept, dtype=np.int64), values, columns)

    def _row(self, line: int, cells: list[str]) -> list[float] | None:
        """Return a row's numbers, or None for a line that is no row."""
        layout, width = self._layout, len(self._layout.names)
        labelled = self._label_column(cells)
        if len(cells) == width and self._mark is not Mark.COMMA and labelled is None:
            try:
                if not self._texts or (self._numbers and cells[self._texts[0]][:1].isdigit()):
                    return [float(cells[index]) for index in self._numbers]
            except ValueError:
                pass
        cells = layout.tidied(cells)
        if is_comment(cells[0]) or cells[: len(layout.names)] == list(layout.names):
            return None
        if any(cells[width:]):
            if not any(map(is_number, cells)):
                return self._skip("text", line)
            raise InputError(
                f"{layout.path}, line {line}: it has {len(cells)} cells, and the table has {width}"
            )
        short = any(index >= len(cells) for index in self._numbers)
        if short and (width > _NARROW or layout.separator == SPACES or not any(layout.names)):
            self._skip("cut short" if is_number(cells[0]) else "text", line)
            keeps_its_place = not self._timed and is_number(cells[0])
            return [np.nan] * len(self._numbers) if keeps_its_place else None
        if short and self._timed and len(cells) == 1 and cells[0][:1].isdigit():
            return None  # a time without values, which may itself be cut short
        cells = cells[:width] + [""] * (width - len(cells))
        if self._is_remark(cells):
            return self._skip("text", line)
        if labelled is None:
            return [self._number(line, cells, index) for index in self._numbers]
        # Such as "Total,5120": forgiven only if no row follows.
        what = "a time like the others" if layout.kinds[labelled] is Kind.MOMENT else "a number"
        self._footer = self._footer or layout.fault((line, cells), labelled, f"is not {what}")
        return self._skip("a footer", line)

    def _label_column(self, cells: list[str]) -> int | None:
        return next((i for i in self._labelled if i < len(cells) and is_label(cells[i])), None)

    def _is_remark(self, cells: list[str]) -> bool:
        """Tell a line of prose, which cannot be a damaged row, from one that may be."""
        if len(cells) == 1:
            return len(cells[0].split()) > 1 and cells[0][0].isalpha()
        kinds = self._layout.kinds
        valued = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is not Kind.TEXT]
        if any(is_number(cell) or split_moment(cell) for cell in valued):
            return False
        return any(cell[:1].isalpha() and cell.lower() not in MISSING for cell in valued)

    def _number(self, line: int, cells: list[str], index: int) -> float:
        try:
            return parse_number(cells[index], self._mark)
        except AmbiguousNumber:
            cause = "may have a decimal comma or a thousands mark; give --decimal comma or point"
        except ValueError:
            cause = "is not a number"
        raise self._layout.fault((line, cells), index, cause)

    def _skip(self, what: str, line: int, count: int = 1) -> list[float] | None:
        before, first = self._skipped.get(what, (0, line))
        self._skipped[what] = before + count, first
        return None


def _filled(lines: list[str], separator: str) -> list[str]:
    """Write nan into the empty cells, and over what R and spreadsheets put there."""
    text, twice = "\n" + "\n".join(lines) + "\n", separator * 2
    text = text.replace("#N/A", "nan").replace("NA", "nan")
    for empty in (twice, twice, "\n" + separator, separator + "\n"):
        text = text.replace(empty, f"{empty[0]}nan{empty[1]}")
    return text[1:-1].split("\n")
