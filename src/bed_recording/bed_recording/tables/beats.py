"""Heart beats from a table of their times, of the intervals between them, or of an ECG."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NoReturn

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import GivenBeats, Times
from bed_recording.edf.beats import MIN_ECG_RATE_HZ, check_ecg_rate, find_beats
from bed_recording.labels import BREATHING_ROLES, find_named, find_role
from bed_recording.options import SECONDS_PER
from bed_recording.recording import Recording
from bed_recording.signals import Signal, note
from bed_recording.tables import headings
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.number_clock import sample_numbers
from bed_recording.tables.reader import TableSource, counts_rows, is_ordered
from bed_recording.tables.spacing import Piece, checked
from bed_recording.tables.stream import Stream
from bed_recording.text import shown

_INTERVAL_RANGE_S = (0.2, 3.0)
_SEVERAL = re.compile(r"[\d.]{3,}([ ;|]|, )+\d[\d.]{2}")
# Stamps that follow the intervals this closely are the beats' own, and not those of their arrival.
_SAME_S = 0.002
# Stamps that run this far ahead of the intervals show that beats were lost.
_LOST_S = 2.5
# The share of the stamps' time that intervals fill, if there is one for each beat.
_FILLED_RANGE = (0.7, 1.05)


def beats_recording(layout: Layout) -> Recording:
    options = layout.source.options
    numeric = [index for index, kind in enumerate(layout.kinds) if kind is Kind.NUMBER]
    named = find_named(layout.path, layout.names, options.columns, "column")
    values = [
        index
        for index in named or numeric
        if index in numeric
        and not _rises(layout, index)
        and not (headings.is_time(layout.names[index]) and is_ordered(layout, index))
    ]
    names = [layout.names[index] for index in values]
    for index in find_role(layout.names, "interval"):
        if named and index not in named:
            continue
        if any(_SEVERAL.match(cell) for cell in layout.column(index)):
            raise InputError(
                f"{layout.path}, {layout.called(index)}: a cell holds a list; give each interval "
                "a row of its own"
            )
    for index in find_role(names, "ecg")[:1]:
        if recording := _from_ecg(layout, values[index], values):
            return recording
    timed = any(map(headings.is_time, layout.names)) or Kind.MOMENT in layout.kinds
    lone = values if len(values) == 1 else []
    sampled = (options.rate_hz or 0) >= MIN_ECG_RATE_HZ
    # Beside a time, a column that is headed otherwise is an amplitude or a quality.
    otherwise = timed and any(names) and not named and numeric != lone
    likely = [] if sampled or otherwise or _headed_as_a_wave(names) else lone
    for index in [values[i] for i in find_role(names, "interval")] + likely:
        if unit := _interval_unit(layout, index):
            try:
                return _from_intervals(layout, index, unit, values)
            except InputError:
                # An ECG's counts may have the size of intervals, but do not fit the stamps.
                if find_role(names, "interval") or not (ecg := _from_ecg(layout, index, values)):
                    raise
                return ecg
    if lone and (named or sampled) and (recording := _from_ecg(layout, lone[0], values)):
        return recording
    return _from_times(layout, values)


def _headed_as_a_wave(names: list[str]) -> bool:
    """Tell another signal than an ECG. A converter's counts, near 512, look like intervals."""
    return any(find_role(names, role) for role in ("strip", "pulse_wave", *BREATHING_ROLES))


def _rises(layout: Layout, index: int) -> bool:
    steps = np.diff(sample_numbers(layout, index))
    return len(steps) > 0 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)


def _interval_unit(layout: Layout, index: int) -> str:
    """Return the unit in which a column's numbers are intervals between beats, or ""."""
    numbers, (low_s, high_s) = sample_numbers(layout, index), _INTERVAL_RANGE_S
    numbers = numbers[numbers != 0]
    for unit in ("s", "ms", headings.time_unit(layout.names[index]) or "s") if len(numbers) else ():
        low, high = low_s / SECONDS_PER[unit], high_s / SECONDS_PER[unit]
        if np.mean((numbers >= low) & (numbers <= high)) > 0.8:
            return unit
    return ""


def _table(layout: Layout, column: int, signal: str) -> TableSource:
    """Return one column of values, with the times if another column holds them."""
    options, width = replace(layout.source.options, columns=()), len(layout.names)
    others = [index for index in range(width) if index != column]
    headed = (headings.is_time(layout.names[i]) or layout.kinds[i] is Kind.MOMENT for i in others)
    if not options.time_column and not any(headed):
        rising = (
            str(index + 1)
            for index in others
            if layout.kinds[index] is Kind.NUMBER
            and _rises(layout, index)
            and not counts_rows(layout, index)
        )
        options = replace(options, time_column=next(rising, "none"))
    source = TableSource(replace(layout, source=replace(layout.source, notes=[])), options, signal)
    source.notes[:0] = layout.source.notes
    source.columns = [column]
    return source


def _from_ecg(layout: Layout, column: int, values: list[int]) -> Recording | None:
    """Return None where the rows are too far apart for a waveform, and may be beats."""
    source, name = _table(layout, column, "strip"), layout.names[column] or "the ECG"
    if not (source.clock or source.rate_hz):
        raise InputError(f"{layout.path}: {shown(name)} has no times; give --rate or --time-column")
    stream = Stream(source, "strip")
    if stream.rate_hz < 1 / _INTERVAL_RANGE_S[0]:
        return None
    check_ecg_rate(layout.path, name, stream.rate_hz)
    source.note_choice("an ECG", [index for index in values if index != column])

    def beats_s() -> Times:
        found = find_beats(stream.samples(), stream.rate_hz)
        if not len(found):
            note(source.notes, f"No heart beats were found in {shown(name)}.")
        return found

    return _recording(source, cache(beats_s), stream.to_epoch_s)


