"""Reads a table of rates and its reference into the windows in which they are compared."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.results import Pose
from bed_recording.labels import find_role
from bed_recording.options import MAX_SPAN_S, InputOptions
from bed_recording.tables.layout import Kind, find_layout
from bed_recording.tables.reader import TableSource
from bed_recording.tables.rows import RowReader
from bed_recording.text import listed, words_of
from bed_research.harness import progress
from bed_research.scoring.windows import (
    LYING,
    WINDOW_S,
    Floats,
    Pairs,
    RateSeries,
    event_rates,
    mean_rates,
    window_postures,
    window_starts,
)

# Devices write 0, -1, 255 or the like when they have no reading.
HIGHEST_PER_MINUTE = 250.0
# A longer interval between marked beats or breaths is a hole in the reference.
LONGEST_INTERVAL_S = {"beats": 3.0, "breaths": 20.0}
DAY_S = 86400.0
_RATE_WORDS = {"rate", "rr", "br", "bpm", "brpm", "rpm"}


@dataclass(frozen=True)
class _Table:
    """Rows in order of time. Zero is at `epoch_s`, or at `clock_s` of some day, where known."""

    times_s: Floats
    values: Floats
    epoch_s: float | None
    clock_s: float | None

    def shift_to_s(self, other: "_Table") -> float | None:
        """Return what puts these times on the other's clock, or None if the two do not tell."""
        if self.epoch_s is not None and other.epoch_s is not None:
            return self.epoch_s - other.epoch_s
        if self.clock_s is not None and other.clock_s is not None:
            return math.remainder(self.clock_s - other.clock_s, DAY_S)
        stated = (self.epoch_s, self.clock_s, other.epoch_s, other.clock_s)
        return 0.0 if all(zero_s is None for zero_s in stated) else None


def read_pairs(
    estimates: Path,
    references: Path,
    options: InputOptions,
    *,
    column: str | None = None,
    reference_column: str | None = None,
    marks: str | None = None,
    offset_s: float = 0.0,
    posture: Path | None = None,
) -> Pairs:
    """With `marks`, the reference holds the time of each of the "beats" or "breaths"."""
    own = replace(options, time_unit="", decimal="", encoding="")
    estimate = _read_rates(estimates, own, column, "--column")
    if marks:
        reference = _read_marks(references, options, reference_column)
    else:
        reference = _read_rates(references, options, reference_column, "--reference-column")
    true_s = _on_clock_of(estimate, reference, references) + offset_s
    starts_s = _windows(estimate.times_s, true_s, references)
    if marks:
        truth = event_rates(true_s, starts_s, LONGEST_INTERVAL_S[marks])
    else:
        truth = mean_rates(RateSeries(true_s, reference.values), starts_s)
    if np.isnan(truth).all():
        raise InputError(f"{references}: no window of {WINDOW_S:g} s has 10 s of reference")
    postures = None
    if posture:
        table = _read_postures(posture, own)
        labels = np.array([*LYING, ""])[table.values.astype(np.intp)]
        postures = window_postures(_on_clock_of(estimate, table, posture), labels, starts_s)
    rates = mean_rates(RateSeries(estimate.times_s, estimate.values), starts_s)
    return Pairs(starts_s, rates, truth, postures)


def _tell(path: Path, note: str) -> None:
    progress(f"{path}: {note}")


def _source(path: Path, options: InputOptions, column: str | None, signal: str) -> TableSource:
    options = replace(options, columns=(column,) if column else ())
    return _timed(TableSource(find_layout(path, options), options, signal))


def _timed(source: TableSource) -> TableSource:
    if source.clock is None and not source.rate_hz:
        raise InputError(f"{source.layout.path}: no column is headed as a time, such as time_s")
    return source


def _table(source: TableSource, times_s: Floats, values: Floats) -> _Table:
    path, clock = source.layout.path, source.clock
    if len(times_s) and np.ptp(times_s) > MAX_SPAN_S:
        raise InputError(f"{path}: its times span more than a year")
    for note in source.notes:
        _tell(path, note)
    order = np.argsort(times_s, kind="stable")
    zeros_s = (clock.start_epoch_s, clock.start_clock_s) if clock else (None, None)
    return _Table(times_s[order], values[order], *zeros_s)


