"""A table as times and columns of numbers."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bed_common.errors import InputError
from bed_recording.labels import find_named
from bed_recording.options import InputOptions
from bed_recording.signals import note
from bed_recording.tables import headings
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.number_clock import NumberClock, epoch_unit, sample_numbers
from bed_recording.tables.numbers import parse_number
from bed_recording.tables.rows import RowReader
from bed_recording.tables.spacing import Piece
from bed_recording.tables.text_clock import TextClock, with_its_date
from bed_recording.text import listed, shown

# For tables that are held whole: 160 MB, or a year of heart rates every five seconds.
MAX_VALUES_IN_MEMORY = 20_000_000
# So many rows that only rise are no signal.
_ROWS_OF_A_COUNTER = 20
_BETWEEN_ZONES_S = 26 * 3600
# No sensor has counted for longer.
_LONGEST_COUNT_S = 1e9


class TableSource:
    """Chooses a table's time and value columns, and streams them."""

    def __init__(self, layout: Layout, options: InputOptions, signal: str | None) -> None:
        self.layout, self.rate_hz = layout, options.rate_hz
        self.notes = layout.source.notes
        # Whether a column was left out that may have been the time.
        self.left_out = False
        self._options = options
        named = find_named(layout.path, layout.names, options.columns, "column")
        self.time_columns = _time_columns(layout, options, signal, named)
        self.clock: NumberClock | TextClock | None = None
        if self.time_columns and layout.kinds[self.time_columns[-1]] is Kind.MOMENT:
            self.clock = TextClock(layout, self.time_columns, options, signal, self.notes)
        elif self.time_columns:
            self.clock = NumberClock(layout, self.time_columns[0], options, signal, self.notes)
        self.columns = [index for index in named if index not in self.time_columns]
        if not self.columns:
            self.columns = self._value_columns(signal)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.layout.names[index] for index in self.columns)

    def note_choice(self, read_as: str, others: list[int]) -> None:
        """Say which columns were read, and which numbers beside them were not."""
        sentence = f"Read as {read_as}: {self._listed(self.columns or self.time_columns)}."
        if others:
            sentence += f" Left out: {self._listed(others)}; --columns chooses."
        self.notes.append(sentence)

    def _listed(self, columns: list[int]) -> str:
        return listed([self.layout.names[index] or f"column {index + 1}" for index in columns])

    def start_epoch_s(self) -> float | None:
        """Return the Unix time of the clock's zero. Dates in words overrule a sensor's counter."""
        own_s = self.clock.start_epoch_s if self.clock else None
        if own_s is None:
            own_s = self.layout.source.start_epoch_s
        if not isinstance(self.clock, NumberClock) or (dated_s := self._dated_zero_s()) is None:
            return own_s
        if own_s is not None and abs(own_s - dated_s) <= _BETWEEN_ZONES_S:
            return own_s
        if own_s is not None:
            called = self.layout.called(self.time_columns[0])
            note(self.notes, f"The {called} spaces the samples; the written dates date them.")
        return dated_s

    def _dated_zero_s(self) -> float | None:
        layout, row = self.layout, self.layout.sample[0]
        assert isinstance(self.clock, NumberClock)
        for index, kind in enumerate(layout.kinds):
            # A constant column is no clock: it may be the time of the export.
            if kind is Kind.MOMENT and len(set(layout.column(index))) > 1:
                with suppress(InputError, ValueError):
                    indices = with_its_date(layout, index)
                    dates = TextClock(layout, indices, self._options, None, [])
                    first = np.array([parse_number(row[self.time_columns[0]], layout.mark)])
                    apart_s = dates.seconds([[row[i]] for i in indices], [layout.first_line])[0]
                    apart_s -= self.clock.seconds(first)[0]
                    if dates.start_epoch_s is not None and abs(apart_s) < _LONGEST_COUNT_S:
                        return dates.start_epoch_s + float(apart_s)
        return None

    def pieces(self) -> Iterator[Piece]:
        """Yield the rows that have a time. Without a clock, rows are 1 / `rate_hz` apart."""
        clock, count = self.clock, 0
        texts = self.time_columns if isinstance(clock, TextClock) else []
        numbers = self.columns + (self.time_columns if isinstance(clock, NumberClock) else [])
        if isinstance(clock, TextClock):
            clock.restart()
        for rows in RowReader(self.layout, numbers, texts, clock is not None, self.notes):
            if isinstance(clock, TextClock):
                times_s = clock.seconds(rows.texts, rows.lines.tolist())
            elif clock:
                times_s = clock.seconds(rows.numbers[:, -1])
            else:
                times_s = (count + np.arange(len(rows.lines))) / (self.rate_hz or 1.0)
                count += len(rows.lines)
            piece = Piece(rows.lines, times_s, rows.numbers[:, : len(self.columns)])
            if (untimed := np.isnan(times_s)).any():
                if not np.isnan(piece.values[untimed]).all():
                    note(self.notes, "Rows without a time were left out.")
                piece = piece[~untimed]
            if len(piece):
                yield piece

    def whole(self) -> Piece:
        pieces, size = [], 0
        for piece in self.pieces():
            pieces.append(piece)
            if (size := size + piece.values.size + len(piece)) > MAX_VALUES_IN_MEMORY:
                raise InputError(
                    f"{self.layout.path}: it has more values than the limit of "
                    f"{MAX_VALUES_IN_MEMORY} for this kind of table"
                )
        if not pieces:
            raise InputError(f"{self.layout.path}: it holds no rows of values")
        return Piece.join(pieces)

    def _value_columns(self, signal: str | None) -> list[int]:
        layout = self.layout
        columns = [
            index
            for index, kind in enumerate(layout.kinds)
            if index not in self.time_columns
            and (
                kind is Kind.NUMBER
                or (kind is Kind.EMPTY and (signal == "mat" or layout.names[index]))
            )
        ]
        if signal in (None, "beats"):
            return columns
        for index, kind in enumerate(layout.kinds):
            if kind is not Kind.TEXT or index == layout.source.owner_column:
                continue
            if _is_mostly_digits(cell := layout.sample[-1][index]):
                self.left_out = True
                called = layout.called(index)
                self.notes.append(f"The {called} was left out, as {shown(cell)} is no number.")
        # Only at the sides, so that a mat's cells need not all be examined.
        for index in dict.fromkeys(columns[:3] + columns[-3:]):
            if len(columns) > 1 and _is_counter(layout, index):
                columns.remove(index)
                self.left_out = True
                self.notes.append(
                    f"The {layout.called(index)} is a count or a time, and was left out."
                )
        return columns


