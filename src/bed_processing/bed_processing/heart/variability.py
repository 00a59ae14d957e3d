"""Beat times into `Beats` results, with the variability of their intervals."""

import math

import numpy as np

from bed_common.results import Beats
from bed_processing.dsp.arrays import Floats

# The usual length for "ultra-short" variability, and the intervals that it needs.
VARIABILITY_S = 60.0
LEAST_INTERVALS = 20


class BeatLog:
    """Remembers a minute of intervals. Premature beats stay in, so an erratic heart shows."""

    def __init__(self) -> None:
        self.last_s = -math.inf
        self._times_s = np.empty(0)
        self._intervals_s = np.empty(0)

    def add(self, times_s: Floats, intervals_s: Floats, quality: float) -> Beats | None:
        """Return the result for new beats, each with the interval that it ends or NaN."""
        if not len(times_s):
            return None
        self.last_s = float(times_s[-1])
        first = np.searchsorted(self._times_s, self.last_s - VARIABILITY_S)
        self._times_s = np.concatenate([self._times_s[first:], times_s])
        recent_s = self._intervals_s = np.concatenate([self._intervals_s[first:], intervals_s])
        beats = Beats(
            time_s=float(times_s[0]),
            offsets_s=times_s - times_s[0],
            intervals_s=intervals_s,
            quality=quality,
        )
        changes_s = recent_s[1:] - recent_s[:-1]
        changes_s = changes_s[~np.isnan(changes_s)]
        if len(changes_s) >= LEAST_INTERVALS:
            known_s = recent_s[~np.isnan(recent_s)]
            known_s = known_s - known_s.sum() / len(known_s)
            beats.rmssd_s = math.sqrt(changes_s @ changes_s / len(changes_s))
            beats.sdnn_s = math.sqrt(known_s @ known_s / (len(known_s) - 1))
        return beats
