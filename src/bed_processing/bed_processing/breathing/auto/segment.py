"""A segment: the time that a person lies in one way, and all that is learned about it."""

import math
from collections.abc import Mapping

import numpy as np

from bed_common.results import BreathingRate, ConfidenceMap, Event, Reason
from bed_common.samples import Block, Pressure, Values
from bed_processing.breathing.auto.apneas import APNEA_ENDS_ABOVE, MAX_APNEA_S, ApneaFinder
from bed_processing.breathing.auto.breaths import Breaths
from bed_processing.breathing.auto.depths import DepthGauge
from bed_processing.breathing.auto.fusion import Fusion
from bed_processing.breathing.auto.machines import is_steady
from bed_processing.breathing.auto.quality import Model, quality
from bed_processing.breathing.auto.rhythm import (
    LIKELY,
    SPANS,
    SURE,
    find_breathing,
    is_near,
)
from bed_processing.breathing.auto.sensor import Batch
from bed_processing.breathing.auto.source import YOUNG_STEPS, Source
from bed_processing.breathing.auto.spectrum import GRID_HZ, MAX_HZ, MIN_HZ, Wave
from bed_processing.breathing.auto.tracking import Tracker, Witnesses
from bed_processing.breathing.context import ROW_S, SOURCES
from bed_processing.dsp.arrays import Floats, Mask

# Breaths are timed in this much: six of the slowest.
_WAVE_STEPS = 90 * GRID_HZ
# Weights are fitted at every batch while they still improve quickly, and then at these spacings.
_EAGER_STEPS = 50 * GRID_HZ
_SEEKING_STEPS = 20 * GRID_HZ
_REFIT_STEPS = 180 * GRID_HZ
# A rhythm with this many times the power of the noise gains nothing from better weights.
_CLEAR = 100.0
_CLEAR_REFIT_STEPS = 300 * GRID_HZ
# A rhythm with this many times the power of the noise is searched for at this spacing only,
# as long as the breaths keep its pace.
_CALM_OVER_NOISE = 8.0
_SEARCH_EVERY_S = 30.0
# A row waits for this much after its end. Less will do for a rhythm that is known and not slow.
LOOK_AHEAD_S, _CALM_LOOK_AHEAD_S = 13, 8
# Noise is taken for a sure rhythm every few hours, but stays short of this evidence.
_PROVEN = 20.0
# The depth of a second is settled once the filters have this much after it.
_DEPTH_LAG_S = 5
_WARM_UP_S = 30.0
# A rhythm that is sure of a new rate in this many batches in a row is the usual one from then on.
_CHANGED_BATCHES = 2
# An apnea this long is searched for shallow breaths, down to this share of the usual depth.
_SHALLOW_AFTER_S = 40.0
_SHALLOW_ABOVE = 0.04
# The heart beats no slower, so a slower rhythm in an apnea may be breathing.
_SLOWEST_HEART_HZ = 0.55
# Depths wait this long for the first rhythm, which gives their band.
_BACKLOG_S = 60


