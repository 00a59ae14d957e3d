"""Turns a table's time column into seconds."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times
from bed_recording.options import SECONDS_PER, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.dates import DAY_S, Moment, possible_orders, readings, split_moment
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.numbers import MISSING, is_number, parse_number, tidy
from bed_recording.text import shown, words_of

# Unix times from 1980 to 2100. No recording counts so far from its own zero.
_EPOCH_RANGE_S = (3.2e8, 4.1e9)
# Spreadsheets count days from 1899-12-30; these are 1982 to 2064.
_SERIAL_RANGE_DAYS = (30_000, 60_000)
_SERIAL_OF_1970 = 25_569
# For a time without a unit: the longest step that can be seconds, and the shortest that is taken
# for milliseconds. A step between them could be either.
_STEP_LIMITS = {
    "mat": (15.0, 50.0),
    "accelerometer": (1.0, 2.0),
    "strip": (1.0, 2.0),
    "breathing": (2.0, 8.0),
    "beats": (10.0, 200.0),
    "heart-rate": (400.0, math.inf),
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*")


def sample_numbers(layout: Layout, index: int) -> NDArray[np.float64]:
    """Return the numbers of one column in the table's first rows."""
    numbers = []
    for cell in filter(is_number, layout.column(index)):
        try:
            numbers.append(parse_number(cell, layout.mark))
        except ValueError:
            continue  # reported with its line when the rows are read
    return np.array([number for number in numbers if math.isfinite(number)])


def epoch_unit(value: float) -> str:
    """Return the unit in which `value` is a Unix time, or ""."""
    low, high = _EPOCH_RANGE_S
    return next((u for u in ("s", "ms", "us", "ns") if low < value * SECONDS_PER[u] < high), "")


class NumberClock:
    """Numbers in some unit. Unix and spreadsheet times count from the first of them."""

    def __init__(
        self,
        layout: Layout,
        index: int,
        options: InputOptions,
        signal: str | None,
        notes: list[str],
    ) -> None:
        self._place = f"{layout.path}, {layout.called(index)}"
        heading, values = layout.names[index], sample_numbers(layout, index)
        first = float(values[0]) if len(values) else 0.0
        steps = np.diff(values)
        # The mean of the usual steps, which repeated stamps do not upset.
        step = (
            float(np.abs(steps[steps <= 3 * np.percentile(steps, 99)]).mean())
            if (len(steps) and np.percentile(steps, 99) > 0)
            else 0.0
        )
        unit = options.time_unit or headings.time_unit(heading)
        serial = _SERIAL_RANGE_DAYS[0] < first < _SERIAL_RANGE_DAYS[1]
        if not unit and serial and {"date", "datum", "datetime"} & set(words_of(heading)):
            unit = "d"
        if not unit and serial and 0 < step < 4e-4:
            raise self._ask("it may hold seconds or a spreadsheet's days")
        unit = unit or epoch_unit(first) or self._by_step(heading, step, options, signal, notes)
        self._per_s = 1 / SECONDS_PER[unit]
        self.start_epoch_s: float | None = None
        self.start_clock_s: float | None = None
        if unit == "d" and serial:
            local = datetime(1970, 1, 1) + timedelta(days=first - _SERIAL_OF_1970)
            self.start_epoch_s = local.replace(tzinfo=options.zone()).timestamp()
        elif epoch_unit(first) == unit:
            self.start_epoch_s = first / self._per_s
        elif abs(first) / self._per_s > _EPOCH_RANGE_S[0]:
            raise self._ask(f"{first:.0f} is no time in {unit}")
        self.relative = self.start_epoch_s is None
        self._zero = 0.0 if self.relative else first

    def seconds(self, values: NDArray[np.float64]) -> Times:
        # Rounded to microseconds, so that every way to write a time gives the same number.
        return np.round(np.clip(values - self._zero, -1e100, 1e100) / self._per_s, 6)

    def _by_step(
        self, heading: str, step: float, options: InputOptions, signal: str | None, notes: list[str]
    ) -> str:
        if options.rate_hz and step:
            for unit in ("s", "ms", "us", "ns", "min"):
                if 0.7 < step * SECONDS_PER[unit] * options.rate_hz < 1.4:
                    return unit
        if signal in _STEP_LIMITS and headings.is_epoch_number(heading):
            raise self._ask("it may count epochs, seconds or samples")
        longest_s, shortest_ms = _STEP_LIMITS.get(signal or "", (math.inf, math.inf))
        if step <= 1.05 * longest_s:
            return "s"
        if shortest_ms <= step <= 1000 * longest_s:
            notes.append(f"The times name no unit; by their steps of {step:.4g} they are in ms.")
            return "ms"
        raise self._ask(f"it names no unit, and steps of {step:.4g} are long for seconds")

    def _ask(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}; give --time-unit, such as s or ms")


