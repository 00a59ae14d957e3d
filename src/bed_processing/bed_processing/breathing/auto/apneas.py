"""Finds apneas and hypopneas in the depth of breathing.

A bed feels effort, not airflow or oxygen. An apnea here is a stop of effort, and a hypopnea a
dip in it; an obstructive apnea, in which the chest goes on working, shows as a hypopnea.
"""

import math
from array import array
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from bed_common.results import Event
from bed_processing.breathing.auto.depths import Depths
from bed_processing.breathing.auto.tracking import Witnesses
from bed_processing.dsp.arrays import quantile

# The clinical rules: an event lasts 10 s or more, and is judged against the two minutes before.
MIN_EVENT_S = 10.0
_BASELINE_S = 120
_MIN_BASELINE_S = 12
# The baseline is capped by that of a longer time, or calm after panting would be an event.
_LONG_BASELINE_S = 600
# Scorers ask for a 90% drop of airflow. The heart still shakes a still chest, so 85% is asked here.
_APNEA_BELOW = 0.15
_APNEA_MEAN_BELOW = 0.2
APNEA_ENDS_ABOVE = 0.35
# Noise alone gives a depth up to this many of its standard deviations, and on average this share
# of that.
_NOISE_DEPTH = 4.5
_MEAN_NOISE = 0.6
# Where noise reaches this share of the usual depth, an apnea cannot be told from breathing.
_MAX_NOISE = 0.45
# Without oximetry, a hypopnea is a drop by about half, and not by the 30% that is usual with it.
_HYPOPNEA_BELOW = 0.51
# Events come in runs. A lone dip is often a quiet time between two sighs, so it must fall further
# below the deep breaths, or else well below the median ones.
_FIRST_HYPOPNEA_BELOW = 0.2
_FIRST_BELOW_MEDIAN = 0.38
_RUN_S = 120.0
# In unstable breathing the deepest breaths are the baseline, as in the clinical rules.
_DEEP_BREATHS = 0.95
_USUAL = 0.6
# The breaths that end a hypopnea reach their depth within this.
_RECOVERY_S = 12
_PEAK_S = 3
# A longer dip is a new way of lying or breathing.
_MAX_HYPOPNEA_S = 70
# After a turn breaths may show at this share of their former depth.
_SHARE_AFTER_TURN = 0.3
# A chest at rest lies under one breath's depth below its mean. A lower level has lost its load.
_UNLOADED_DEPTHS = 2.0
# The level of breathing is the median of this many batches, some three minutes.
_FLOORS = 18
# Sleep apneas seldom last longer. Beyond it a lost sensor or a person who left is likelier, unless
# a mat still feels the body; then the apnea is kept up, ever less sure, while staff are called.
MAX_APNEA_S = 120.0
MAX_WITNESSED_APNEA_S = 900.0


@dataclass(slots=True)
class _Apnea:
    start_s: float
    end_s: float
    baseline: float
    noise: float
    # Whether the load left with the breaths: that is an exit or lost contact.
    unloaded: bool = False
    announced: bool = False
    depth_sum: float = 0.0
    seconds: int = 0

    @property
    def flat(self) -> bool:
        """Tell whether it is on average as flat as noise allows; if not, it is only a dip."""
        limit = math.hypot(_APNEA_MEAN_BELOW * self.baseline, _MEAN_NOISE * self.noise)
        return self.depth_sum <= limit * self.seconds


