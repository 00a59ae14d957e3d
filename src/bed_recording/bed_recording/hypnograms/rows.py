"""Gives each row of a hypnogram's table its onset and duration."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S
from bed_common.samples import Times
from bed_recording.hypnograms.names import (
    UNKNOWN,
    is_code,
    key_of,
    means_no_stage,
    named_stage,
    parse_codes,
    stages_of,
)
from bed_recording.hypnograms.scoring import (
    Entry,
    Scoring,
    doubtful_initials,
    row_length_s,
    score,
    unknown_stage,
)
from bed_recording.labels import find_named
from bed_recording.options import SECONDS_PER, InputOptions
from bed_recording.tables import headings
from bed_recording.tables.cells import Row
from bed_recording.tables.dates import DAY_S, split_moment
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.number_clock import NumberClock, is_spreadsheet_date, sample_numbers
from bed_recording.tables.numbers import parse_number
from bed_recording.tables.text_clock import TextClock, clock_scale, with_its_date
from bed_recording.text import listed

# More stages than this do not each last longer than the one before.
_MOST_RISING = 6


class Reading:
    """`stages` are the columns that hold the stages, all alike."""

    def __init__(
        self, layout: Layout, rows: list[Row], stages: list[int], options: InputOptions
    ) -> None:
        self._layout, self._rows, self._stage, self._options = layout, rows, stages[0], options
        self._epoch_s = options.epoch_length_s or EPOCH_S
        self._notes = layout.source.notes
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
        duration = self._bare_lengths() if duration is None else duration
        start = self._start_column()
        if start is not None and duration is None and not any(self._layout.names):
            duration, end = self._unheaded_length(start)
        durations_s = np.zeros(len(self._rows)) if duration is None else self._durations(duration)
        if duration is None and end is not None and self._lacks_starts(start):
            onsets_s, durations_s = self._from_ends(end)
        elif start is None:
            onsets_s = self._in_sequence(durations_s)
        else:
            onsets_s = self._onsets(start)
            if duration is None and end is not None:
                durations_s = self._until(end, onsets_s)
            self._check_durations(onsets_s, durations_s)
            if not durations_s.any():
                self._check_starts(start, onsets_s)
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
            entries = self._with_unscored(entries)
        scoring = score(self._layout.path, entries, self._options, self._notes)
        if scoring is None or (clock := self._clock) is None:
            return scoring
        return replace(
            scoring, start_epoch_s=clock.start_epoch_s, start_clock_s=clock.start_clock_s
        )

    def _with_unscored(self, entries: list[Entry]) -> list[Entry]:
        """Name the epochs that have no stage "unknown"."""
        labels = [entry.label for entry in entries]
        stages = stages_of(self._layout.path, labels, self._options.stage_codes, [])
        unscored = {x for x, stage in stages.items() if stage is None and means_no_stage(x)}
        if doubtful := sorted(x for x in unscored if key_of(x) in doubtful_initials(stages)):
            raise unknown_stage(self._layout.path, doubtful[0], labels.count(doubtful[0]))
        if worded := sorted(filter(None, unscored)):
            self._notes.append(f"Read as epochs without a stage: {listed(worded)}.")
        return [e._replace(label="unknown") if e.label in unscored else e for e in entries]

    def _lacks_starts(self, start: int | None) -> bool:
        if start is None:
            return True
        name = self._layout.names[start]
        timed = headings.is_start(name) or headings.is_time(name) or self._options.time_column
        return not timed and self._layout.kinds[start] is Kind.NUMBER and bool(name)

    def _from_ends(self, end: int) -> tuple[Times, Times]:
        """Return onsets and durations, where each stage begins as the one before it ends."""
        ends_s = self._onsets(end)
        if self._clock and not self._clock.relative:
            raise InputError(
                f"{self._layout.path}: its stages end at clock times, and the first has no start; "
                "add a column headed 'start'"
            )
        durations_s = np.diff(ends_s, prepend=0.0)
        self._check_durations(ends_s - durations_s, durations_s)
        return ends_s - durations_s, durations_s

    def _check_starts(self, index: int, onsets_s: Times) -> None:
        """Some programs list runs by their ends. Then the first time is not zero."""
        labels = [cells[self._stage] for _, cells in self._rows]
        runs = len(labels) > 2 and all(a != b for a, b in pairwise(labels))
        name = self._layout.names[index]
        if not (runs and self._clock and self._clock.relative and onsets_s[0] > 0):
            return
        if not name and index > self._stage and not self._options.time_column:
            raise InputError(
                f"{self._layout.path}: its times may be the start or the end of each stage; put "
                "a heading 'stage' over the stages, and 'start' or 'end' over the times"
            )
        if not headings.is_start(name):
            self._notes.append("The times were read as starts; head them 'end' if they are ends.")

    def _take(self, test: Callable[[str], bool]) -> int | None:
        found = next((index for index in self._free if test(self._layout.names[index])), None)
        self._free = [index for index in self._free if index != found]
        return found

    def _bare_lengths(self) -> int | None:
        """Take a column headed only "seconds" for durations, where another holds the clock."""
        layout = self._layout
        for index in self._free if Kind.MOMENT in layout.kinds else ():
            steps = np.diff(sample_numbers(layout, index))
            if layout.names[index].lower() in ("seconds", "minutes") and (steps <= 0).any():
                self._free.remove(index)
                return index
        return None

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
                raise self._layout.fault(self._rows[0], index, "is no time that smartbed knows")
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
                self._epoch_s = row_length_s(layout.path, len(values), options, self._notes)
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

    def _in_sequence(self, durations_s: Times) -> Times:
        """Return the onsets of rows without times, where every row must be a stage."""
        given = parse_codes(self._options.stage_codes)
        initials = dict.fromkeys("ld", UNKNOWN)  # `score` reads or refuses these
        for row in self._rows:
            label = row[1][self._stage]
            known = named_stage(label) is not None or key_of(label) in given | initials
            if not (known or is_code(label) or means_no_stage(label)):
                cause = "is no stage that smartbed knows; say what it is with --stage-codes"
                raise self._layout.fault(row, self._stage, cause)
        if len(durations_s) > _MOST_RISING and (np.diff(durations_s) > 0).all():
            self._notes.append("The durations only grow, and were read as the end of each stage.")
            durations_s[:] = np.diff(durations_s, prepend=0.0)
        if (open_ := ~(durations_s > 0)).any():
            path, count = self._layout.path, int(open_.sum())
            durations_s[open_] = row_length_s(path, count, self._options, self._notes)
        lines = [line for line, _ in self._rows]
        if lines[-1] - lines[0] >= len(lines) and self._layout.source.owner_column is None:
            self._notes.append("Lines without a stage were left out, and not counted as epochs.")
        return np.cumsum(durations_s) - durations_s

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
                raise self._layout.fault(row, index, "is not a number") from None
        return np.where(np.isinf(values), np.nan, values)
