"""The default breathing method.

Every 5 to 20 s the samples go onto a 5 Hz grid. Each sensor's channels are added up with signed
weights, and the best sensor leads. A likelihood test says whether its sum holds a rhythm;
only then are single breaths timed for the rate, and their depth watched for apneas. All that was
learned is dropped when the person turns or leaves.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bed_common.results import BreathingRate, HeartRate, Occupancy, Reason
from bed_common.samples import Block, GivenBreathing, Pressure, Waveform
from bed_common.topics import Sample
from bed_processing.breathing.auto.quality import Model, shipped_model
from bed_processing.breathing.auto.segment import LOOK_AHEAD_S, Segment
from bed_processing.breathing.auto.sensor import MARGIN_S, Batch, Sensor
from bed_processing.breathing.auto.spectrum import GRID_HZ
from bed_processing.breathing.auto.tracking import Witnesses
from bed_processing.breathing.context import ROW_S, SOURCES, USABLE, hindrance, measured_occupancy
from bed_processing.stage import Tick

# While all is calm, batches are this long. Nobody waits for the rates of a file's waveform.
_CALM_BATCH_S = 10
_CALM_FILE_BATCH_S = 20
_MAP_EVERY_S = 30
# A movement or a silence this long ends a segment: the person may lie in any way after it.
_LONG_MOVEMENT_S = 6
_LONG_SILENCE_S = 10
# A heart rate vouches for a person for this long.
_HEART_VOUCHES_S = 60.0
_LOST = frozenset((Reason.SENSOR_SILENT, Reason.EMPTY_BED))
# The times and the first values of a row's waveform.
_OFFSETS_S = np.arange(ROW_S * GRID_HZ) / GRID_HZ
_UNKNOWN = np.full(ROW_S * GRID_HZ, np.nan, np.float32)


class AutoBreathing:
    """Gives `BreathingRate`, `Waveform`, `ConfidenceMap` and the events apnea and hypopnea."""

    def __init__(self, quality_model: Model = shipped_model) -> None:
        self._quality_model = quality_model
        self._sensors: dict[type[Block], Sensor] = {}
        # Why each second from `_row_s` on is unusable, or NONE.
        self._seconds: list[Reason] = []
        self._row_s = self._done_s = self._first_s = math.nan
        self._segment: Segment | None = None
        self._segments: deque[Segment] = deque(maxlen=4)
        self._moving_for_s = self._silent_for_s = 0
        self._map_s = -math.inf
        self._on_mat = self._lone_wave = False
        # The last segment, unless the person or the signal was lost after it.
        self._before: Segment | None = None
        self._hearts: deque[HeartRate] = deque(maxlen=round(_HEART_VOUCHES_S))

    def step(self, tick: Tick) -> Sequence[Sample]:
        if math.isnan(self._first_s):
            if tick.sensors.isdisjoint(SOURCES):
                return ()
            self._row_s = self._done_s = self._first_s = tick.start_s
        results = self._collect(tick)
        if (tick.start_s - self._first_s) % ROW_S < ROW_S - 1 or self._can_wait(tick.end_s):
            return results
        self._on_mat = tick.has(Pressure) and measured_occupancy(tick) == Occupancy.IN_BED
        results += self._process(tick.end_s - MARGIN_S)
        look_ahead_s = self._segment.look_ahead_s if self._segment else LOOK_AHEAD_S
        results += self._rows(self._done_s - look_ahead_s)
        due = tick.end_s - self._map_s >= _MAP_EVERY_S
        if due and self._segment and (cells := self._segment.confidence_map()):
            self._map_s = tick.end_s
            results.append(cells)
        return results

    def finish(self) -> Sequence[Sample]:
        if math.isnan(self._first_s):
            return ()
        results = self._process(self._row_s + len(self._seconds))
        results += self._end_segment()
        # The last row is given if its middle lies within the recording.
        return results + self._rows(self._done_s + ROW_S / 2)

    def _can_wait(self, now_s: float) -> bool:
        """Tell whether all is so calm that this batch may go with the next, which costs less."""
        segment = self._segment
        if segment is None or not segment.settled or any(self._seconds):
            return False
        longest_s = _CALM_FILE_BATCH_S if self._lone_wave and segment.steady else _CALM_BATCH_S
        return now_s - MARGIN_S - self._done_s < longest_s

    def _collect(self, tick: Tick) -> list[Sample]:
        results: list[Sample] = []
        for kind, block in tick.blocks.items():
            sensor = self._sensors.get(kind)
            if sensor is None or sensor.shape != block.values.shape[1:]:
                if kind not in SOURCES:
                    continue
                results += self._end_segment(lost=True) if sensor else []
                sensor = self._sensors[kind] = Sensor(block)
                self._lone_wave = self._sensors.keys() == {GivenBreathing}
            sensor.resampler.add(block)
        # In a lone waveform, what passes for movement is mostly the gasp that ends an apnea.
        self._seconds.append(USABLE if self._lone_wave else hindrance(tick))
        heart = tick.latest(HeartRate)
        if heart and heart.per_minute > 0 and not (self._hearts and heart is self._hearts[-1]):
            self._hearts.append(heart)
        return results

    def _process(self, until_s: float) -> list[Sample]:
        """Pass the seconds up to `until_s` to the segment, and begin a new one when that is due."""
        start_s, seconds = self._done_s, round(until_s - self._done_s)
        if seconds <= 0:
            return []
        batches, reasons = self._take(start_s, seconds)
        self._done_s = until_s
        results: list[Sample] = []
        if self._segment and self._is_over(self._segment, reasons):
            results += self._end_segment(lost=not _LOST.isdisjoint(reasons))
            # Whatever ended the segment may have come at any time in this batch.
            if not any(reasons):
                return results
        elif self._segment is None:
            self._count_runs(reasons)
            self._before = self._before if _LOST.isdisjoint(reasons) else None
        first = 0
        if self._segment is None:
            first = max((index + 1 for index, reason in enumerate(reasons) if reason), default=0)
            if first == seconds:
                return results
            self._segment = Segment(start_s + first, self._before)
            self._before = None
            self._segments.append(self._segment)
        usable = np.array([not reason for reason in reasons[first:]]).repeat(GRID_HZ)
        parts = {}
        for kind, batch in batches.items():
            batch.steps, batch.valid = batch.steps[-len(usable) :], batch.valid[-len(usable) :]
            resampler = self._sensors[kind].resampler
            parts[kind] = (resampler.latest, batch, resampler.rate_hz)
        if Reason.SENSOR_SILENT in (reasons[0], reasons[-1]):
            results += self._segment.doubt_apnea()
        return results + self._segment.add(parts, usable, self._witnesses())

    def _take(self, start_s: float, seconds: int) -> tuple[dict[type[Block], Batch], list[Reason]]:
        """Return the sensors' batches, and add their silences to the seconds' reasons."""
        batches = {}
        heard = np.zeros(seconds * GRID_HZ, bool)
        for kind, sensor in self._sensors.items():
            batch = sensor.take(start_s, seconds)
            if batch is not None:
                batches[kind] = batch
                heard |= batch.valid
        first = round(start_s - self._row_s)
        if np.count_nonzero(heard) < len(heard):
            for index in np.flatnonzero(~heard.reshape(seconds, GRID_HZ).any(axis=1)) + first:
                self._seconds[index] = self._seconds[index] or Reason.SENSOR_SILENT
        return batches, self._seconds[first : first + seconds]

    def _count_runs(self, reasons: list[Reason]) -> bool:
        """Follow the runs of movement and silence, and tell whether one has grown long."""
        if not any(reasons):
            self._moving_for_s = self._silent_for_s = 0
            return False
        long = False
        for reason in reasons:
            self._moving_for_s = self._moving_for_s + 1 if reason == Reason.MOVEMENT else 0
            self._silent_for_s = self._silent_for_s + 1 if reason == Reason.SENSOR_SILENT else 0
            long |= self._moving_for_s >= _LONG_MOVEMENT_S or self._silent_for_s >= _LONG_SILENCE_S
        return long

    def _is_over(self, segment: Segment, reasons: list[Reason]) -> bool:
        return (
            self._count_runs(reasons)
            or Reason.EMPTY_BED in reasons
            or any(sensor.has_turned() for sensor in self._sensors.values())
        )

    def _end_segment(self, *, lost: bool = False) -> list[Sample]:
        segment, self._segment = self._segment, None
        self._before = None if lost else segment
        for sensor in self._sensors.values():
            sensor.settle()
        return list(segment.close(lost=lost)) if segment else []

    def _witnesses(self) -> Witnesses:
        since_s = self._done_s - _HEART_VOUCHES_S
        return Witnesses(self._on_mat, [it for it in self._hearts if it.time_s > since_s])

    def _rows(self, until_s: float) -> list[Sample]:
        results: list[Sample] = []
        while self._row_s + ROW_S <= until_s:
            reasons, self._seconds = self._seconds[:ROW_S], self._seconds[ROW_S:]
            rate = self._rate(self._row_s + ROW_S / 2, reasons)
            results += [rate, self._waveform(self._row_s, len(reasons), rate)]
            self._row_s += ROW_S
        while self._segments and self._segments[0].end_s < self._row_s:
            if self._segments[0] is self._segment:
                break
            self._segments.popleft()
        return results

    def _rate(self, time_s: float, reasons: list[Reason]) -> BreathingRate:
        reason = _hindered(reasons) if any(reasons) else None
        if reason is None:
            for segment in self._segments:
                if segment.start_s <= time_s <= segment.end_s:
                    return segment.rate(time_s, self._quality_model)
        reason = reason or Reason.WARMING_UP
        return BreathingRate(time_s=time_s, span_s=ROW_S, reason=reason, method="auto")

    def _waveform(self, start_s: float, seconds: int, rate: BreathingRate) -> Waveform:
        values, quality = _UNKNOWN[: seconds * GRID_HZ].copy(), 0.0
        for segment in self._segments:
            if segment.fill(start_s, values):
                # The wave is worth showing in an apnea and in ragged breathing, which have no rate.
                quality = max(rate.quality, 0.2)
        times_s = start_s + _OFFSETS_S[: len(values)]
        return Waveform(times_s, values, float(GRID_HZ), label="breathing", quality=quality)


def _hindered(reasons: list[Reason]) -> Reason | None:
    for reason in Reason.EMPTY_BED, Reason.MOVEMENT:
        if reason in reasons:
            return reason
    silent = reasons.count(Reason.SENSOR_SILENT) > len(reasons) / 2
    return Reason.SENSOR_SILENT if silent else None