def _from_intervals(layout: Layout, column: int, unit: str, values: list[int]) -> Recording:
    source = _table(layout, column, "beats")
    rows = source.whole()
    if source.clock and rows.times_s[-1] < rows.times_s[0]:
        rows = rows[::-1]
    intervals_s = rows.values[:, 0] * SECONDS_PER[unit]
    known = (intervals_s > 0) & (intervals_s < 3600)
    if source.clock and _are_the_beats_own(rows.times_s, intervals_s):
        return _from_times(layout, [], skipped=column)
    source.note_choice(f"intervals in {unit}", [index for index in values if index != column])
    if not known.all():
        source.notes.append(f"Rows without an interval were left out: {(~known).sum()}.")
    times_s = np.cumsum(intervals_s[known])
    if source.clock:
        times_s = _on_stamps(layout, rows[known], times_s)
    else:
        times_s = np.concatenate([[0.0], times_s])
    return _recording(source, lambda: np.round(times_s, 6), source.start_epoch_s())


def _are_the_beats_own(times_s: Times, intervals_s: Times) -> bool:
    steps_s = np.diff(times_s)
    if len(steps_s) < 2:
        return False
    # An interval that never changes is a nominal one.
    nominal = len(np.unique(intervals_s)) == 1 and np.ptp(steps_s) > 0.05 and steps_s.min() > 0.2
    sides = (intervals_s[1:], intervals_s[:-1])
    return nominal or any(np.mean(np.abs(steps_s - side) <= _SAME_S) > 0.8 for side in sides)


def _on_stamps(layout: Layout, rows: Piece, sums_s: Times) -> Times:
    """Space beats by their intervals, and take from the stamps only the start and the gaps."""
    stamps_s = next(checked(layout.path, [rows], slack_s=60.0)).times_s
    steps_s = np.diff(stamps_s)
    if len(rises_s := steps_s[steps_s > 0]) > 20:
        usual = steps_s <= max(_INTERVAL_RANGE_S[1], 3 * np.median(rises_s))
        filled = np.diff(sums_s)[usual].sum() / steps_s[usual].sum()
        if not _FILLED_RANGE[0] <= filled <= _FILLED_RANGE[1]:
            raise InputError(
                f"{layout.path}: its intervals add up to {filled:.0%} of the time that its stamps "
                "span; if there is one for each beat, give --time-column none"
            )
    # A beat is stamped late but never early, so the least lag from here on is the true one.
    lags_s = np.minimum.accumulate((stamps_s - sums_s)[::-1])[::-1]
    shifts_s, index = np.zeros(len(lags_s)), 0
    while index < len(lags_s):
        stop = int(lags_s.searchsorted(lags_s[index] + _LOST_S))
        shifts_s[index:stop], index = lags_s[index], stop
    return sums_s + shifts_s - (sums_s[0] + shifts_s[0] - stamps_s[0])


def _from_times(layout: Layout, values: list[int], skipped: int | None = None) -> Recording:
    """`skipped` is a column of intervals that says the same as the times."""
    path, options = layout.path, layout.source.options
    if skipped is None:
        source = TableSource(layout, options, "beats")
    else:
        source = _table(layout, skipped, "beats")
    if not source.clock:
        raise InputError(f"{path}: say which column holds the times or intervals with --columns")
    source.columns = []
    if source.time_columns[0] in values and not is_ordered(layout, source.time_columns[0]):
        raise InputError(
            f"{path}: its numbers are neither times of beats nor intervals in s or ms; an ECG "
            "needs its --rate, and rates take --signal heart-rate"
        )
    stream = Stream(source, "beats")
    times_s = np.concatenate([times_s for times_s, _ in stream.samples()])
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    sampled = not _INTERVAL_RANGE_S[0] <= step_s <= _INTERVAL_RANGE_S[1] and len(values) == 1
    if sampled and not _headed_as_a_wave([layout.names[values[0]]]):
        return _from_ecg(layout, values[0], values) or _refuse_spacing(layout, step_s)
    if step_s < _INTERVAL_RANGE_S[0]:
        _refuse_spacing(layout, step_s)
    for index in find_role([layout.names[i] for i in values], "heart_rate")[:1]:
        rates = sample_numbers(layout, values[index])
        if abs(np.median(rates * np.median(np.diff(times_s[: len(rates) + 1]))) / 60 - 1) > 0.05:
            raise InputError(
                f"{path}: its rows are no beats, by its {layout.called(values[index])}; give "
                "--signal heart-rate"
            )
    if others := [index for index in values if index not in source.time_columns]:
        source.note_choice("times of beats", others)
    return _recording(source, lambda: times_s, stream.to_epoch_s, stream.rate_hz)


def _refuse_spacing(layout: Layout, step_s: float) -> NoReturn:
    raise InputError(
        f"{layout.path}: rows {step_s:.3g} s apart are no heart beats; name an ECG with --columns, "
        "or give --signal strip for a bed sensor or --signal heart-rate for rates"
    )


def _recording(
    source: TableSource,
    beats_s: Callable[[], Times],
    to_epoch_s: float | None,
    rate_hz: float = 1.0,
) -> Recording:
    signal = Signal(source.layout.path, "beats", (), source.layout.source.options)
    none = np.zeros((0, 0), dtype=np.float32)
    return Recording(
        sensors=frozenset({GivenBeats}),
        blocks=lambda: signal.blocks([(beats_s(), none)], rate_hz, source.notes),
        to_epoch_s=to_epoch_s,
        notes=source.notes,
    )