class ApneaFinder:
    """Takes the depth of consecutive seconds and gives events."""

    def __init__(self, start_s: float, before: "ApneaFinder | None" = None) -> None:
        self.next_s = start_s
        # Set while the open apnea may hold shallow breaths; it then grows no longer.
        self.doubted = False
        # The usual depth and the noise when breaths last showed, and the lowest levels they allow.
        self._usual: tuple[float, float] = before._usual if before else (math.nan, math.nan)
        self._floors: deque[float] = before._floors if before else deque(maxlen=_FLOORS)
        # The last baseline caps a new one, which may be made of movements, for five minutes.
        self._ceiling = math.inf
        # When an apnea was last given up as a lost signal.
        self.lost_s = -math.inf
        # The depths of the last seconds, and of those among them that had breaths.
        self._recent: list[float] = []
        self._breathing = array("d")
        self._apnea: _Apnea | None = None
        self._ended: deque[_Apnea] = deque(maxlen=4)
        self._free_from_s = start_s
        self._event_s = -math.inf
        self._witnesses = Witnesses()

    @property
    def in_apnea(self) -> bool:
        return self._apnea is not None

    @property
    def open_for_s(self) -> float:
        return self.next_s - self._apnea.start_s if self._apnea else 0.0

    @property
    def expects_breaths(self) -> bool:
        """Tell whether breaths were so clear before the last movement that they must show now."""
        depth, noise = self._usual
        return _MAX_NOISE * _SHARE_AFTER_TURN * depth > _NOISE_DEPTH * noise > 0

    def share(self, depth: float) -> float:
        """Return a depth as a share of that before the open apnea."""
        return depth / self._apnea.baseline if self._apnea else math.nan

    def start_anew(self, *, lost: bool) -> list[Event]:
        """End the open apnea and forget the baseline, since breathing now has another depth."""
        del self._breathing[:]
        self._ceiling = self._usual[0] if self._usual[0] > 0 else self._ceiling
        self._recent.clear()
        self._usual = (math.nan, math.nan)
        return self.close(lost=lost)

    def apnea_at(self, time_s: float) -> bool:
        """Tell whether an apnea covers that time."""
        for apnea in (*self._ended, self._apnea):
            if apnea and apnea.start_s <= time_s <= apnea.end_s and self._counts(apnea):
                return True
        return False

    def shallow_at(self, time_s: float) -> bool:
        """Tell whether the wave was too flat then to hold breaths, be it an apnea or not."""
        return self._apnea is not None and self._apnea.start_s <= time_s

    def add(
        self, depths: Depths, witnesses: Witnesses, load: float, scale: float, *, proven: bool
    ) -> list[Event]:
        """Take the next seconds, and a force sensor's `load`, whose unit is `scale` of a depth's.

        Noise has dips too, so events need breathing that was `proven` beyond all doubt.
        """
        self._witnesses = witnesses
        events: list[Event] = []
        del self._recent[:-_LONG_BASELINE_S], self._breathing[:-_LONG_BASELINE_S]
        baseline = math.nan
        if proven and len(self._breathing) >= _MIN_BASELINE_S:
            breathing = np.array(self._breathing)
            baseline = min(quantile(breathing[-_BASELINE_S:], _USUAL), quantile(breathing, _USUAL))
            if len(breathing) < _LONG_BASELINE_S / 2:
                baseline = min(baseline, self._ceiling)
            if self._apnea is None:
                self._usual = (baseline, depths.noise)
                self._floors.append(load - _UNLOADED_DEPTHS * baseline / scale)
        elif self.expects_breaths:
            # Less noise than before means that the wave has another scale.
            baseline = _SHARE_AFTER_TURN * self._usual[0] * min(depths.noise / self._usual[1], 1.0)
        recent, noise = self._recent, _NOISE_DEPTH * depths.noise
        clear = noise < _MAX_NOISE * baseline
        flat_below = math.hypot(_APNEA_BELOW * baseline, noise) if clear else 0.0
        for depth in depths.values:
            recent.append(depth)
            if self._apnea:
                events += self._follow_apnea(self._apnea, depth, depths.window_s / 2)
            elif depth >= flat_below:
                self._breathing.append(depth)
            elif depth < flat_below:
                start_s = max(self.next_s - depths.window_s / 2, self._free_from_s)
                self._apnea = _Apnea(start_s, self.next_s + depths.window_s / 2, baseline, noise)
            if self.lost_s == self.next_s:
                flat_below, proven = 0.0, False
            if proven and self._apnea is None and _recovers(recent):
                events += self._hypopnea(depths)
            self.next_s += 1.0
        if (apnea := self._apnea) is None:
            return events
        if self._floors and load < quantile(np.array(self._floors), 0.5):
            apnea.unloaded = not witnesses.mat and witnesses.heart_s < apnea.start_s + MIN_EVENT_S
        if apnea.unloaded and apnea.announced:
            apnea.announced = False
            events.append(replace(self._event(apnea, ongoing=False), quality=0.0))
        if self._counts(apnea):
            apnea.announced = True
            events.append(self._event(apnea, ongoing=True))
        return events

    def close(self, *, lost: bool = False) -> list[Event]:
        """End the open apnea. If the signal was `lost`, it is withdrawn with quality 0."""
        apnea, self._apnea = self._apnea, None
        if apnea is None:
            return []
        event = self._event(apnea, ongoing=False)
        if lost:
            event.quality = 0.0
            return [event] if apnea.announced else []
        if not self._counts(apnea):
            return []
        self._ended.append(apnea)
        self._free_from_s = self._event_s = apnea.end_s
        return [event]

    def _follow_apnea(self, apnea: _Apnea, depth: float, half_s: float) -> list[Event]:
        now_s = self.next_s
        if not depth <= math.hypot(APNEA_ENDS_ABOVE * apnea.baseline, 1.2 * apnea.noise):
            return self.close()
        if apnea.flat and not self.doubted:
            apnea.end_s = now_s + half_s
        apnea.depth_sum, apnea.seconds = apnea.depth_sum + depth, apnea.seconds + 1
        if self.open_for_s <= (MAX_WITNESSED_APNEA_S if self._witnesses.mat else MAX_APNEA_S):
            return []
        self.lost_s = self._free_from_s = now_s
        return self.start_anew(lost=True)

    def _counts(self, apnea: _Apnea) -> bool:
        long_enough = apnea.end_s - apnea.start_s >= MIN_EVENT_S
        return not apnea.unloaded and (apnea.announced or (long_enough and apnea.flat))

    @staticmethod
    def _event(apnea: _Apnea, *, ongoing: bool) -> Event:
        duration_s = apnea.end_s - apnea.start_s
        quality = (1.0 - apnea.noise / apnea.baseline) * min(1.0, 0.5 * MAX_APNEA_S / duration_s)
        return Event(
            time_s=apnea.start_s,
            kind="apnea",
            duration_s=duration_s,
            ongoing=ongoing,
            quality=quality,
        )

    def _hypopnea(self, depths: Depths) -> list[Event]:
        """Look back from the deepest breath of a recovery for the dip that it ended.

        A dip must have deeper breaths on both sides, so a lasting change of depth is no event.
        """
        peak, below = self._recent[-1 - _PEAK_S], _HYPOPNEA_BELOW
        history = np.array(self._recent[-_LONG_BASELINE_S:-_PEAK_S])
        before = history[:-_RECOVERY_S]
        before = before[np.isfinite(before)]
        if len(before) < _MIN_BASELINE_S:
            return []
        deepest = quantile(before[-_BASELINE_S:], _DEEP_BREATHS)
        baseline = min(peak, deepest, quantile(before, _DEEP_BREATHS))
        if _NOISE_DEPTH * depths.noise > _MAX_NOISE * baseline:
            return []
        if self.next_s - self._event_s >= _RUN_S and baseline > 0:
            median = min(quantile(before[-_BASELINE_S:], 0.5), quantile(before, 0.5), baseline)
            below = max(_FIRST_HYPOPNEA_BELOW, _FIRST_BELOW_MEDIAN * median / baseline)
        low = history < below * baseline
        if not low[-_RECOVERY_S:].any():
            return []
        stop = len(low) - int(low[::-1].argmax())
        # One deeper breath does not end a dip; one near the baseline does.
        breaks = np.flatnonzero(~(history[:stop] < 0.5 * (1 + below) * baseline))
        if not len(breaks):
            return []
        start = int(breaks[-1] + low[breaks[-1] : stop].argmax())
        first_s = self.next_s - _PEAK_S - len(history) + 1
        start_s = max(first_s + start - depths.window_s / 2, self._free_from_s)
        end_s = first_s + stop - 1 + depths.window_s / 2
        long_enough = low[start:stop].sum() + depths.window_s / 2 >= MIN_EVENT_S
        if not long_enough or not MIN_EVENT_S <= end_s - start_s <= _MAX_HYPOPNEA_S:
            return []
        if first_s + start < self._free_from_s - depths.window_s:
            return []
        self._free_from_s = self._event_s = end_s
        drop = 1.0 - float(history[start:stop].mean()) / baseline
        return [Event(time_s=start_s, kind="hypopnea", duration_s=end_s - start_s, quality=drop)]


def _recovers(depths: list[float]) -> bool:
    """Tell whether the depth had a peak `_PEAK_S` ago, well above the seconds before it."""
    if len(depths) < 2 * _MIN_BASELINE_S + _PEAK_S or depths[-_PEAK_S] > depths[-1 - _PEAK_S]:
        return False
    peak = depths[-1 - _PEAK_S]
    # Unseen seconds are NaN, which `min` and `max` pass over after a first number.
    if max(peak, *depths[-1 - 2 * _PEAK_S :]) > peak:
        return False
    return min(peak, *depths[-_PEAK_S - _RECOVERY_S : -_PEAK_S]) < _HYPOPNEA_BELOW * peak
