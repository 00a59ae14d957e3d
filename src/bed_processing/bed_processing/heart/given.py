"""Heart rates and beats that a file gives, as the results that sensors would give."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from bed_common.results import HeartRate, Reason
from bed_common.samples import GivenBeats, GivenHeartRate
from bed_common.topics import Sample
from bed_processing.heart.variability import BeatLog
from bed_processing.stage import Tick

METHOD = "given"
# Devices write 0, 255 or the like when they have no reading.
POSSIBLE_PER_MINUTE = (20.0, 250.0)
# A longer interval is a gap in the file, and a shorter one a beat marked twice.
POSSIBLE_INTERVAL_S = (0.25, 2.5)
# After a long interval, another up to this long is a very slow heart's.
SLOWEST_INTERVAL_S = 3.3
ROW_EVERY_S = 5.0
# A given rate stands for its file's usual spacing, with this slack for jitter, up to a limit.
SPACING_SLACK = 1.5
LONGEST_SPACING_S = 600.0
SPAN_S = 5.0


def _rate(time_s: float, span_s: float, per_minute: float) -> HeartRate:
    if POSSIBLE_PER_MINUTE[0] <= per_minute <= POSSIBLE_PER_MINUTE[1]:
        return HeartRate(
            time_s=time_s, span_s=span_s, per_minute=per_minute, quality=1.0, method=METHOD
        )
    return HeartRate(time_s=time_s, span_s=span_s, reason=Reason.SENSOR_SILENT, method=METHOD)


class GivenRates:
    """Passes each rate on, and adds rows where they are further apart than 5 s."""

    def __init__(self) -> None:
        self._spacings_s: deque[float] = deque(maxlen=9)
        self._given_s = self._row_s = self._per_minute = math.nan

    def step(self, tick: Tick) -> Sequence[Sample]:
        block = tick.get(GivenHeartRate)
        rows: list[Sample] = []
        if block is not None:
            for time_s, value in zip(block.times_s.tolist(), block.values.tolist(), strict=True):
                rows += self._fill(time_s)
                if not math.isnan(self._given_s):
                    self._spacings_s.append(time_s - self._given_s)
                self._given_s = self._row_s = time_s
                self._per_minute = value
                rows.append(_rate(time_s, self._spacing_s(), value))
        return rows + self._fill(tick.end_s)

    def finish(self) -> Sequence[Sample]:
        return []

    def _spacing_s(self) -> float:
        if len(self._spacings_s) < 2:
            return ROW_EVERY_S
        return min(median([ROW_EVERY_S, *self._spacings_s]), LONGEST_SPACING_S)

    def _fill(self, until_s: float) -> list[Sample]:
        rows: list[Sample] = []
        while self._row_s + ROW_EVERY_S < until_s - 1e-3:
            self._row_s += ROW_EVERY_S
            spacing_s = max(self._spacing_s(), ROW_EVERY_S)
            holds = self._row_s - self._given_s <= SPACING_SLACK * spacing_s
            rows.append(_rate(self._row_s, ROW_EVERY_S, self._per_minute if holds else math.nan))
        return rows


class GivenBeatTimes:
    """Passes the beats on, and gives their mean rate over 5 s for each second."""

    def __init__(self) -> None:
        self._log = BeatLog()
        self._longest_s = POSSIBLE_INTERVAL_S[1]
        # The recent beats, each with the beats and the seconds known up to it.
        self._times_s: list[float] = []
        self._totals: list[tuple[float, float]] = []
        self._due_s: deque[float] = deque()

    def step(self, tick: Tick) -> Sequence[Sample]:
        block = tick.get(GivenBeats)
        results: list[Sample] = []
        if block is not None:
            intervals_s = np.array([self._note(time_s) for time_s in block.times_s.tolist()])
            beats = self._log.add(block.times_s, intervals_s, 1.0)
            results += [] if beats is None else [beats]
        self._due_s.append(tick.start_s + 0.5)
        while self._due_s:
            end_s = self._due_s[0] + SPAN_S / 2
            if self._log.last_s < end_s and tick.end_s < end_s + self._longest_s:
                break
            results.append(self._row(self._due_s.popleft()))
        return results

    def finish(self) -> Sequence[Sample]:
        return [self._row(self._due_s.popleft()) for _ in range(len(self._due_s))]

    def _note(self, time_s: float) -> float:
        interval_s = time_s - self._times_s[-1] if self._times_s else math.inf
        beats, seconds = self._totals[-1] if self._totals else (0.0, 0.0)
        known = POSSIBLE_INTERVAL_S[0] <= interval_s <= self._longest_s
        slow = 0.8 * POSSIBLE_INTERVAL_S[1] < interval_s <= SLOWEST_INTERVAL_S
        self._longest_s = SLOWEST_INTERVAL_S if slow else POSSIBLE_INTERVAL_S[1]
        self._times_s.append(time_s)
        self._totals.append((beats + 1, seconds + interval_s) if known else (beats, seconds))
        return interval_s if known else math.nan

    def _total(self, time_s: float) -> tuple[float, float]:
        after = bisect_right(self._times_s, time_s)
        if after in (0, len(self._times_s)):
            return self._totals[max(after - 1, 0)] if self._totals else (0.0, 0.0)
        before_s, after_s = self._times_s[after - 1 : after + 1]
        share = (time_s - before_s) / (after_s - before_s)
        low, high = self._totals[after - 1 : after + 1]
        return low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])

    def _row(self, time_s: float) -> HeartRate:
        start, end = self._total(time_s - SPAN_S / 2), self._total(time_s + SPAN_S / 2)
        stale = max(bisect_right(self._times_s, time_s - SPAN_S / 2) - 1, 0)
        del self._times_s[:stale], self._totals[:stale]
        beats, seconds = end[0] - start[0], end[1] - start[1]
        return _rate(time_s, SPAN_S, 60 * beats / seconds if seconds >= SPAN_S / 2 else math.nan)
