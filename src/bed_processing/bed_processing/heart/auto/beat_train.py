"""The beats that the leading template finds in its window, and the rates that they make."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from bed_processing.dsp.arrays import Floats
from bed_processing.dsp.peaks import refined_peaks
from bed_processing.heart.auto.rhythm import SHORTEST
from bed_processing.heart.auto.template import Match
from bed_processing.heart.auto.whitening import FEATURE_HZ

# A beat's chance is gathered from this many samples to either side.
_NEAR = 3
_GATHER = np.ones(2 * _NEAR + 1)
_SMOOTH = np.bartlett(2 * _NEAR + 3)
_AROUND = np.arange(-1, 2)
# A less likely beat adds its share to the count, but marks no time.
LEAST_CHANCE = 0.3
# Where the weight is lower, beats are guessed from the rhythm. An interval with more than a moment
# of that is left out of the rate.
BLIND_WEIGHT = 0.3
BLIND_S = 0.2
# Signs of a doubled rate count only beyond this many deviations of their noise.
DEVIATIONS = 1.5
# Beats differ in size by this much even without noise.
SIZE_SPREAD = 0.1


class BeatTrain:
    """Beats at `times_s`, each with its `chances`, `sizes` and the expected `counts` up to it."""

    def __init__(self, match: Match, end_s: float) -> None:
        beats = match.alignment.beats
        self._start_s = end_s - len(beats) / FEATURE_HZ
        near = np.correlate(beats, _GATHER, "same")
        smooth = np.correlate(beats, _SMOOTH, "same")
        highest = maximum_filter1d(smooth, 2 * SHORTEST - 5, output=np.empty(len(smooth)))
        peaks = (smooth == highest) & (near > LEAST_CHANCE) & (match.weights > 0)
        peaks[1:] &= smooth[1:] > smooth[:-1]
        edge = _NEAR + 2
        places = peaks[edge:-edge].nonzero()[0] + edge
        tops = places - 1 + match.sizes[places[:, None] + _AROUND].argmax(axis=1)
        doubts = beats * np.maximum(1 - near, 0)
        # The share of the window's beats that are doubtful though nothing hides them.
        self.doubtful_share = float(doubts @ match.weights / (beats @ match.weights + 1e-6))
        blind_s = (match.weights < BLIND_WEIGHT) / FEATURE_HZ
        self._totals = np.array([beats, doubts, blind_s]).cumsum(axis=1)
        self.times_s = self._start_s + refined_peaks(match.sizes, tops) / FEATURE_HZ
        self.intervals_s = self.times_s[1:] - self.times_s[:-1]
        self.chances: Floats = near[places]
        self.weights: Floats = match.weights[places]
        self.sizes: Floats = match.sizes[tops]
        counts = self._totals[0]
        self.counts: Floats = (counts[places - edge] + counts[places + (edge - 1)]) / 2

    def blind_s(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return how long, in each span, movement or a gap hides the beats."""
        if not self._totals[-1, -1]:
            return np.zeros(len(starts_s))
        return np.asarray(self._sums(starts_s, ends_s)[-1])

    def per_minute(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return the mean rate in each span, or NaN where seen intervals cover less than half."""
        seen = self.blind_s(self.times_s[:-1], self.times_s[1:]) <= BLIND_S
        earliest_s = np.maximum(self.times_s[:-1], starts_s[:, None])
        within_s = np.maximum(np.minimum(self.times_s[1:], ends_s[:, None]) - earliest_s, 0) * seen
        covered_s = within_s.sum(axis=1)
        covered_s[covered_s < (ends_s - starts_s) / 2] = np.nan
        rates_hz = (self.counts[1:] - self.counts[:-1]) / self.intervals_s
        return np.asarray(within_s @ rates_hz * 60 / covered_s)

    def doubtful_shares(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return each span's share of beats that may or may not be there."""
        beats, doubts = self._sums(starts_s, ends_s)[:2]
        return np.asarray(np.maximum(doubts, 0) / (beats + 1e-6))

    def unevenness(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return the largest log ratio of an interval in each span to the window's usual one."""
        intervals_s = self.intervals_s
        touches = (self.times_s[1:] > starts_s[:, None]) & (self.times_s[:-1] < ends_s[:, None])
        usual_s = np.sort(intervals_s)[len(intervals_s) // 2]
        return np.asarray((touches * np.abs(np.log(intervals_s / usual_s))).max(axis=1))

    def alternation(self, starts_s: Floats, ends_s: Floats, energy: float) -> Floats:
        """Return the size by which every other beat falls short, beyond what noise explains."""
        within = (self.times_s >= starts_s[:, None]) & (self.times_s <= ends_s[:, None])
        within = within[:, :-2] & within[:, 2:]
        dips = self.sizes[1:-1] - (self.sizes[:-2] + self.sizes[2:]) / 2
        dips[::2] *= -1
        count = within.sum(axis=1) + 1
        spread = (1 / (energy + 1e-6) + SIZE_SPREAD**2) ** 0.5
        return np.asarray(np.abs(within @ dips) / count - DEVIATIONS * 2 * spread / np.sqrt(count))

    def interval_alternation(self) -> float:
        """Return the log ratio by which intervals are short and long by turns, all along."""
        changes = np.log(self.intervals_s[1:] / self.intervals_s[:-1])
        return float(np.sort(np.maximum(-changes[1:] * changes[:-1], 0))[len(changes) // 4] ** 0.5)

    def _sums(self, starts_s: Floats, ends_s: Floats) -> Floats:
        places = np.rint((np.array([starts_s, ends_s]) - self._start_s) * FEATURE_HZ)
        totals = self._totals.take(places.astype(np.intp), axis=1, mode="clip")
        return totals[:, 1] - totals[:, 0]
