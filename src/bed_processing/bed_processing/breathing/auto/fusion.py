"""Adds up the sensors of a bed, each by its quality and with its sign aligned."""

import numpy as np

from bed_common.samples import Block, GivenBreathing, Pressure
from bed_processing.breathing.auto.machines import is_steady
from bed_processing.breathing.auto.rhythm import SURE, find_breathing
from bed_processing.breathing.auto.source import Source
from bed_processing.breathing.auto.spectrum import GRID_HZ, TOP_HZ, Wave
from bed_processing.dsp.arrays import Floats, Mask

_JUDGED_STEPS = 60 * GRID_HZ
# A sensor joins the leader only if their breaths agree this well; otherwise it would blur them.
_MIN_AGREEMENT = 0.7
# The leader keeps its place until another has this many times its evidence.
_LEAD_KEPT = 1.5
# A mat feels only what presses on it, so it is believed before sensors that feel the room's
# machines. A given waveform is believed before all.
_TRUST: dict[type[Block], float] = {GivenBreathing: 4.0, Pressure: 2.0}
# The evidence of a rhythm as steady as a machine's counts for this share.
_STEADY_TRUST = 0.1


class Fusion:
    """Gives the joint wave a scale and a sign that outlast changes of the leading sensor."""

    def __init__(self) -> None:
        self.leader: Source | None = None
        # Per sensor: the factor that brings it to the joint scale, and its share of the sum.
        self._parts: dict[Source, tuple[float, float]] = {}

    @property
    def scale(self) -> float:
        """Return the factor that brings the leader's wave to the joint one."""
        return (abs(self._parts[self.leader][0]) if self.leader else 0.0) or 1.0

    @property
    def top_hz(self) -> float:
        return self.leader.top_hz if self.leader else TOP_HZ

    @property
    def kind(self) -> type[Block] | None:
        return type(self.leader.block) if self.leader else None

    def weigh(self, sources: list[Source], joint: Floats) -> None:
        """Choose the shares anew. `joint` is the sum so far, which the new one must continue."""
        if len(sources) == 1 and self.leader in (None, sources[0]):
            self.leader, self._parts = sources[0], {sources[0]: (1.0, 1.0)}
            return
        live = [s for s in sources if s.valid[-GRID_HZ:].any() and s.wave[-_JUDGED_STEPS:].any()]
        if not live:
            return
        judged = {source: self._judge(source) for source in live}
        leader = max(live, key=lambda source: judged[source][0])
        hz = judged[leader][1]
        count = min(_JUDGED_STEPS, *(len(source.wave) for source in live))
        bands = {s: Wave(s.wave[-count:]).band(0.6 * hz, 1.5 * hz) for s in live}
        factor = self._parts.get(leader, (1.0, 0.0))[0]
        if leader is not self.leader and len(joint) >= count and joint[-count:].any():
            so_far = Wave(joint[-count:]).band(0.6 * hz, 1.5 * hz)
            factor = _match(bands[leader], so_far)[0] or 1.0
        self.leader, self._parts = leader, {}
        for source in live:
            match, agreement = _match(bands[source], bands[leader])
            if source is leader or agreement >= _MIN_AGREEMENT:
                rest = Wave(source.wave[-count:]).band(2.5 * hz, 5.0 * hz)
                noise = rest.var() / max(bands[source].var(), 1e-300)
                self._parts[source] = (match * factor, agreement**4 / (noise + 0.02))

    def _judge(self, source: Source) -> tuple[float, float]:
        wave = source.wave[-_JUDGED_STEPS:]
        rhythm = find_breathing(wave, source.top_hz)
        merit = max(rhythm.evidence, 0.0)
        if rhythm.evidence >= SURE:
            merit *= _TRUST.get(type(source.block), 1.0)
            if type(source.block) not in _TRUST and is_steady(wave, rhythm.hz, source.top_hz):
                merit *= _STEADY_TRUST
        return merit * (_LEAD_KEPT if source is self.leader else 1.0), rhythm.hz

    def sum(self, count: int) -> tuple[Floats, Mask]:
        """Return the last `count` steps of the joint wave, and where any sensor gave them."""
        if self.leader and len(self._parts) == 1 and len(self.leader.wave) >= count:
            factor = self._parts[self.leader][0]
            return factor * self.leader.wave[-count:], self.leader.valid[-count:]
        total, shares = np.zeros(count), np.zeros(count)
        for source, (factor, share) in self._parts.items():
            held = min(count, len(source.wave))
            total[count - held :] += factor * share * source.wave[-held:]
            shares[count - held :] += share * source.valid[-held:]
        return total / np.maximum(shares, 1e-300), shares > 0


def _match(wave: Floats, target: Floats) -> tuple[float, float]:
    """Return the factor that gives `wave` the size and sign of `target`, and their agreement."""
    size, target_size, product = float(wave @ wave), float(target @ target), float(wave @ target)
    if size == 0 or target_size == 0:
        return 0.0, 0.0
    factor = float(np.copysign((target_size / size) ** 0.5, product))
    return factor, abs(product) / (size * target_size) ** 0.5
