"""Runs a method on a bed's sensors, and turns its batches into a steady row a second."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from bed_common.results import HeartRate, Movement, Occupancy, Presence, Reason, SignsOfLife
from bed_common.samples import Accelerometers, Block, Strips
from bed_common.topics import Sample
from bed_processing.dsp.resampling import Grid, Resampler
from bed_processing.heart.method import (
    ACCELEROMETERS,
    BATCH_S,
    STEADY_BATCH_S,
    STRIPS,
    Batch,
    Channel,
    Method,
)
from bed_processing.stage import Tick

SOURCES: dict[type[Block], str] = {Accelerometers: ACCELEROMETERS, Strips: STRIPS}
# A second's rate is sent this long after the second ends, so that what follows can settle it.
LAG_S = 12
# No subscriber waits longer than this for a row, known or not.
LONGEST_SILENCE_S = 5
# An unknown rate this soon after a fresh start is put down to the start.
WARM_UP_S = 16
# Slower samples cannot show the shape of a beat.
LOWEST_RATE_HZ = 10.0
# A hole up to this long takes too little of a beat to matter.
BRIDGED_S = 0.15
# A sensor that shows a beat changes its reading at least this often.
LEAST_CHANGES_HZ = 7.0
# The grid ends before the last sample, which it needs on both sides of each point.
_GRID_LAG_S = 0.2
_VERDICTS = (Reason.EMPTY_BED, Reason.SENSOR_SILENT, Reason.MOVEMENT, Reason.NO_SENSOR)


class SensorStage:
    """Holds a row for each second until its time comes, and lets the method fill it in."""

    def __init__(
        self, name: str, make: Callable[[tuple[Channel, ...]], Method], rate_hz: int
    ) -> None:
        self._name, self._make, self._rate_hz = name, make, rate_hz
        self._grid = Grid(rate_hz, BRIDGED_S, overlap_s=1.0, least_changes_hz=LEAST_CHANGES_HZ)
        self._resamplers: dict[type[Block], Resampler] = {}
        self._channels: tuple[Channel, ...] = ()
        self._method: Method | None = None
        self._rows: deque[HeartRate] = deque()
        # Whether each second since the last batch held movement.
        self._moving: list[bool] = []
        self._end_s = self._fresh_s = self._heard_s = -np.inf
        self._unsent_s, self._batch_s = 0, BATCH_S

    def step(self, tick: Tick) -> Sequence[Sample]:
        start_s, end_s = tick.start_s, tick.start_s + 1.0
        heard, blocks = False, []
        for kind in SOURCES:
            if (block := tick.blocks.get(kind)) is not None:
                heard = heard or not _is_blank(block)
                if block.rate_hz >= LOWEST_RATE_HZ:
                    blocks.append(block)
                    self._heard_s = end_s
        reason = _verdict(tick, heard, bool(blocks))
        idle = reason is Reason.EMPTY_BED or end_s - self._heard_s >= LONGEST_SILENCE_S
        if idle and not (self._resamplers or self._rows):
            # With nothing to wait for, as on an empty bed, the news goes out at once.
            return (HeartRate(time_s=start_s + 0.5, span_s=1.0, reason=reason, method=self._name),)
        results = self._stop() if idle or not all(map(self._suits, blocks)) else []
        if not idle:
            self._collect(tick, blocks, reason is Reason.MOVEMENT)
        if reason is Reason.WEAK_SIGNAL and start_s < self._fresh_s + WARM_UP_S:
            reason = Reason.WARMING_UP
        self._end_s = end_s
        self._rows.append(
            HeartRate(time_s=start_s + 0.5, span_s=1.0, reason=reason, method=self._name)
        )
        if len(self._moving) >= self._batch_s:
            results += self._run(final=False)
        self._unsent_s += 1
        due = len(self._rows) - (0 if idle else LAG_S)
        if due > 0 or self._unsent_s >= LONGEST_SILENCE_S:
            self._unsent_s = 0
            results += [self._rows.popleft() for _ in range(max(due, 1))]
        return results

    def finish(self) -> Sequence[Sample]:
        results = [*self._stop(), *self._rows]
        self._rows.clear()
        return results

    def _suits(self, block: Block) -> bool:
        resampler = self._resamplers.get(type(block))
        if resampler is None:
            return self._method is None
        last = resampler.latest
        same_shape = block.values.shape[1:] == last.values.shape[1:]
        return same_shape and 0.8 < block.rate_hz / last.rate_hz < 1.25

    def _collect(self, tick: Tick, blocks: list[Block], moving: bool) -> None:
        if not self._resamplers:
            self._fresh_s = tick.start_s
        for block in blocks:
            if (kind := type(block)) not in self._resamplers:
                self._resamplers[kind] = Resampler(block, self._grid)
            self._resamplers[kind].add(block)
        self._moving.append(moving)

    def _stop(self) -> list[Sample]:
        results = self._run(final=True)
        self._resamplers, self._method, self._batch_s = {}, None, BATCH_S
        return results

    def _run(self, final: bool) -> list[Sample]:
        moving, self._moving = self._moving, []
        if not self._resamplers or not self._rows:
            return []
        if self._method is None:
            self._channels = self._describe()
            self._method = self._make(self._channels)
        start_s = self._end_s - len(moving) - _GRID_LAG_S
        shape = len(self._channels), len(moving) * self._rate_hz
        values, valid = np.zeros(shape, np.float32), np.zeros(shape, np.bool_)
        sources = [channel.source for channel in self._channels]
        for kind, resampler in self._resamplers.items():
            if moving and (read := resampler.read(start_s, shape[1])):
                first = sources.index(SOURCES[kind])
                rows = slice(first, first + len(read.offset))
                np.add(read.values.T, read.offset[:, None], out=values[rows])
                valid[rows] = read.valid.T
        moved = np.array(moving, np.bool_).repeat(self._rate_hz)
        batch = Batch(start_s, self._channels, values, valid, moved)
        first_s = self._rows[0].time_s
        findings = self._method.take(batch, first_s, final)
        self._batch_s = STEADY_BATCH_S if findings.steady else BATCH_S
        for rate in findings.rates:
            place = round(rate.time_s - first_s)
            if 0 <= place < len(self._rows) and _overrules(rate, self._rows[place]):
                rate.method = self._name
                self._rows[place] = rate
        return [] if findings.beats is None else [findings.beats]

    def _describe(self) -> tuple[Channel, ...]:
        channels: list[Channel] = []
        for kind, resampler in self._resamplers.items():
            first = channels[-1].sensor + 1 if channels else 0
            axes = 3 if kind is Accelerometers else 1
            channels += [
                Channel(SOURCES[kind], first + index // axes, resampler.latest.rate_hz)
                for index in range(resampler.latest.values[0].size)
            ]
        return tuple(channels)


def _verdict(tick: Tick, heard: bool, fast_enough: bool) -> Reason:
    """Return why this second's rate is unknown unless the method finds one."""
    presence = tick.latest(Presence)
    if presence is not None and presence.state is Occupancy.EMPTY:
        return Reason.EMPTY_BED
    if not heard:
        return Reason.SENSOR_SILENT
    if not fast_enough:
        return Reason.NO_SENSOR
    movement = tick.latest(Movement)
    # Clonic jerks repeat as beats do, and soon stop standing out as movement.
    shaking = (life := tick.latest(SignsOfLife)) is not None and life.shaking_s > 0
    return (
        Reason.MOVEMENT
        if shaking or (movement is not None and movement.moving)
        else Reason.WEAK_SIGNAL
    )


def _is_blank(block: Block) -> bool:
    return math.isnan(block.values.item(0)) and bool(np.isnan(block.values).all())


def _overrules(rate: HeartRate, row: HeartRate) -> bool:
    if row.reason is Reason.WARMING_UP:
        return rate.reason is not Reason.WEAK_SIGNAL
    return row.reason not in _VERDICTS
