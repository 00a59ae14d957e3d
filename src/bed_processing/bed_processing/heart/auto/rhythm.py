"""The chance of a beat at each moment, from how well one fits there and what intervals to expect.

Beats form a renewal process. Its forward and backward recursions are banded triangular systems,
which BLAS solves far faster than a loop could.
"""

import math

import numpy as np
from scipy.linalg.blas import dtbsv

from bed_processing.dsp.arrays import Floats
from bed_processing.heart.auto.whitening import FEATURE_HZ

# Single intervals reach beyond the range of rates: a premature beat, and the pause after it.
SHORTEST = round(0.26 * FEATURE_HZ)
LONGEST = round(3.8 * FEATURE_HZ)
LAGS = np.arange(LONGEST + 1)
# Intervals up to this many periods are weighed; longer ones would only cost time.
LONGEST_PERIODS = 2.6
# Spreads are standard deviations of the log of the interval.
STEADY_SPREAD = 0.025
ERRATIC_SPREAD = 0.28
STRAY_SPREAD = 0.35
# The least and the greatest share of intervals that ignore the rhythm.
STRAY_SHARES = (0.02, 0.5)
# The sum of the log likelihoods along any path stays within what float64 can hold.
_LOG_RANGE = 600.0
_LOG_LAGS = np.log(np.maximum(LAGS, 1))
_ALLOWED = (LAGS >= SHORTEST) / np.maximum(LAGS, 1)


class Rhythm:
    """Intervals in samples: most lie within `spread` of `period`, and a share `strays`."""

    def __init__(self, period: float, spread: float, strays: float) -> None:
        self.period, self.spread, self.strays = period, spread, strays
        self._offsets = _LOG_LAGS[: round(LONGEST_PERIODS * period) + 1] - math.log(period)
        # The grid itself makes intervals differ by a sample.
        scales = [[-0.5 / (spread**2 + 0.2 / period**2)], [-0.5 / STRAY_SPREAD**2]]
        parts = np.exp(np.maximum(self._offsets**2 * scales, -50)) * _ALLOWED[: len(self._offsets)]
        core, tail = parts.sum(axis=1).tolist()
        self._core = parts[0] * ((1 - strays) / core)
        # The probability of each of `LAGS`.
        self.chances: Floats = self._core + parts[1] * (strays / tail)

    def irregularity(self) -> float:
        """Return the spread of all the intervals, strays included."""
        return math.sqrt(self.spread**2 + self.strays * STRAY_SPREAD**2)

    def updated(self, counts: Floats, memory: float, clear: float) -> "Rhythm":
        """Follow the intervals counted, with the present rhythm worth `memory` intervals."""
        own = counts * self._core / (self.chances + 1e-300)
        total, held = float(counts.sum()), float(own.sum())
        offsets = self._offsets
        # A steady rhythm is where its last beats are; an erratic one needs more of them.
        inertia = 0.5 + memory * (self.spread / ERRATIC_SPREAD) ** 2
        pull = 0.9 * float(own @ offsets) + 0.1 * float(counts @ offsets)
        shift = pull / (0.9 * held + 0.1 * total + inertia)
        scatter = float(own @ (offsets - shift / 2) ** 2) - held * 0.2 / self.period**2
        spread = math.sqrt(max(scatter + memory * self.spread**2, 0) / (held + memory))
        strays = (total - held + memory * self.strays) / (total + memory)
        return Rhythm(
            min(max(self.period * math.exp(shift), SHORTEST + 1), 0.9 * LONGEST),
            min(max(spread, STEADY_SPREAD), ERRATIC_SPREAD),
            min(max(strays, STRAY_SHARES[0]), STRAY_SHARES[0] + clear * STRAY_SHARES[1]),
        )


class Alignment:
    """Weighs every possible train of beats.

    `fits` is the log likelihood ratio of a beat at each sample against none, and `overlaps` is what
    two beats at each of `LAGS` would both claim.
    """

    def __init__(self, fits: Floats, rhythm: Rhythm, overlaps: Floats) -> None:
        count = len(fits)
        best = np.maximum.reduceat(np.abs(fits), np.arange(0, count, SHORTEST)).sum()
        self._scale = min(1.0, _LOG_RANGE / (float(best) + 1))
        longest = self._longest = len(rhythm.chances) - 1
        # The chance that the next beat is still to come, which opens and closes the train.
        edge = np.zeros(max(count, longest + 1))
        self._waiting = edge[: longest + 1] = np.maximum(1 - rhythm.chances.cumsum(), 0)
        self._mean_wait, edge = float(self._waiting.sum()), edge[:count]
        self._steps = rhythm.chances * np.exp(-self._scale * overlaps[: longest + 1])
        band = np.empty((count, longest + 1))
        band[:] = -self._steps
        band[:, 0] = against = np.exp(-self._scale * fits)
        self._forward = dtbsv(longest, band.T, edge / self._mean_wait, lower=1)
        self._backward = dtbsv(longest, band.T, edge[::-1], lower=1, trans=1)
        self._shares = self._forward / float(self._forward @ edge[::-1])
        self.beats: Floats = self._shares * (self._backward * against)

    def evidence(self, place: int) -> float:
        """Return the log likelihood ratio, against noise, of all that precedes a sample."""
        recent = self._forward[place::-1][: self._longest + 1]
        chance = float(recent @ self._waiting[: len(recent)])
        if place < self._longest:
            chance += float(self._waiting[place + 1 :].sum()) / self._mean_wait
        return math.log(chance + 1e-300) / self._scale

    def intervals(self, trust: Floats) -> Floats:
        """Return the expected number of each of `LAGS`, each weighed by `trust` at its end."""
        earlier = np.concatenate([np.zeros(self._longest), self._shares])
        return np.correlate(earlier, self._backward * trust, "valid")[::-1] * self._steps
