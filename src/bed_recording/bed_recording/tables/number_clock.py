"""Turns a column of numbers that tell the time into seconds."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times
from bed_recording.options import SECONDS_PER, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.layout import Layout
from bed_recording.tables.numbers import is_number, parse_number
from bed_recording.text import words_of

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
    "beats": (10.0, 600.0),
    "heart-rate": (400.0, math.inf),
}
_FAST = ("accelerometer", "strip")
# A step below this is no number of seconds, but a share of a day: for fast signals, and for others.
_STEP_IN_DAYS = (2e-4, 1e-3)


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


def is_spreadsheet_date(value: float, step: float, signal: str | None = None) -> bool:
    low, high = _SERIAL_RANGE_DAYS
    return low < value < high and 0 < step < _STEP_IN_DAYS[signal not in _FAST]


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
        step = _usual_step(values)
        unit = options.time_unit or headings.time_unit(heading)
        if headings.has_scaled_unit(heading) and not options.time_unit:
            raise InputError(
                f"{self._place}: its unit is not read; give --time-column none and --rate, or "
                "--time-unit if the numbers are plain s or ms"
            )
        serial = _SERIAL_RANGE_DAYS[0] < first < _SERIAL_RANGE_DAYS[1]
        dated = {"date", "datum", "datetime"} & set(words_of(heading))
        unit = unit or _by_rate(step, options.rate_hz if signal != "beats" else None)
        if not unit and ((serial and dated) or is_spreadsheet_date(first, step, signal)):
            unit = "d"
        unit = unit or _as_unix_time(first, step, signal)
        longest_s = _STEP_LIMITS["beats"][0]
        if not unit and signal == "beats" and options.rate_hz and step > longest_s:
            notes.append(f"The beats were read as sample numbers at {options.rate_hz:g} Hz.")
            self._per_s = options.rate_hz
        else:
            unit = unit or self._by_step(heading, step, signal, notes)
            self._per_s = 1 / SECONDS_PER[unit]
        self.start_epoch_s: float | None = None
        self.start_clock_s: float | None = None
        if unit == "d" and serial:
            # A spreadsheet keeps milliseconds; further digits are the rounding of its days.
            since_s = round((first - _SERIAL_OF_1970) * SECONDS_PER["d"], 3)
            local = datetime(1970, 1, 1) + timedelta(seconds=since_s)
            self.start_epoch_s = local.replace(
                tzinfo=UTC if headings.is_utc(heading) else options.zone()
            ).timestamp()
        elif unit and epoch_unit(first) == unit:
            self.start_epoch_s = first / self._per_s
        elif abs(first) / self._per_s > _EPOCH_RANGE_S[0]:
            raise self._ask(f"{first:.0f} is no time in {unit}")
        self.relative = self.start_epoch_s is None
        self._zero = 0.0 if self.relative else first

    def seconds(self, values: NDArray[np.float64]) -> Times:
        # Rounded to microseconds, so that every way to write a time gives the same number.
        return np.round(np.clip(values - self._zero, -1e100, 1e100) / self._per_s, 6)

    def _by_step(self, heading: str, step: float, signal: str | None, notes: list[str]) -> str:
        counts = headings.is_sample_number(heading) and step >= 1
        if signal in _STEP_LIMITS and (headings.is_epoch_number(heading) or counts):
            raise self._ask("it may count epochs, seconds or samples")
        if signal in _FAST and step == 1:
            raise self._ask("its steps of 1 may be seconds, milliseconds or samples")
        if signal in ("mat", "heart-rate") and 0 < step < _STEP_IN_DAYS[1]:
            raise self._ask(f"it names no unit, and steps of {step:.4g} are short for seconds")
        longest_s, shortest_ms = _STEP_LIMITS.get(signal or "", (math.inf, math.inf))
        if step <= 1.05 * longest_s:
            return "s"
        if shortest_ms <= step <= 1000 * longest_s:
            notes.append(f"The times name no unit; by their steps of {step:.4g} they are in ms.")
            return "ms"
        raise self._ask(f"it names no unit, and steps of {step:.4g} are long for seconds")

    def _ask(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}; give --time-unit (such as ms) or --rate")


def _usual_step(values: NDArray[np.float64]) -> float:
    """Return the mean step without the gaps, which repeated stamps do not upset."""
    steps = np.diff(np.clip(values, -1e100, 1e100))
    if len(steps) and np.median(steps) < 0:  # the newest first
        steps = -steps
    steps = steps[steps >= 0]
    if not steps.any():
        return 0.0
    return float(steps[steps <= 3 * np.percentile(steps[steps > 0], 75)].mean())


def _by_rate(step: float, rate_hz: float | None) -> str:
    units = ("s", "ms", "us", "ns", "min")
    return next((u for u in units if 0.7 < step * SECONDS_PER[u] * (rate_hz or 0) < 1.4), "")


def _as_unix_time(first: float, step: float, signal: str | None) -> str:
    """A board's counter reaches the size of a Unix time within minutes, but has other steps."""
    unit = epoch_unit(first)
    if unit and signal in ("mat", "breathing", *_FAST):
        return unit if step * SECONDS_PER[unit] <= 4 * _STEP_LIMITS[signal][0] else ""
    return unit
