"""Chooses the sensor that shows breathing best, and joins its wave to that of the one before."""

import math

import numpy as np

from bed_common.samples import GivenBreathing, Pressure
from bed_processing.breathing.auto.machines import is_steady
from bed_processing.breathing.auto.rhythm import LIKELY, SURE, find_breathing
from bed_processing.breathing.auto.source import Source
from bed_processing.breathing.auto.spectrum import GRID_HZ, TOP_HZ, Wave
from bed_processing.dsp.arrays import Floats, Mask

_JUDGED_STEPS = 60 * GRID_HZ
# The leader keeps its place until another has this many times its evidence.
_LEAD_KEPT = 1.5


class Fusion:
    """Gives the joint wave a scale and a sign that outlast changes of the leading sensor."""

    def __init__(self) -> None:
        self.leader: Source | None = None
        # Brings the leader's wave to the joint one.
        self.factor = 1.0

    @property
    def top_hz(self) -> float:
        return self.leader.top_hz if self.leader else TOP_HZ

    def choose(self, sources: list[Source], joint: Floats) -> None:
        """Choose the leader anew. `joint` is the wave so far, which the new one must continue."""
        if len(sources) == 1 and self.leader in (None, sources[0]):
            self.leader = sources[0]
            return
        live = [s for s in sources if s.valid[-GRID_HZ:].any() and s.wave[-_JUDGED_STEPS:].any()]
        merits = {source: self._merit(source) for source in live}
        leader = max(merits, key=merits.__getitem__, default=self.leader)
        if leader is None or leader is self.leader:
            return
        hz, count = merits[leader][-1], min(_JUDGED_STEPS, len(leader.wave), len(joint))
        new, old = (Wave(it[-count:]).band(0.6 * hz, 1.5 * hz) for it in (leader.wave, joint))
        size = math.sqrt(old @ old / (new @ new)) if new.any() and old.any() else 1.0
        self.leader, self.factor = leader, math.copysign(size, new @ old)

    def _merit(self, source: Source) -> tuple[float, float]:
        """Return the evidence that the source's rhythm is a person's, and its frequency."""
        wave = source.wave[-_JUDGED_STEPS:]
        rhythm = find_breathing(wave, source.top_hz)
        merit = max(rhythm.evidence, 0.0)
        # A motor may stand out far more than any breath. A mat feels only what presses on it.
        exempt = isinstance(source.block, (GivenBreathing, Pressure))
        if merit >= SURE and not exempt and is_steady(wave, rhythm.hz, source.top_hz):
            merit = LIKELY
        return merit * (_LEAD_KEPT if source is self.leader else 1.0), rhythm.hz

    def latest(self, count: int) -> tuple[Floats, Mask]:
        """Return the last `count` steps of the joint wave, and where the leader gave them."""
        steps, valid = np.zeros(count), np.zeros(count, bool)
        if self.leader:
            held = min(count, len(self.leader.wave))
            steps[-held:], valid[-held:] = self.leader.wave[-held:], self.leader.valid[-held:]
        return self.factor * steps, valid
