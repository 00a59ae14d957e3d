"""A segment: the time that a person lies in one way, and all that is learned about it."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bed_common.results import BreathingRate, ConfidenceMap, Event, Reason
from bed_common.samples import Block, GivenBreathing, Pressure, Waveform
from bed_processing.breathing.auto.apneas import MAX_APNEA_S, ApneaFinder
from bed_processing.breathing.auto.breaths import Count, count_breaths
from bed_processing.breathing.auto.depths import DepthGauge
from bed_processing.breathing.auto.fusion import Fusion
from bed_processing.breathing.auto.machines import is_staircase, is_steady, may_be_hum
from bed_processing.breathing.auto.rhythm import (
    JUMP,
    LIKELY,
    SPANS,
    SURE,
    Rhythm,
    find_breathing,
    held_to,
)
from bed_processing.breathing.auto.sensor import Batch
from bed_processing.breathing.auto.source import YOUNG_STEPS, Source
from bed_processing.breathing.auto.spectrum import GRID_HZ, MAX_HZ, MIN_HZ, TOP_HZ, Wave
from bed_processing.breathing.context import ROW_S, SOURCES
from bed_processing.dsp.arrays import Floats, Mask

# Breaths are timed in this much: six of the slowest.
_WAVE_STEPS = 90 * GRID_HZ
# Weights are fitted at every batch while they still improve quickly, and then at these spacings.
_EAGER_STEPS = 50 * GRID_HZ
_SEEKING_STEPS = 20 * GRID_HZ
_REFIT_STEPS = 90 * GRID_HZ
# A rhythm with this many times the power of the noise gains nothing from better weights.
_CLEAR = 100.0
_CLEAR_REFIT_STEPS = 300 * GRID_HZ
# A sure rhythm lets a merely likely one count for this long.
_HOLD_S = 60.0
# Breathing between apneas is too ragged to be sure of often, so events are sought for this long.
_SEEN_S = 3600.0
# Noise is taken for a sure rhythm every few hours, but stays short of this evidence.
_PROVEN = 20.0
# The depth of a second is settled once the filters have this much after it.
_DEPTH_LAG_S = 5
_WARM_UP_S = 30.0
# A rate this near the heart's is taken for the heart's.
_HEART_TOLERANCE = 0.06
# A rhythm that strays in this many batches in a row is a person's, and stays so for a while even
# if deep sleep makes it steady.
_UNSTEADY_BATCHES = 3
_ALIVE_S = 300.0
# A rhythm that is sure of a new rate in this many batches in a row is the usual one from then on.
_CHANGED_BATCHES = 2
# The heart beats no slower, so a slower rhythm in an apnea may be breathing.
_SLOWEST_HEART_HZ = 0.55
# Depths wait this long for the first rhythm, which gives their band.
_BACKLOG_S = 60
# The doubts at which a count is no longer given; see `Count`.
MAX_UNEVENNESS = 0.7
MAX_SWING_SPREAD = 1.3
MAX_CLUTTER = 0.7


@dataclass(frozen=True, slots=True)
class Witnesses:
    """What else says that a person is there: a mat under the body, or recent heart rates."""

    mat: bool = False
    heart_per_minute: Sequence[float] = ()

    def is_heart(self, per_minute: float) -> bool:
        return any(
            abs(per_minute / heart - 1) < _HEART_TOLERANCE for heart in self.heart_per_minute
        )


class Segment:
    """Takes batches from `start_s`, and answers for any recent time within them."""

    def __init__(self, start_s: float, *, proven: bool = False) -> None:
        self.start_s = start_s
        self._age = 0
        self._fitted_age = 0
        self._sources: dict[type[Block], Source] = {}
        self._fusion = Fusion()
        self._steps: Floats = np.zeros(0)
        self._valid: Mask = np.zeros(0, bool)
        self._wave = Wave(np.zeros(1))
        self._witnesses = Witnesses()
        self._rhythm = Rhythm()
        self._sure_s, self._sure_hz = -math.inf, math.nan
        self._alive_s = -math.inf
        self._proven_s = start_s if proven else -math.inf
        self._unsteady_for = 0
        self._recent_hz: deque[float] = deque(maxlen=36)
        self._changed_for = 0
        self._gauge = DepthGauge()
        self._apneas = ApneaFinder(start_s)

    @property
    def end_s(self) -> float:
        return self.start_s + self._age / GRID_HZ

    @property
    def settled(self) -> bool:
        """Tell whether the weights have been learned, and no apnea is open."""
        return self._age > _EAGER_STEPS and not self._apneas.in_apnea

    @property
    def proven(self) -> bool:
        """Tell whether this person's breathing has shown beyond doubt, and was not lost since."""
        return self._proven_s > self._apneas.lost_s

    def add(
        self,
        batches: Mapping[type[Block], tuple[Block, Batch, float]],
        usable: Mask,
        witnesses: Witnesses,
    ) -> list[Event]:
        """Take each sensor's description, batch and sample rate; return the events now known."""
        self._witnesses = witnesses
        self._age += len(usable)
        for kind, (block, _, rate_hz) in batches.items():
            source = self._sources.setdefault(kind, Source(block))
            source.block, source.rate_hz = block, rate_hz
        for kind, source in self._sources.items():
            source.add(batches[kind][1] if kind in batches else None, usable)
        self._join(len(usable))
        self._rhythm = self._search()
        if self.end_s - self._sure_s <= _HOLD_S:
            self._rhythm = held_to(self._rhythm, self._sure_hz)
        if self._rhythm.evidence >= LIKELY and not self._is_machine():
            if self._rhythm.evidence >= SURE:
                self._sure_s, self._sure_hz = self.end_s, self._rhythm.hz
            if self._rhythm.evidence >= _PROVEN:
                self._proven_s = self.end_s
            if self.end_s - self._sure_s <= _HOLD_S and not self._apneas.in_apnea:
                self._recent_hz.append(self._rhythm.hz)
        else:
            self._rhythm = Rhythm(self._rhythm.hz)
        if self._age < 20 * GRID_HZ:
            return []
        return self._follow_change() + self._find_apneas(self.end_s - _DEPTH_LAG_S)

    def close(self, *, lost: bool = False) -> list[Event]:
        """Return the last events. If the signal was `lost`, an open apnea is withdrawn."""
        events = [] if lost else self._find_apneas(self.end_s - 2)
        return [event for event in events if not event.ongoing] + self._apneas.close(lost=lost)

    def doubt_apnea(self) -> list[Event]:
        """Withdraw an open apnea, since the sensor has stuck or fallen silent in it."""
        return self._apneas.close(lost=True)

    def rate(self, time_s: float) -> BreathingRate:
        """Return the rate around `time_s`, or why there is none."""
        rate = BreathingRate(time_s=time_s, span_s=ROW_S, method="auto")
        if self._apneas.apnea_at(time_s):
            rate.reason = Reason.BREATHING_PAUSE
            return rate
        young = self.end_s - self.start_s < _WARM_UP_S
        rate.reason = Reason.WARMING_UP if young else Reason.WEAK_SIGNAL
        leader, rhythm = self._fusion.leader, self._rhythm
        if leader is None or rhythm.evidence < LIKELY or self.end_s - self._sure_s > _HOLD_S:
            return rate
        count = count_breaths(self._wave, self._valid, rhythm, self._index(time_s))
        if (quality := self._quality(count)) > 0 and not self._apneas.shallow_at(time_s):
            rate.per_minute, rate.span_s = count.per_minute, count.span_s
            rate.quality, rate.reason = quality, Reason.NONE
            rate.source = SOURCES[type(leader.block)]
        return rate

    def fill(self, waveform: Waveform) -> None:
        """Write this segment's part of the waveform, if it has lately shown breathing."""
        if not self._breathing_seen():
            return
        index = np.rint(self._index(float(waveform.times_s[0])) + np.arange(len(waveform)))
        inside = np.flatnonzero((index >= 0) & (index < len(self._valid)))
        inside = inside[self._valid[index[inside].astype(int)]]
        hz = self._usual_hz()
        level = self._wave.band(max(0.3 * hz, 0.03), min(3.0 * max(hz, self._rhythm.hz), 1.5))
        waveform.values[inside] = level[index[inside].astype(int)]

    def confidence_map(self) -> ConfidenceMap | None:
        source = self._sources.get(Pressure)
        if source is None or source.weights is None:
            return None
        values = source.weights.confidence.reshape(source.block.values.shape[1:])
        # In noise some cells always look best; they count only once a rhythm is sure.
        values = values * np.float32(self._breathing_seen())
        values[np.isnan(source.block.values[-1])] = np.nan
        middle_s = self.end_s - len(source.wave) / GRID_HZ / 2
        return ConfidenceMap(time_s=middle_s, values=values, method="auto")

    def _index(self, time_s: float) -> float:
        return len(self._valid) + (time_s - self.end_s) * GRID_HZ

    def _join(self, count: int) -> None:
        """Add the sensors' newest steps to the joint wave, and refit the weights when due."""
        sources = list(self._sources.values())
        young = self._age <= YOUNG_STEPS
        sure = self._rhythm.evidence >= SURE
        spacing = min(_REFIT_STEPS, self._age // 3) if sure else _SEEKING_STEPS
        if sure and self._rhythm.over_noise > _CLEAR:
            spacing = min(_CLEAR_REFIT_STEPS, self._age // 2)
        due = self._age <= _EAGER_STEPS or self._age - self._fitted_age >= spacing
        leader = self._fusion.leader
        leaderless = leader is None or not leader.valid[-count:].any()
        # In an apnea there is nothing to learn from, and the weights would wander off.
        if (due and not self._apneas.in_apnea) or leaderless:
            self._fitted_age = self._age
            for source in sources:
                source.learn()
            so_far = np.concatenate((self._steps, np.zeros(count)))
            self._fusion.weigh(sources, so_far)
        if young:
            self._steps, self._valid = self._fusion.sum(self._age)
        else:
            steps, valid = self._fusion.sum(count)
            self._steps = np.concatenate((self._steps, steps))[-SPANS[-1] :]
            self._valid = np.concatenate((self._valid, valid))[-_WAVE_STEPS:]
        self._wave = Wave(self._steps[-_WAVE_STEPS:])

    def _search(self) -> Rhythm:
        # Breaths from before a lost signal would still show in the longest span.
        since_lost_s = self.end_s - self._apneas.lost_s + MAX_APNEA_S / 2
        steps = self._steps[-round(min(since_lost_s * GRID_HZ, SPANS[-1])) :]
        found = find_breathing(steps, self._top_hz(), self._usual_hz())
        if self._witnesses.is_heart(60 * found.hz):
            return find_breathing(steps, round(0.7 * found.hz, 1), self._usual_hz())
        return found

    def _top_hz(self) -> float:
        return self._fusion.leader.top_hz if self._fusion.leader else TOP_HZ

    def _is_machine(self) -> bool:
        """Tell a pump or hum by its constant tone, unless something vouches for a person.

        A ventilator is as constant, so a body on the mat or a heart beat overrules the test.
        """
        leader, hz = self._fusion.leader, self._rhythm.hz
        if is_staircase(self._steps, self._rhythm):
            return True
        if self._witnesses.mat:
            self._alive_s = self.end_s
        if leader is None or self._witnesses.mat or self._witnesses.heart_per_minute:
            return False
        expected = isinstance(leader.block, GivenBreathing) or leader.loaded
        if expected and not may_be_hum(self._rhythm, leader.rate_hz):
            return False
        if self.end_s - self._alive_s < _ALIVE_S:
            return False
        steady = all(is_steady(self._steps[-span:], hz, leader.top_hz) for span in SPANS[1::2])
        self._unsteady_for = 0 if steady else self._unsteady_for + 1
        if self._unsteady_for >= _UNSTEADY_BATCHES:
            self._alive_s = self.end_s
        return steady

    def _follow_change(self) -> list[Event]:
        """Take breathing of a new rate or depth as the usual one, lest it pass for an apnea."""
        rhythm, apneas = self._rhythm, self._apneas
        changed = rhythm.evidence >= SURE and not 1 / JUMP < rhythm.hz / self._usual_hz() < JUMP
        if changed and apneas.in_apnea:
            latest = self._wave.band(0.7 * rhythm.hz, 1.4 * rhythm.hz)[-SPANS[0] // 2 :]
            changed = rhythm.hz < _SLOWEST_HEART_HZ and apneas.refutes_apnea(np.ptp(latest))
        self._changed_for = self._changed_for + 1 if changed else 0
        if self._changed_for >= _CHANGED_BATCHES:
            self._recent_hz.clear()
            self._recent_hz.extend([rhythm.hz] * _CHANGED_BATCHES)
            self._gauge = DepthGauge()
            return apneas.start_anew(lost=True) if apneas.in_apnea else []
        if (quiet_s := apneas.shallow_for_s()) and self._holds_breaths(quiet_s):
            return apneas.start_anew(lost=False)
        return []

    def _holds_breaths(self, seconds: float) -> bool:
        """Tell whether those last seconds, taken alone, have a rhythm of no heart or machine."""
        steps = self._steps[-min(round(seconds) * GRID_HZ, SPANS[2]) :]
        found = find_breathing(steps, self._top_hz())
        if found.evidence < SURE:
            return False
        if 1 / JUMP < found.hz / self._usual_hz() < JUMP:
            return True
        return found.hz < _SLOWEST_HEART_HZ and not is_steady(steps, found.hz, self._top_hz())

    def _breathing_seen(self) -> bool:
        if self._apneas.in_apnea:
            return True
        return self.end_s - self._sure_s <= _SEEN_S and self._sure_s > self._apneas.lost_s

    def _usual_hz(self) -> float:
        return sorted(self._recent_hz)[len(self._recent_hz) // 2] if self._recent_hz else 0.25

    def _find_apneas(self, until_s: float) -> list[Event]:
        if not self._recent_hz:
            self._apneas.next_s = max(self._apneas.next_s, until_s - _BACKLOG_S)
            return []
        first = round(self._index(self._apneas.next_s))
        at = range(first, round(self._index(until_s)), GRID_HZ)
        if not at or not self._valid.any():
            return []
        depths = self._gauge.measure(self._wave, self._valid, self._usual_hz(), self._top_hz(), at)
        return self._apneas.add(
            depths,
            breathing_seen=self._breathing_seen(),
            proven=self._witnesses.mat or self.proven,
            witnessed=self._witnesses.mat,
        )

    def _quality(self, count: Count) -> float:
        if not MIN_HZ <= count.per_minute / 60 <= min(MAX_HZ, 0.9 * self._top_hz()):
            return 0.0
        if self._witnesses.is_heart(count.per_minute):
            return 0.0
        doubt = max(
            count.unevenness / MAX_UNEVENNESS,
            count.swing_spread / MAX_SWING_SPREAD,
            count.clutter / MAX_CLUTTER,
        )
        if doubt >= 1:
            return 0.0
        return (1 - 0.8 * doubt**2) * min(1.0, 0.4 + 0.3 * self._rhythm.evidence / SURE)