def _is_mostly_digits(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) > len(cell) / 2


def _is_counter(layout: Layout, index: int) -> bool:
    """Tell a counter or a second clock from a signal."""
    name, values = layout.names[index], sample_numbers(layout, index)
    if len(name) > 1 and headings.is_time(name) and headings.is_only_time(name):
        return True
    steps = np.diff(values)
    if not len(steps) or steps.min() < 0 or not steps.any():
        return False
    if headings.is_time(name):
        return True
    if len(values) < _ROWS_OF_A_COUNTER:
        return bool(len(values) > 2 and (steps == 1).all() and values[0] in (0, 1))
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.3 * np.median(steps)) > 0.9)


def _time_columns(
    layout: Layout, options: InputOptions, signal: str | None, named: list[int]
) -> list[int]:
    if options.time_column.lower() == "none":
        return []
    if options.time_column:
        found = find_named(layout.path, layout.names, [options.time_column], "column")
    else:
        found = _likely_times(layout, options, signal, named)
    if found and layout.kinds[found[0]] is Kind.MOMENT:
        return with_its_date(layout, found[0])
    if found and layout.kinds[found[0]] is Kind.TEXT:
        raise InputError(
            f"{layout.path}, {layout.called(found[0])}: {layout.column(found[0])[-1][:40]!r} is "
            "no time that smartbed knows; write it like 2026-01-31 22:30:00, or give "
            "--time-column none and --rate"
        )
    return found[:1]


def _likely_times(
    layout: Layout, options: InputOptions, signal: str | None, named: list[int]
) -> list[int]:
    """Return the columns that may be the time, the likeliest first."""
    names, kinds = layout.names, layout.kinds
    numeric = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER]
    moments = [index for index, kind in enumerate(kinds) if kind is Kind.MOMENT]
    headed = [i for i, name in enumerate(names) if headings.is_time(name) and kinds[i].value]
    if signal == "beats" and named:
        return named
    # A value that happens to be headed "t" or "ms" goes up and down.
    plain = [
        i
        for i in headed
        if len(names[i]) > 3 and (headings.is_only_time(names[i]) or not options.rate_hz)
    ]
    ordered = [i for i in headed if i in numeric and (i in plain or is_ordered(layout, i))]
    if options.rate_hz and options.rate_hz != 1:
        ordered = [i for i in ordered if headings.time_unit(names[i]) or not counts_rows(layout, i)]
    finest = sorted(
        ordered + moments,
        key=lambda i: (headings.is_end(names[i]), -len(set(layout.column(i))), i in moments, i),
    )
    finest.sort(
        key=lambda i: i in numeric and not headings.time_unit(names[i]) and counts_rows(layout, i)
    )
    # Milliseconds in a column of their own are finer than the seconds, but start again and again.
    finest.sort(
        key=lambda i: (
            i in numeric
            and bool((np.diff(sample_numbers(layout, i)) < 0).any())
            and headings.time_unit(names[i]) in ("ms", "us", "ns")
        )
    )
    if finest or not numeric:
        return finest or [index for index in headed if kinds[index] is Kind.TEXT]
    if unreadable := [index for index in headed if kinds[index] is Kind.TEXT]:
        return [] if options.rate_hz else unreadable
    first = numeric[0]
    if signal == "beats":
        return numeric if len(numeric) == 1 else []
    if first not in named and numeric[1:] and is_ordered(layout, first):
        unheaded_rates = signal == "heart-rate" and len(numeric) == 2 and not any(names)
        if epoch_unit(sample_numbers(layout, first)[0]) or (unheaded_rates and not options.rate_hz):
            return [first]
    return []


def is_ordered(layout: Layout, index: int) -> bool:
    steps = np.diff(sample_numbers(layout, index))
    return bool(steps.any()) and min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) / 20


def counts_rows(layout: Layout, index: int) -> bool:
    steps = np.diff(sample_numbers(layout, index))
    return len(steps) > 0 and bool((steps == 1).all())
