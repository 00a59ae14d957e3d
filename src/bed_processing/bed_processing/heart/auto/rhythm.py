"""The chance of a beat at each moment, from how well one fits there and what intervals to expect.

Beats form a renewal process. Its forward and backward recursions are banded triangular systems,
which BLAS solves far faster than a loop could.
"""

from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Rhythm:
    """Intervals in samples: most lie within `spread` of `period`, and a share `strays`."""

    period: float
    spread: float
    strays: float

    @cached_property
    def _offsets(self) -> Floats:
        return _LOG_LAGS[: round(LONGEST_PERIODS * self.period) + 1] - np.log(self.period)

    @cached_property
    def _parts(self) -> tuple[Floats, Floats]:
        distance, allowed = self._offsets**2, _ALLOWED[: len(self._offsets)]
        # The grid itself makes intervals differ by a sample.
        variance = self.spread**2 + 0.2 / self.period**2
        core = np.exp(np.maximum(-0.5 * distance / variance, -50)) * allowed
        tail = np.exp(-0.5 * distance / STRAY_SPREAD**2) * allowed
        return core * ((1 - self.strays) / core.sum()), tail * (self.strays / tail.sum())

    def chances(self) -> Floats:
        """Return the probability of each of `LAGS`."""
        core, tail = self._parts
        return core + tail

    def irregularity(self) -> float:
        """Return the spread of all the intervals, strays included."""
        return float(np.sqrt(self.spread**2 + self.strays * STRAY_SPREAD**2))

    def updated(self, counts: Floats, memory: float, clear: float) -> "Rhythm":
        """Follow the intervals counted, with the present rhythm worth `memory` intervals."""
        core, tail = self._parts
        own = counts * core / (core + tail + 1e-300)
        total, held = float(counts.sum()), float(own.sum())
        offsets = self._offsets
        # A steady rhythm is where its last beats are; an erratic one needs more of them.
        inertia = 0.5 + memory * (self.spread / ERRATIC_SPREAD) ** 2
        pull = own + 0.1 * (counts - own)
        shift = float(pull @ offsets) / (float(pull.sum()) + inertia)
        scatter = float(own @ (offsets - shift / 2) ** 2) - held * 0.2 / self.period**2
        spread = np.sqrt(max(scatter + memory * self.spread**2, 0) / (held + memory))
        strays = (total - held + memory * self.strays) / (total + memory)
        return Rhythm(
            min(max(self.period * float(np.exp(shift)), SHORTEST + 1), 0.9 * LONGEST),
            min(max(float(spread), STEADY_SPREAD), ERRATIC_SPREAD),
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
        chances = rhythm.chances()
        longest = self._longest = len(chances) - 1
        # The chance that the next beat is still to come, which opens and closes the train.
        self._waiting = np.maximum(1 - np.cumsum(chances), 0)
        self._steps = chances * np.exp(-self._scale * np.clip(overlaps[: longest + 1], -5, 50))
        self._odds = np.exp(self._scale * fits)
        band = np.empty((count, longest + 1))
        band[:] = -self._steps
        band[:, 0] = 1 / self._odds
        edge = np.zeros(count)
        edge[: longest + 1] = self._waiting[:count]
        self._forward = dtbsv(longest, band.T, edge / self._waiting.sum(), lower=1)
        self._backward = dtbsv(longest, band.T, edge[::-1], lower=1, trans=1)
        self._total = float(self._forward @ edge[::-1])
        self.beats: Floats = self._forward / self._total * (self._backward / self._odds)

    def evidence(self) -> Floats:
        """Return the log likelihood ratio, against noise, of all that precedes each sample."""
        begun = np.convolve(self._forward, self._waiting)[: len(self._forward)]
        unbegun = 1 - np.cumsum(self._waiting) / self._waiting.sum()
        begun[: len(unbegun)] += np.maximum(unbegun[: len(begun)], 0)
        return np.asarray(np.log(begun + 1e-300) / self._scale)

    def intervals(self, trust: Floats) -> Floats:
        """Return the expected number of each of `LAGS`, each weighed by `trust` at its end."""
        earlier = np.concatenate([np.zeros(self._longest), self._forward / self._total])
        return np.correlate(earlier, self._backward * trust, "valid")[::-1] * self._steps
