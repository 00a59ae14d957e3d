"""The care stage: presence and movement each second, and bed exits and movements as events."""

import math
from collections.abc import Sequence

import numpy as np

from bed_common.results import Movement, Occupancy, Presence, Reason
from bed_common.samples import (
    Accelerometers,
    Block,
    GivenBeats,
    GivenBreathing,
    GivenHeartRate,
    Pressure,
    Strips,
)
from bed_common.topics import Sample
from bed_processing.presence.episodes import Exits, Movements
from bed_processing.presence.grid import patience_s, usable_frames
from bed_processing.presence.mat_watch import MatWatch
from bed_processing.presence.settings import CareSettings
from bed_processing.presence.shaking import Shaking
from bed_processing.stage import Stage, Tick

# The sensors that can show movement without a mat, best first.
SHAKEN = (Accelerometers, Strips, GivenBreathing)
# Tables of rates and beats come at any spacing; a gap longer than this is silence.
SPARSE = (GivenHeartRate, GivenBeats)
SPARSE_PATIENCE_S = 60.0
# The trust in what is not measured, and in movement that is judged without an imprint.
ASSUMED_QUALITY = 0.5
SHAKING_QUALITY = 0.7


class CareStage:
    def __init__(self, settings: CareSettings) -> None:
        self._settings = settings
        self._watch: MatWatch | None = None
        self._shaking: dict[type[Block], Shaking] = {}
        self._heard_until_s: dict[type[Block], float] = {}
        self._exits, self._movements = Exits(), Movements()
        self._end_s = math.nan

    def step(self, tick: Tick) -> Sequence[Sample]:
        self._end_s = tick.end_s
        if tick.has(Pressure):
            presence, movement = self._by_mat(tick)
        else:
            presence, movement = self._assumed(tick), self._by_shaking(tick)
        return [presence, movement, *self._exits.step(presence), *self._movements.step(movement)]

    def finish(self) -> Sequence[Sample]:
        return [*self._exits.close(self._end_s), *self._movements.close()]

    def _speaks(self, kind: type[Block], tick: Tick) -> bool:
        return tick.end_s <= self._heard_until_s.get(kind, -math.inf)

    def _hear(self, block: Block, least_s: float = 0.0) -> None:
        until_s = float(block.times_s[-1]) + max(patience_s(block), least_s)
        self._heard_until_s[type(block)] = until_s

    def _by_mat(self, tick: Tick) -> tuple[Presence, Movement]:
        time_s, block = tick.start_s, tick.get(Pressure)
        frames = usable_frames(block)
        if block is not None and frames is not None:
            self._hear(block)
            if self._watch is None or not _same_grid(self._watch, block):
                self._watch = MatWatch(block.mat, self._settings.edge_m)
            self._watch.update(frames)
        watch = self._watch
        if watch is None or not self._speaks(Pressure, tick):
            if watch is not None:
                watch.interrupt()
            return Presence(time_s=time_s, reason=Reason.SENSOR_SILENT), self._by_shaking(tick)
        state, quality, reason = watch.verdict
        presence = Presence(time_s=time_s, state=state, quality=quality, reason=reason)
        if state is Occupancy.EMPTY:
            return presence, Movement(time_s=time_s, reason=Reason.EMPTY_BED)
        if not math.isnan(watch.level):
            level, moving = watch.level, watch.moving
            return presence, Movement(time_s=time_s, level=level, moving=moving, quality=1.0)
        if reason is Reason.WEAK_SIGNAL and any(tick.has(kind) for kind in SHAKEN):
            return presence, self._by_shaking(tick)
        return presence, Movement(time_s=time_s, reason=reason or Reason.WARMING_UP)

    def _assumed(self, tick: Tick) -> Presence:
        kinds = [kind for kind in (*SHAKEN, *SPARSE) if tick.has(kind)]
        for kind in kinds:
            block = tick.blocks.get(kind)
            if block is not None and np.isfinite(block.values).any():
                self._hear(block, SPARSE_PATIENCE_S if kind in SPARSE else 0.0)
        if any(self._speaks(kind, tick) for kind in kinds):
            state = Occupancy.IN_BED
            return Presence(time_s=tick.start_s, state=state, assumed=True, quality=ASSUMED_QUALITY)
        reason = Reason.SENSOR_SILENT if kinds else Reason.NO_SENSOR
        return Presence(time_s=tick.start_s, reason=reason)

    def _by_shaking(self, tick: Tick) -> Movement:
        kinds = [kind for kind in SHAKEN if tick.has(kind)]
        reason = Reason.SENSOR_SILENT if kinds or tick.has(Pressure) else Reason.NO_SENSOR
        for kind in kinds:
            shaking = self._shake(kind, tick)
            if shaking is not None and shaking.reason is Reason.NONE:
                level, moving, time_s = shaking.level, shaking.moving, tick.start_s
                return Movement(time_s=time_s, level=level, moving=moving, quality=SHAKING_QUALITY)
            reason = reason if shaking is None else shaking.reason
        return Movement(time_s=tick.start_s, reason=reason)

    def _shake(self, kind: type[Block], tick: Tick) -> Shaking | None:
        """Return the sensor's state after this second; None if it is silent."""
        block, shaking = tick.blocks.get(kind), self._shaking.get(kind)
        spoke = self._heard_until_s.get(kind, -math.inf) >= tick.start_s
        if block is not None and np.isfinite(block.values).any():
            samples = block.values.reshape(len(block), -1)
            if shaking is None or shaking.channels != samples.shape[1]:
                shaking = self._shaking[kind] = Shaking(samples.shape[1])
            if not spoke:
                shaking.interrupt()
            shaking.update(samples)
            self._hear(block)
        elif shaking is not None and not self._speaks(kind, tick):
            shaking.interrupt()
            return None
        return shaking


def _same_grid(watch: MatWatch, block: Pressure) -> bool:
    return block.values.shape[1:] == (watch.mat.rows, watch.mat.columns)


def build(settings: CareSettings) -> Stage:
    """Return the stage that finds presence and movement."""
    return CareStage(settings)
