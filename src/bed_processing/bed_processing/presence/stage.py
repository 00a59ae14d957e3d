"""The care stage: presence, signs of life and movement each second; exits and movements."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bed_common.results import Movement, Presence, Reason, SignsOfLife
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
from bed_processing.presence.estimator import ASSUMED, SILENT, Estimator
from bed_processing.presence.grid import patience_s, usable_frames
from bed_processing.presence.jolts import Jolts
from bed_processing.presence.mat_occupancy import EMPTY, MAT_MEMORY, Verdict
from bed_processing.presence.mat_watch import MatWatch
from bed_processing.presence.recent import Recent
from bed_processing.presence.settings import CareSettings
from bed_processing.stage import Stage, Tick

# The sensors that can show movement without a mat, best first.
JOLTED = (Accelerometers, Strips, GivenBreathing)
# Tables of rates and beats come at any spacing; a gap longer than this is silence.
SPARSE = (GivenHeartRate, GivenBeats)
SPARSE_PATIENCE_S = 60.0
# The trust in movement that is judged without an imprint.
JOLTS_QUALITY = 0.7


class CareStage:
    def __init__(self, settings: CareSettings) -> None:
        self._settings = settings
        self._estimator = Estimator(settings)
        self._recent: dict[type[Block], Recent] = {kind: Recent() for kind in (Pressure, *JOLTED)}
        self._watch: MatWatch | None = None
        self._mat_memory: Mapping[str, Any] | None = None
        self._jolts: dict[type[Block], Jolts] = {}
        self._table_until_s = -math.inf
        self._exits, self._movements = Exits(), Movements()
        self._end_s = math.nan

    def step(self, tick: Tick) -> Sequence[Sample]:
        self._end_s = tick.start_s + 1.0
        sensors, heard = self._listen(tick)
        imprint = movement = None
        if Pressure in tick.sensors:
            imprint = self._imprint(tick, sensors, heard)
            movement = self._by_mat(tick, imprint)
        movement = movement or self._by_jolts(tick, sensors, heard)
        presence, signs = self._estimator.step(tick, sensors, imprint, movement)
        if not sensors and imprint is None:
            presence, signs = self._from_tables(tick)
        events = self._exits.step(presence) + self._movements.step(movement)
        if presence.state is EMPTY and not movement.moving:
            movement = Movement(time_s=tick.start_s, reason=Reason.EMPTY_BED)
        return [presence, signs, movement, *events]

    def finish(self) -> Sequence[Sample]:
        return [*self._exits.close(self._end_s), *self._movements.close()]

    def memory(self) -> dict[str, Any]:
        mat = self._watch.judge.memory() if self._watch else self._mat_memory
        return {"estimator": self._estimator.memory(), "mat": mat}

    def recall(self, memory: Mapping[str, Any]) -> None:
        self._estimator.recall(memory["estimator"])
        if (mat := memory["mat"]) is not None:
            self._mat_memory = {key: float(mat[key]) for key in MAT_MEMORY}
        self._exits = Exits(bool(self._estimator.occupied))

    def _listen(self, tick: Tick) -> tuple[dict[type[Block], Recent], dict[type[Block], Block]]:
        """Return the sensors that are not silent, and this second's blocks that hold a reading."""
        sensors, heard = {}, {}
        for kind, recent in self._recent.items():
            block = tick.blocks.get(kind)
            if block is not None and _has_reading(block):
                heard[kind] = block
                recent.add(block)
            if self._end_s <= recent.heard_until_s:
                sensors[kind] = recent
        return sensors, heard

    def _imprint(
        self, tick: Tick, sensors: Mapping[type[Block], Recent], heard: Mapping[type[Block], Block]
    ) -> Verdict:
        block = tick.get(Pressure)
        if block is not None and Pressure in heard and (frames := usable_frames(block)) is not None:
            watch = self._watch
            if watch is None or frames.shape[1:] != (watch.mat.rows, watch.mat.columns):
                watch = self._watch = MatWatch(block.mat, self._settings.edge_m)
                memory, self._mat_memory = self._mat_memory, None
                if memory is not None:
                    watch.judge.recall(memory)
            watch.update(frames)
        if self._watch is None:
            return SILENT
        if Pressure not in sensors:
            self._watch.interrupt()
            return SILENT
        return self._watch.verdict

    def _by_mat(self, tick: Tick, imprint: Verdict) -> Movement | None:
        """Return None where other sensors can tell more."""
        watch, time_s = self._watch, tick.start_s
        if watch is None or imprint is SILENT:
            return None
        if imprint.state is EMPTY:
            return Movement(time_s=time_s, reason=Reason.EMPTY_BED)
        if not math.isnan(watch.level):
            return Movement(time_s=time_s, level=watch.level, moving=watch.moving, quality=1.0)
        if imprint.reason is Reason.WEAK_SIGNAL and any(tick.has(kind) for kind in JOLTED):
            return None
        return Movement(time_s=time_s, reason=imprint.reason or Reason.WARMING_UP)

    def _by_jolts(
        self, tick: Tick, sensors: Mapping[type[Block], Recent], heard: Mapping[type[Block], Block]
    ) -> Movement:
        failed = None
        for kind in JOLTED:
            jolts = self._jolts.get(kind)
            if (block := heard.get(kind)) is not None:
                if jolts is None or jolts.shape != block.values.shape[1:]:
                    jolts = self._jolts[kind] = Jolts(block.values.shape[1:])
                jolts.update(block.values)
            if jolts is None:
                continue
            if kind not in sensors:
                jolts.interrupt()
            elif jolts.level >= 0:
                level, moving, time_s = jolts.level, jolts.moving, tick.start_s
                return Movement(time_s=time_s, level=level, moving=moving, quality=JOLTS_QUALITY)
            else:
                failed = jolts.reason
        lacking = tick.sensors.isdisjoint(self._recent)
        reason = failed or (Reason.NO_SENSOR if lacking else Reason.SENSOR_SILENT)
        return Movement(time_s=tick.start_s, reason=reason)

    def _from_tables(self, tick: Tick) -> tuple[Presence, SignsOfLife]:
        """Answer for a bed of which no more than rates or beats are heard."""
        time_s = tick.start_s
        for kind in SPARSE:
            if (block := tick.blocks.get(kind)) is not None and _has_reading(block):
                patience = max(patience_s(block), SPARSE_PATIENCE_S)
                self._table_until_s = float(block.times_s[-1]) + patience
        if tick.end_s <= self._table_until_s:
            state, quality, _ = ASSUMED
            presence = Presence(time_s=time_s, state=state, assumed=True, quality=quality)
            return presence, SignsOfLife(time_s=time_s, lifeless_s=0.0, quality=quality)
        has_any = any(tick.has(kind) for kind in (*JOLTED, *SPARSE))
        reason = Reason.SENSOR_SILENT if has_any else Reason.NO_SENSOR
        return Presence(time_s=time_s, reason=reason), SignsOfLife(time_s=time_s, reason=reason)


def _has_reading(block: Block) -> bool:
    return math.isfinite(block.values.item(0)) or bool(np.isfinite(block.values).any())


def build(settings: CareSettings) -> Stage:
    """Return the stage that finds presence, signs of life and movement."""
    return CareStage(settings)
