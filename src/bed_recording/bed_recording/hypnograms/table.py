"""Hypnograms as text: a stage per line, or rows with a time, with or without events among them."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S
from bed_common.samples import Times
from bed_recording.hypnograms.names import (
    is_code,
    key_of,
    means_no_stage,
    named_stage,
    parse_codes,
)
from bed_recording.hypnograms.scoring import MAX_ENTRIES, Entry, Scoring, score
from bed_recording.labels import find_named
from bed_recording.options import SECONDS_PER, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.cells import Row
from bed_recording.tables.dates import DAY_S, split_moment
from bed_recording.tables.layout import Kind, Layout, find_layout
from bed_recording.tables.number_clock import NumberClock, is_spreadsheet_date, sample_numbers
from bed_recording.tables.numbers import parse_number
from bed_recording.tables.text_clock import TextClock, clock_scale, with_its_date
from bed_recording.text import listed, read_lines, shown, words_of

_STAGE_HEADING = re.compile(r"stag|stad|hypno|ipno|fase|phase|scor|стади")
_EPOCH_TITLE = re.compile(r"(?:epoch\w*(?: length| duration)?|rate)\W+(\d{1,3})\s*s", re.IGNORECASE)
# No scheme has more codes than this.
_MOST_CODES = 12
# More stages than this do not each last longer than the one before.
_MOST_RISING = 6
# So many stages on a file's only line are a night, and no row.
_LEAST_IN_A_LINE = 8


def hypnogram_layout(path: Path, options: InputOptions) -> Layout:
    given = parse_codes(options.stage_codes)

    def is_stage(cell: str) -> bool:
        if not cell or cell[0].isdigit():
            return False
        return cell == "?" or named_stage(cell) is not None or key_of(cell) in given

    return find_layout(path, options, is_stage)


def stage_columns(layout: Layout, options: InputOptions, sure: bool) -> list[int]:
    """Return the columns that may hold the stages; with `sure`, only those that show it."""
    if options.columns:
        named = find_named(layout.path, layout.names, options.columns, "column")
    columns = named if options.columns else range(min(len(layout.names), 64))
    given = parse_codes(options.stage_codes)
    worded, coded = [], []
    for index in columns:
        labels = set(layout.column(index))
        if any(named_stage(x) or (key_of(x) in given and not is_code(x)) for x in labels):
            worded.append(index)
        elif 0 < len(labels) <= _MOST_CODES and all(map(is_code, labels)):
            coded.append(index)
    texts = {index: " ".join(words_of(layout.names[index])) for index in columns}
    headed = [index for index in sorted(worded + coded) if _STAGE_HEADING.search(texts[index])]
    if options.columns and not sure:
        return [index for index in columns if index in worded + coded] or list(columns)[-1:]
    if len(headed) > 1:
        headed = [index for index in headed if texts[index] in ("stage", "sleep stage")] or headed
    if headed or worded or sure:
        return headed or worded
    times = (headings.is_time, headings.is_start, headings.is_end, headings.is_duration)
    coded = [index for index in coded if not any(test(layout.names[index]) for test in times)]
    # Stages change but come back, unlike a count of epochs or a constant duration.
    return [i for i in coded if 1 < len(set(layout.column(i))) < len(layout.sample)] or coded[-1:]


def _row_length_s(options: InputOptions) -> float:
    if options.epoch_length_s or not options.rate_hz:
        return options.epoch_length_s or EPOCH_S
    length_s = 1 / options.rate_hz
    # 0.033 Hz means 30 s.
    return round(length_s) if abs(length_s - round(length_s)) < 0.02 * length_s else length_s


def _stages_in_one_line(path: Path, options: InputOptions) -> list[str]:
    lines = (line for batch in read_lines(path, options.encoding) for line in batch)
    first = list(islice(filter(str.strip, lines), 2))
    labels = re.findall(r"[^\s,;\"'\[\]]+", first[0]) if len(first) == 1 else []
    staged = all(named_stage(x) is not None or is_code(x) or means_no_stage(x) for x in labels)
    return labels if staged and len(labels) >= _LEAST_IN_A_LINE else []


def read_hypnogram_table(path: Path, options: InputOptions) -> Scoring | None:
    if labels := _stages_in_one_line(path, options):
        epoch_s = _row_length_s(options)
        entries = [Entry(index * epoch_s, epoch_s, label) for index, label in enumerate(labels)]
        return score(path, entries, options, [])
    layout = hypnogram_layout(path, options)
    columns = stage_columns(layout, options, sure=False)
    if not columns:
        return None
    rows = list(islice(layout.rows(), MAX_ENTRIES + 1))
    if len(rows) > MAX_ENTRIES:
        raise InputError(f"{path}: it has more than the limit of {MAX_ENTRIES} rows of stages")
    rows = [row for row in rows if row[1][: len(layout.names)] != list(layout.names)]
    if len({tuple(named_stage(cells[i]) or cells[i] for _, cells in rows) for i in columns}) > 1:
        names = listed([layout.names[index] or str(index + 1) for index in columns])
        raise InputError(f"{path}: the columns {names} all hold stages; choose one with --columns")
    stated = (found for title in layout.titles if (found := _EPOCH_TITLE.search(title)))
    if not options.epoch_length_s and (found := next(stated, None)) and 1 <= int(found[1]) <= 300:
        options = replace(options, epoch_length_s=float(found[1]))
    return _Reading(layout, rows, columns, options).scoring()


class _Reading:
    def __init__(
        self, layout: Layout, rows: list[Row], stages: list[int], options: InputOptions
    ) -> None:
        self._layout, self._rows, self._stage, self._options = layout, rows, stages[0], options
        self._epoch_s = options.epoch_length_s or EPOCH_S
        self._notes: list[str] = []
        self._clock: NumberClock | TextClock | None = None
        self._free = [
            index
            for index, kind in enumerate(layout.kinds)
            if index not in stages
            and (
                kind is Kind.MOMENT or (kind is Kind.NUMBER and len(sample_numbers(layout, index)))
            )
        ]

    def scoring(self) -> Scoring | None:
        duration, end = self._take(headings.is_duration), self._take(headings.is_end)
        start = self._start_column()
        if start is not None and duration is None and not any(self._layout.names):
            duration, end = self._unheaded_length(start)
        durations_s = np.zeros(len(self._rows)) if duration is None else self._durations(duration)
        if start is None:
            onsets_s = self._in_sequence(durations_s, end)
        else:
            onsets_s = self._onsets(start)
            if duration is None and end is not None:
                durations_s = self._until(end, onsets_s)
            self._check_durations(onsets_s, durations_s)
        if len(untimed := np.flatnonzero(np.isnan(onsets_s) & self._staged())):
            self._notes.append(
                f"Stages left out for lack of a time: {len(untimed)}, the first being on line "
                f"{self._rows[untimed[0]][0]}."
            )
        entries = [
            Entry(onset_s, duration_s, cells[self._stage])
            for onset_s, duration_s, (_, cells) in zip(
                onsets_s.tolist(), np.nan_to_num(durations_s).tolist(), self._rows, strict=True
            )
            if not np.isnan(onset_s)
        ]
        if not durations_s.any():  # without this, the stage before would run on through them
            entries = [
                e._replace(label="unknown") if means_no_stage(e.label) else e for e in entries
            ]
        scoring = score(self._layout.path, entries, self._options, self._notes)
        if scoring is None or (clock := self._clock) is None:
            return scoring
        return replace(
            scoring, start_epoch_s=clock.start_epoch_s, start_clock_s=clock.start_clock_s
        )

    def _take(self, test: Callable[[str], bool]) -> int | None:
        found = next((index for index in self._free if test(self._layout.names[index])), None)
        self._free = [index for index in self._free if index != found]
        return found

    def _start_column(self) -> int | None:
        layout, given = self._layout, self._options.time_column
        if given.lower() == "none":
            return None
        if given:
            return find_named(layout.path, layout.names, [given], "column")[0]
        names = layout.names
        timed = [
            index
            for index in self._free
            if (headings.is_start(names[index]) or headings.is_time(names[index]))
            and not headings.is_epoch_number(names[index])
        ]
        # An onset in seconds counts from the start of the recording that was scored.
        timed.sort(key=lambda i: layout.kinds[i] is Kind.MOMENT or not headings.is_start(names[i]))
        moments = [index for index in self._free if layout.kinds[index] is Kind.MOMENT]
        rising = [
            index
            for index in self._free
            if len(steps := np.diff(sample_numbers(layout, index)))
            and steps.min() >= 0 < steps.max()
        ]
        for index, name in enumerate(names):
            if layout.kinds[index] is Kind.TEXT and headings.is_time(name) and not timed + moments:
                raise self._error(self._rows[0], index, "is no time that smartbed knows")
        return next(iter(timed + moments + rising), None)

    def _unheaded_length(self, start: int) -> tuple[int | None, int | None]:
        """Return the column of durations or of ends, known by leading to the next start."""
        if self._layout.kinds[start] is not Kind.NUMBER:
            return None, None
        starts = self._numbers(start)
        for index in self._free:
            if index != start and self._layout.kinds[index] is Kind.NUMBER and len(starts) > 1:
                values = self._numbers(index)[:-1]
                if np.isclose(values, np.diff(starts)).mean() > 0.3:
                    return index, None
                if np.isclose(values, starts[1:]).mean() > 0.3:
                    return None, index
        return None, None

    def _onsets(self, index: int) -> Times:
        layout, options = self._layout, self._options
        if layout.kinds[index] is Kind.MOMENT:
            indices = with_its_date(layout, index)
            self._clock = TextClock(layout, indices, options, "hypnogram", self._notes)
            return self._within_minutes(self._times(index))
        heading, values = layout.names[index], self._numbers(index)
        steps = np.diff(values[~np.isnan(values)])
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else self._epoch_s
        if not (options.time_unit or headings.time_unit(heading)) and np.nanmax(values) < 3e8:
            counts = headings.is_epoch_number(heading) or (
                step == 1 and not headings.is_time(heading)
            )
            if counts and step < 10:
                return (values - min(1.0, np.nanmin(values))) * self._epoch_s
            if not (4 <= step <= 7200 or is_spreadsheet_date(float(np.nanmin(values)), step)):
                raise InputError(
                    f"{layout.path}, {layout.called(index)}: it names no unit, and steps of "
                    f"{step:g} are unusual for seconds; give --time-unit, or --time-column none"
                )
        self._clock = NumberClock(layout, index, options, None, self._notes)
        return self._times(index)

    def _within_minutes(self, onsets_s: Times) -> Times:
        """Part the epochs of one minute, whose seconds a spreadsheet has dropped."""
        rows = np.flatnonzero(self._staged() & ~np.isnan(onsets_s))
        stamps_s, firsts, counts = np.unique(onsets_s[rows], return_index=True, return_counts=True)
        crowded = len(rows) > 1.5 * len(stamps_s) and counts.max() * self._epoch_s <= 60
        if crowded and not (stamps_s % 60).any() and (np.diff(onsets_s[rows]) >= 0).all():
            firsts[0] = counts[0] - counts.max()  # the night may start late in its minute
            onsets_s[rows] += (np.arange(len(rows)) - np.repeat(firsts, counts)) * self._epoch_s
            self._notes.append("The times have no seconds, and were spaced evenly in each minute.")
        return onsets_s

    def _staged(self) -> NDArray[np.bool_]:
        labels = (cells[self._stage] for _, cells in self._rows)
        return np.array([named_stage(label) is not None or is_code(label) for label in labels])

    def _times(self, index: int) -> Times:
        if isinstance(self._clock, NumberClock):
            return self._clock.seconds(self._numbers(index))
        assert self._clock is not None
        self._clock.restart()
        texts = [[cells[i] for _, cells in self._rows] for i in with_its_date(self._layout, index)]
        return self._clock.seconds(texts, [line for line, _ in self._rows])

    def _until(self, end: int, onsets_s: Times) -> Times:
        if self._clock is None:
            return np.zeros(len(onsets_s))
        lengths_s = self._times(end) - onsets_s
        return lengths_s % DAY_S if isinstance(self._clock, TextClock) else lengths_s

    def _in_sequence(self, durations_s: Times, end: int | None) -> Times:
        """Return the onsets of rows without times, where every row must be a stage."""
        given = parse_codes(self._options.stage_codes)
        for row in self._rows:
            label = row[1][self._stage]
            known = named_stage(label) is not None or key_of(label) in given
            if not (known or is_code(label) or means_no_stage(label)):
                cause = "is no stage that smartbed knows; say what it is with --stage-codes"
                raise self._error(row, self._stage, cause)
        if end is not None and not durations_s.any():
            raise InputError(f"{self._layout.path}: its stages have ends but no starts")
        if len(durations_s) > _MOST_RISING and (np.diff(durations_s) > 0).all():
            self._notes.append("The durations only grow, and were read as the end of each stage.")
            durations_s[:] = np.diff(durations_s, prepend=0.0)
        lengths_s = np.where(durations_s > 0, durations_s, _row_length_s(self._options))
        durations_s[:] = lengths_s
        lines = [line for line, _ in self._rows]
        if lines[-1] - lines[0] >= len(lines):
            self._notes.append("Lines without a stage were left out, and not counted as epochs.")
        return np.cumsum(lengths_s) - lengths_s

    def _durations(self, index: int) -> Times:
        if self._layout.kinds[index] is Kind.MOMENT:
            moments = (split_moment(cells[index]) for _, cells in self._rows)
            scale = clock_scale(self._layout, index, self._options, None)
            return scale * np.array([moment.clock_s if moment else 0.0 for moment in moments])
        unit = headings.time_unit(self._layout.names[index]) or self._options.time_unit or "s"
        return self._numbers(index) * SECONDS_PER[unit]

    def _check_durations(self, onsets_s: Times, durations_s: Times) -> None:
        if len(wrong := np.flatnonzero(durations_s < 0)):
            line = self._rows[wrong[0]][0]
            raise InputError(f"{self._layout.path}, line {line}: it ends before it starts")
        staged = self._staged() & (durations_s > 0) & ~np.isnan(onsets_s)
        steps_s = np.diff(onsets_s[staged])
        if (rises := steps_s > 0).any() and np.median(
            durations_s[staged][:-1][rises] / steps_s[rises]
        ) < 0.1:
            raise InputError(
                f"{self._layout.path}: its durations are far shorter than the steps between its "
                "stages; put their unit in the heading, such as 'duration (min)'"
            )

    def _numbers(self, index: int) -> Times:
        values = []
        for row in self._rows:
            try:
                values.append(parse_number(row[1][index], self._layout.mark))
            except ValueError:
                raise self._error(row, index, "is not a number") from None
        return np.where(np.isinf(values), np.nan, values)

    def _error(self, row: Row, index: int, cause: str) -> InputError:
        place = f"{self._layout.path}, line {row[0]}, {self._layout.called(index)}"
        return InputError(f"{place}: {shown(row[1][index])} {cause}")
