"""A heart or breathing rate that stays out of range."""

import math
from collections import deque
from statistics import median

from bed_alerts.episode import Episode, Finding, Transitions, lasted_text
from bed_alerts.settings import RangeSettings
from bed_common.results import Rate

# An episode ends after this long inside the range, by this share of the nearer limit.
RECOVERED_S = 120.0
RECOVERED_MARGIN = 0.04
# A reading in range outweighs two outside it, so scattered errors never add up to an alert.
IN_RANGE_WEIGHT = 2.0
# Someone who is unwell is restless, so rates must raise an alert when known a third of the time.
UNKNOWN_WEIGHT = 0.25
# A rate that swings from one limit to the other is no better for it.
OTHER_SIDE_WEIGHT = 0.5
# Rates come at least this often. A longer step is a gap, which is no evidence.
RATE_STEP_S = 5.0
# The text gives the median of this span, so that a few wrong readings are no worsening.
MEDIAN_S = 30.0
# The text follows the rate when it has moved by this share.
SHOWN_STEP = 0.03
# A marked worsening, as a ratio: about one band of the National Early Warning Score 2.
MARKED = {"heart_rate": 1.15, "breathing_rate": 1.25}


class _Limit:
    """The episode beyond one of the two limits. `sign` is 1 for the upper, and -1 for the lower."""

    def __init__(self, kind: str, sign: int) -> None:
        self._kind, self.sign = kind, sign
        self._name, self._side = kind.replace("_", " ").capitalize(), ("below", "above")[sign > 0]
        self.cause = f"{kind}:{self._side}"
        self.episode = Episode(RECOVERED_S, IN_RANGE_WEIGHT)
        self._readings: deque[tuple[float, float]] = deque(maxlen=round(MEDIAN_S))
        self.shown = math.nan

    @property
    def stirred(self) -> bool:
        return bool(self.episode.count_s or self.episode.finding)

    def of(self, settings: RangeSettings) -> float:
        return settings.high_per_minute if self.sign > 0 else settings.low_per_minute

    def beyond(self, rate: Rate, seconds: float, settings: RangeSettings) -> Transitions:
        self._readings.append((rate.time_s, rate.per_minute))
        recent = [value for at_s, value in self._readings if abs(rate.time_s - at_s) < MEDIAN_S]
        value, settled = median(recent), len(recent) >= 3 or math.isnan(self.shown)
        if self.episode.finding is None or (
            settled and not abs(value - self.shown) < SHOWN_STEP * value
        ):
            self.shown = value
        after_s = settings.after_s
        lasted = lasted_text(self.episode.lasted_s(rate.time_s, after_s), after_s)
        text = (
            f"{self._name} {self.shown:.0f}/min, {self._side} {self.of(settings):g} for {lasted}."
        )
        severity = self.sign * math.log(max(self.shown, 1.0), MARKED[self._kind])
        finding = Finding(self.cause, text, rate.time_s, severity)
        return self.episode.holds(finding, seconds, after_s)

    def inside(self, seconds: float) -> Transitions:
        found, finding = self.episode.absent(seconds), self.episode.finding
        if finding is None or self.episode.count_s < MEDIAN_S or " was " in finding.text:
            return found
        past = finding.text.replace(self._name, f"{self._name} was", 1)
        return found + self.episode.ease(f"{past} It is back in range.")


class RateRange:
    def __init__(self, kind: str) -> None:
        self._limits = _Limit(kind, -1), _Limit(kind, 1)
        self.episodes = {limit.cause: limit.episode for limit in self._limits}
        self._last_s = self._known_s = -math.inf

    def see(self, rate: Rate, settings: RangeSettings) -> Transitions:
        step_s, self._last_s = abs(rate.time_s - self._last_s), rate.time_s
        seconds, value = min(step_s, RATE_STEP_S), rate.per_minute
        known = math.isfinite(value)
        if known:
            self._known_s = rate.time_s
        low, high = settings.low_per_minute, settings.high_per_minute
        found: Transitions = ()
        below, above = self._limits
        if not (value < low or value > high or below.stirred or above.stirred):
            return found
        for limit, other in (self._limits, self._limits[::-1]):
            episode = limit.episode
            # The first rate after a start follows no gap that is known.
            if math.isfinite(step_s):
                episode.fade(UNKNOWN_WEIGHT * (step_s - seconds))
            if not known:
                episode.fade(UNKNOWN_WEIGHT * seconds)
                found += episode.ease() if rate.time_s - self._known_s > RECOVERED_S else ()
            elif limit.sign * (value - limit.of(settings)) > 0:
                new = episode.finding is None
                found += limit.beyond(rate, seconds, settings)
                if new and episode.finding is not None:
                    found += other.episode.end()
            elif low * (1 + RECOVERED_MARGIN) <= value <= high * (1 - RECOVERED_MARGIN):
                found += limit.inside(seconds)
            else:
                episode.fade(seconds if low <= value <= high else OTHER_SIDE_WEIGHT * seconds)
                found += episode.ease()
        return found

    def reconsider(self, settings: RangeSettings) -> Transitions:
        found: Transitions = ()
        for limit in self._limits:
            if limit.sign * (limit.shown - limit.of(settings)) <= 0:
                found += limit.episode.end()
        return found