class Segment:
    """Takes batches from `start_s`, and answers for any recent time within them.

    The segment `before` a movement hands on what holds for the person, however they lie.
    """

    def __init__(self, start_s: float, before: "Segment | None" = None) -> None:
        self.start_s = start_s
        self._age, self.end_s = 0, start_s
        self._fitted_age = 0
        self._sources: dict[type[Block], Source] = {}
        self._fusion = Fusion()
        self._steps: Floats = np.zeros(0)
        self._valid: Mask = np.zeros(0, bool)
        self._wave = Wave(np.zeros(1))
        self._breaths: Breaths | None = None
        self._witnesses = Witnesses()
        self._tracker: Tracker = Tracker(start_s, before._tracker if before else None)
        self._proven_s = start_s if before and before.proven else -math.inf
        self._changed_for, self._searched_s = 0, -math.inf
        self._gauge = DepthGauge()
        self._apneas: ApneaFinder = ApneaFinder(start_s, before._apneas if before else None)

    @property
    def settled(self) -> bool:
        """Tell whether the weights have been learned, and no apnea is open."""
        return self._age > _EAGER_STEPS and not self._apneas.in_apnea

    @property
    def steady(self) -> bool:
        """Tell whether breaths are also being counted, at the usual rate."""
        return self.settled and self._tracker.trusted and not self._changed_for

    @property
    def _calm(self) -> bool:
        """Tell whether the rhythm is also sure, and far above the noise."""
        rhythm = self._tracker.rhythm
        clear = self.proven and rhythm.evidence >= SURE and rhythm.over_noise > _CALM_OVER_NOISE
        return clear and self.steady

    @property
    def look_ahead_s(self) -> float:
        """Return how much must follow a row, so that the breaths around it are whole."""
        quick = self._calm and self._tracker.rhythm.hz * _CALM_LOOK_AHEAD_S > 1.5
        return _CALM_LOOK_AHEAD_S if quick else LOOK_AHEAD_S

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
        self.end_s = self.start_s + self._age / GRID_HZ
        for kind, (block, _, rate_hz) in batches.items():
            if kind not in self._sources:
                self._sources[kind] = Source(block)
            self._sources[kind].describe(block, rate_hz)
        for kind, source in self._sources.items():
            source.add(batches[kind][1] if kind in batches else None, usable)
        self._join(len(usable))
        # Breaths from before a lost signal would still show in the longest span.
        since_lost_s = self.end_s - self._apneas.lost_s + MAX_APNEA_S / 2
        steps = self._steps[-round(min(since_lost_s * GRID_HZ, SPANS[-1])) :]
        stopped = self._apneas.in_apnea or self._apneas.lost_s > self._tracker.sure_s
        if not (self._calm and self.end_s - self._searched_s < _SEARCH_EVERY_S):
            self._searched_s = self.end_s
            self._tracker.update(self.end_s, steps, self._fusion, witnesses, stopped=stopped)
        if self._tracker.rhythm.evidence >= (SURE if witnesses.mat else _PROVEN):
            self._proven_s = self.end_s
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

    def rate(self, time_s: float, model: Model) -> BreathingRate:
        """Return the rate around `time_s`, or why there is none."""
        leader, reason = self._fusion.leader, Reason.WEAK_SIGNAL
        if self._apneas.apnea_at(time_s):
            reason = Reason.BREATHING_PAUSE
        elif leader and self._tracker.trusted and not self._apneas.shallow_at(time_s):
            self._breaths = self._breaths or Breaths(self._wave, self._valid, self._tracker.rhythm)
            per_minute, span_s, predictors = self._breaths.count(self._index(time_s))
            if not is_near(per_minute / 60, self._tracker.rhythm.hz):
                self._searched_s = -math.inf
            in_range = MIN_HZ <= per_minute / 60 <= min(MAX_HZ, 0.9 * leader.top_hz)
            if in_range and not self._witnesses.is_heart(per_minute):
                return BreathingRate(
                    time_s=time_s,
                    quality=quality(model(time_s, predictors)),
                    span_s=span_s,
                    per_minute=per_minute,
                    method="auto",
                    source=SOURCES[type(leader.block)],
                )
        if self._age < _WARM_UP_S * GRID_HZ and reason is Reason.WEAK_SIGNAL:
            reason = Reason.WARMING_UP
        return BreathingRate(time_s=time_s, span_s=ROW_S, reason=reason, method="auto")

    def fill(self, start_s: float, values: Values) -> bool:
        """Write this segment's part of a waveform, and tell whether it has shown any breathing."""
        shift = round(self._index(start_s))
        first, stop = max(shift, 0), min(shift + len(values), len(self._valid))
        if first >= stop or not self._breathing_seen():
            return False
        hz, valid = self._tracker.usual_hz, self._valid[first:stop]
        fastest_hz = max(hz, self._tracker.rhythm.hz)
        level = self._wave.band(max(0.3 * hz, 0.03), min(3.0 * fastest_hz, 1.5))
        np.copyto(values[first - shift : stop - shift], level[first:stop], where=valid)
        return bool(np.count_nonzero(valid))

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
        sure = self._tracker.rhythm.evidence >= SURE
        spacing = min(_REFIT_STEPS, self._age // 3) if sure else _SEEKING_STEPS
        if sure and self._tracker.rhythm.over_noise > _CLEAR:
            spacing = min(_CLEAR_REFIT_STEPS, self._age // 2)
        due = self._age <= _EAGER_STEPS or self._age - self._fitted_age >= spacing
        leader = self._fusion.leader
        leaderless = leader is None or not np.count_nonzero(leader.valid[-count:])
        # In an apnea there is nothing to learn from, and the weights would wander off.
        if (due and not self._apneas.in_apnea) or leaderless:
            self._fitted_age = self._age
            self._gauge.forget_noise()
            for source in sources:
                source.learn()
            so_far = np.concatenate((self._steps, np.zeros(count)))
            self._fusion.choose(sources, so_far)
        if young:
            self._steps, self._valid = self._fusion.latest(self._age)
        else:
            steps, valid = self._fusion.latest(count)
            self._steps = np.concatenate((self._steps, steps))[-SPANS[-1] :]
            self._valid = np.concatenate((self._valid, valid))[-_WAVE_STEPS:]
        self._wave, self._breaths = Wave(self._steps[-_WAVE_STEPS:]), None

    def _follow_change(self) -> list[Event]:
        """Take breathing of a new rate or depth as the usual one, lest it pass for an apnea."""
        rhythm, apneas = self._tracker.rhythm, self._apneas
        changed = rhythm.evidence >= SURE and not is_near(rhythm.hz, self._tracker.usual_hz)
        if changed and apneas.in_apnea:
            latest = self._wave.band(0.7 * rhythm.hz, 1.4 * rhythm.hz)[-SPANS[0] // 2 :]
            deep = apneas.share(np.ptp(latest)) > APNEA_ENDS_ABOVE
            changed = deep and rhythm.hz < _SLOWEST_HEART_HZ
        self._changed_for = self._changed_for + 1 if changed else 0
        if self._changed_for >= _CHANGED_BATCHES:
            self._tracker.adopt()
            self._gauge = DepthGauge()
            return apneas.start_anew(lost=True)
        evidence = self._breaths_within(apneas.open_for_s)
        apneas.doubted = evidence >= LIKELY
        return apneas.start_anew(lost=False) if evidence >= SURE else []

    def _breaths_within(self, seconds: float) -> float:
        """Return the evidence in those last seconds alone for a rhythm of no heart or machine."""
        if seconds < _SHALLOW_AFTER_S:
            return 0.0
        steps, top_hz = self._steps[-min(round(seconds) * GRID_HZ, SPANS[2]) :], self._fusion.top_hz
        found = find_breathing(steps, top_hz)
        if found.evidence >= LIKELY and found.hz >= _SLOWEST_HEART_HZ > self._tracker.usual_hz:
            found = find_breathing(steps, min(top_hz, _SLOWEST_HEART_HZ))
        if found.evidence < LIKELY or self._apneas.share(2 * found.amplitude) < _SHALLOW_ABOVE:
            return 0.0
        if is_near(found.hz, self._tracker.usual_hz):
            return found.evidence
        return 0.0 if is_steady(steps, found.hz, top_hz) else found.evidence

    def _breathing_seen(self) -> bool:
        return self._tracker.sure_s > self._apneas.lost_s

    def _find_apneas(self, until_s: float) -> list[Event]:
        if self._tracker.sure_s < self.start_s and not self._apneas.expects_breaths:
            self._apneas.next_s = max(self._apneas.next_s, until_s - _BACKLOG_S)
            return []
        first = round(self._index(self._apneas.next_s))
        at = range(first, round(self._index(until_s)), GRID_HZ)
        if not at or not np.count_nonzero(self._valid):
            return []
        depths = self._gauge.measure(
            self._wave, self._valid, self._tracker.usual_hz, self._fusion.top_hz, at
        )
        leader, proven = self._fusion.leader, self.proven and self._breathing_seen()
        load = leader.load if leader else math.nan
        return self._apneas.add(
            depths, self._witnesses, load, abs(self._fusion.factor), proven=proven
        )