def _read_rates(path: Path, options: InputOptions, column: str | None, flag: str) -> _Table:
    source = _source(path, options, column, "heart-rate")
    names = source.names
    if len(names) > 1:
        worded = [i for i, name in enumerate(names) if _RATE_WORDS & set(words_of(name))]
        found = {*find_role(names, "heart_rate"), *worded}
        if "per_minute" in names:
            found = {names.index("per_minute")}
        if len(found) != 1:
            raise InputError(f"{path}: say with {flag} which of {listed(names)} holds the rates")
        source.columns = [source.columns[found.pop()]]
    if not source.columns:
        raise InputError(f"{path}: it has no column of rates; a list of times needs --marks")
    rows = source.whole()
    rates = rows.values[:, 0]
    impossible = (rates <= 0) | (rates > HIGHEST_PER_MINUTE)
    if impossible.any():
        line = rows.lines[impossible][0]
        if (impossible | np.isnan(rates)).all() and rates.max(where=impossible, initial=0) > 255:
            raise InputError(f"{path}, line {line}: these are no rates per minute; check {flag}")
        source.notes.append(
            f"Rates of 0 or less, or over {HIGHEST_PER_MINUTE:g}, count as unknown: "
            f"{impossible.sum()}, the first on line {line}."
        )
    return _table(source, rows.times_s, np.where(impossible, np.nan, rates))


def _read_marks(path: Path, options: InputOptions, column: str | None) -> _Table:
    source = _source(path, options, column, "beats")
    source.columns = []
    times_s = source.whole().times_s
    return _table(source, times_s, np.ones(len(times_s)))


def _read_postures(path: Path, options: InputOptions) -> _Table:
    """Return each row's place in `LYING`, or -1."""
    labels = {pose.label for pose in Pose}
    layout = find_layout(path, options, lambda cell: cell.lower() in labels)
    columns = [
        index
        for index in range(len(layout.names))
        if any(cell.lower() in labels for cell in layout.column(index))
    ]
    if not columns:
        raise InputError(f"{path}: no column holds the postures {', '.join(LYING)}")
    kinds = tuple(Kind.TEXT if i in columns else kind for i, kind in enumerate(layout.kinds))
    source = _timed(TableSource(replace(layout, kinds=kinds), options, "heart-rate"))
    source.columns = []
    rows = source.whole()
    places = {
        line: LYING.index(word)
        for piece in RowReader(source.layout, [], columns[:1], True, [])
        for line, cell in zip(piece.lines.tolist(), piece.texts[0], strict=True)
        if (word := cell.strip().lower()) in LYING
    }
    found = np.array([places.get(line, -1) for line in rows.lines.tolist()], np.float64)
    return _table(source, rows.times_s, found)


def _on_clock_of(estimate: _Table, table: _Table, path: Path) -> Floats:
    shift_s = table.shift_to_s(estimate)
    if shift_s is None:
        _tell(
            path, "Its clock and the estimate's differ in kind; dates count from their first row."
        )
    return table.times_s + (shift_s or 0.0)


def _windows(estimated_s: Floats, true_s: Floats, path: Path) -> Floats:
    """Return the windows, counted from the estimate's zero, of the time that both tables span."""
    spans_s = []
    for times_s in (estimated_s, true_s):
        step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0
        spans_s.append((times_s[0] - step_s, times_s[-1] + step_s))
    first_s, last_s = max(span[0] for span in spans_s), min(span[1] for span in spans_s)
    starts_s = window_starts(WINDOW_S * math.ceil(first_s / WINDOW_S), last_s)
    if not len(starts_s):
        raise InputError(
            f"{path}: it runs from {true_s[0]:.0f} to {true_s[-1]:.0f} s and the estimate from "
            f"{estimated_s[0]:.0f} to {estimated_s[-1]:.0f} s, so they share no window of "
            f"{WINDOW_S:g} s; check --offset and --time-unit"
        )
    return starts_s