class TextClock:
    """Dates, times of day, or a column of each. They count from the first, unless elapsed."""

    def __init__(
        self, layout: Layout, indices: Sequence[int], options: InputOptions, notes: list[str]
    ) -> None:
        self._layout, self._indices, self._zone = layout, indices, options.zone()
        cells = (" ".join(row[index] for index in indices) for row in layout.sample)
        first = next(filter(None, map(split_moment, cells)), None)
        if first is None:
            raise InputError(f"{layout.path}, {layout.called(indices[0])}: it holds no times")
        self._dated, self._local = bool(first.day), first.offset_s is None
        self._order, known = self._date_order(first, options, notes)
        elapsed = first.clock_s < 60 or headings.is_elapsed(layout.names[indices[-1]])
        self.relative = elapsed and not self._dated
        self._zero_day = self._day(first, layout.first_line)
        self._zero_s = 0.0 if self.relative else first.clock_s - (first.offset_s or 0.0)
        self.start_clock_s = None if self.relative or not self._local else first.clock_s
        self.start_epoch_s: float | None = None
        if self._dated and known:
            self.start_epoch_s = self._zero_day * DAY_S + self._zero_s - self._utc_offset_s(0.0, 0)
        self.restart()

    def restart(self) -> None:
        """Prepare to read the column from its top."""
        self._last_s, self._shift_s = math.nan, 0.0

    def seconds(self, columns: list[list[str]], lines: Sequence[int]) -> Times:
        texts = columns[0] if len(columns) == 1 else list(map(" ".join, zip(*columns, strict=True)))
        times_s = self._iso(texts)
        if times_s is None:
            times_s = np.array([self._one(*pair) for pair in zip(texts, lines, strict=True)])
        known = np.flatnonzero(~np.isnan(times_s))
        if len(known):
            stated_s = times_s[known]
            steps_s = np.diff(stated_s, prepend=self._last_s)
            shifts_s = np.zeros(len(known))
            for index in np.flatnonzero(np.abs(steps_s) > 900):
                shifts_s[index] = self._jump_s(stated_s[index] - steps_s[index], stated_s[index])
            shifts_s = self._shift_s + np.cumsum(shifts_s)
            self._last_s, self._shift_s = stated_s[-1], shifts_s[-1]
            times_s[known] += shifts_s
        return np.round(times_s, 6)

    def _iso(self, texts: list[str]) -> Times | None:
        if not (self._local and all(map(_ISO.fullmatch, texts))):
            return None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                stamps = np.array(texts, dtype="datetime64[us]").astype(np.int64)
        except (ValueError, Warning):
            return None
        return np.asarray((stamps - self._zero_day * 86_400_000_000) / 1e6 - self._zero_s)

    def _one(self, text: str, line: int) -> float:
        moment = split_moment(text := tidy(text))
        if moment is None and any(part in MISSING for part in text.lower().split() or [""]):
            return math.nan
        if moment is None or bool(moment.day) != self._dated:
            raise self._error(line, f"{shown(text)} is not a time like the others")
        if (moment.offset_s is None) != self._local:
            raise self._error(line, "some times name their zone and some do not")
        days = self._day(moment, line) - self._zero_day
        return days * DAY_S + moment.clock_s - (moment.offset_s or 0.0) - self._zero_s

    def _day(self, moment: Moment, line: int) -> int:
        if not moment.day:
            return 0
        means = readings(moment.day)
        day = means.get("", means.get(self._order))
        if day is None:
            cause = f"{shown(moment.day)} is no date in the order {self._order}; see --date-order"
            raise self._error(line, cause)
        return day

    def _jump_s(self, before_s: float, after_s: float) -> float:
        """Return what undoes midnight, or a change to or from summer time, between two stamps."""
        if not self._dated:
            step_s = after_s - before_s
            if self.relative and before_s < 3600 and step_s < -3000:  # minutes and seconds alone
                return 3600.0
            return DAY_S if step_s < -DAY_S / 2 else 0.0
        # In the hour that comes twice, the stamp before the step back is of its first pass.
        return self._utc_offset_s(before_s, 0) - self._utc_offset_s(after_s, after_s < before_s)

    def _utc_offset_s(self, time_s: float, fold: int) -> float:
        if not self._local:
            return 0.0
        clock_s = self._zero_day * DAY_S + self._zero_s + time_s
        local = datetime.fromtimestamp(clock_s, UTC).replace(tzinfo=self._zone, fold=int(fold))
        return round(clock_s - local.timestamp())

    def _date_order(
        self, first: Moment, options: InputOptions, notes: list[str]
    ) -> tuple[str, bool]:
        """Return the order, and whether it gives the true date and not only true steps."""
        if options.date_order or not first.day:
            return options.date_order, True
        days: dict[str, None] = {}

        def seen(cell: str) -> str:
            moment = split_moment(cell)
            days[day := moment.day if moment else ""] = None
            return day

        orders = possible_orders(seen(cells[self._indices[0]]) for _, cells in self._layout.rows())
        if len(orders) > 1:
            choice = f"{shown(first.day)} can be read in more than one order; give --date-order "
            choice += " or ".join(orders)
            if len(days.keys() - {""}) > 1:
                raise self._error(self._layout.first_line, choice)
            notes.append(f"The date is left unknown: {choice}.")
        return orders[0], len(orders) == 1

    def _error(self, line: int, cause: str) -> InputError:
        column = self._layout.called(self._indices[-1])
        return InputError(f"{self._layout.path}, line {line}, {column}: {cause}")


def with_its_date(layout: Layout, index: int) -> list[int]:
    """Return a column of moments, with the other half if dates and times are kept apart."""

    def has(column: int) -> tuple[bool, bool]:
        cell = next((cell for cell in layout.column(column) if split_moment(cell)), "")
        moment = split_moment(cell)
        return bool(moment and moment.day), bool(moment and moment.day != cell)

    moments = [column for column, kind in enumerate(layout.kinds) if kind is Kind.MOMENT]
    dates = [column for column in moments if has(column) == (True, False)]
    clocks = [column for column in moments if has(column) == (False, True)]
    if index in dates and clocks:
        return [index, clocks[0]]
    return [dates[0], index] if index in clocks and dates else [index]
