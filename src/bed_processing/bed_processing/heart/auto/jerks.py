"""Tells clonic jerks from beats. They can share a beat's pace and shape, but not its size."""

import math

import numpy as np

from bed_common.samples import Values
from bed_processing.heart.method import ACCELEROMETERS, Batch

GRAVITY = 9.81
# In m/s² RMS. The strongest of 33 hearts gave 0.12, on the chest itself.
LARGEST_BEAT = 0.2
# In any unit, jerks are this many times the size of the last heart, and have another pace.
OVER_LAST_HEART = 5.0
SAME_PACE = 0.2
# The last heart's size grows by at most this factor a round, so the first jerks do not set it.
GROWTH = 1.2
# A turn can change a sensor's gain as much, so sizes are forgotten after this time.
REMEMBERED_S = 600.0


class JerkCheck:
    def __init__(self) -> None:
        self._size = self._jerk_size = self._heart_size = self._heart_rate = math.nan
        self._now_s = self._heart_s = -math.inf

    @property
    def jerking(self) -> bool:
        """Jerks last while their size does: they slow down, and may pass the heart's pace."""
        return self._size > self._jerk_size / 2

    def observe(self, batch: Batch, powers: Values) -> None:
        """Take each channel's power in the beat's band."""
        self._size, self._now_s = math.sqrt(powers.sum()), batch.start_s
        if self._now_s > self._heart_s + REMEMBERED_S:
            self._heart_s, self._jerk_size, self._heart_size = self._now_s, math.nan, math.nan
        if _exceeds_any_heart(batch, powers):
            self._jerk_size = self._size

    def judge(self, rate: float, stale: bool) -> None:
        """Take the rate of beats that passed every other check, as jerks or as the last heart."""
        other_pace = abs(rate / self._heart_rate - 1) > SAME_PACE
        if other_pace and self._size > OVER_LAST_HEART * self._heart_size:
            self._jerk_size = self._size
        # Jerks that a movement hides for a round seem small, but no longer fit their template.
        elif not (self.jerking or stale):
            self._heart_size = float(np.fmin(self._size, GROWTH * self._heart_size))
            self._heart_rate, self._heart_s, self._jerk_size = rate, self._now_s, math.nan


def _exceeds_any_heart(batch: Batch, powers: Values) -> bool:
    """Judge the accelerometers that feel gravity, which shows that their unit is right."""
    axes = [channel.source == ACCELEROMETERS for channel in batch.channels]
    levels = np.linalg.norm(batch.values[axes, ::10].mean(axis=1).reshape(-1, 3), axis=1)
    sizes = np.sqrt(powers[axes].reshape(-1, 3).sum(axis=1))[abs(levels / GRAVITY - 1) < 0.3]
    return bool(len(sizes) and sizes.mean() > LARGEST_BEAT)
