"""Measures how deep breathing is in each second."""

import math
from array import array
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bed_processing.breathing.auto.spectrum import GRID_HZ, MAX_HZ, Wave
from bed_processing.dsp.arrays import Indices, Mask, quantile, ranked

# The band of a rhythm's depth, as shares of its frequency.
_BAND = (0.55, 1.6)
# Slower waves than this are often the chest sinking in an apnea, and are no sign of breaths.
_SINKING_HZ = 0.17
# What lies beside the band counts once it is this many times its usual size.
_NEW_BESIDE = 2.0
_USUAL_S = 120
_NOISE_EVERY_S = 60


class Depths(NamedTuple):
    """The depth of breathing in some seconds, NaN where unseen, measured over `window_s`."""

    values: list[float]
    window_s: float
    noise: float


class DepthGauge:
    """Measures the range of the wave over one breath, in the band of the usual rhythm.

    The narrow band keeps the heart and the noise out. Breathing that suddenly changes its rate
    leaves the band and would pass for an apnea, so whatever is new beside the band counts too.
    """

    def __init__(self) -> None:
        self._beside = array("d")
        self._density, self._density_age_s = 0.0, math.inf

    def forget_noise(self) -> None:
        """Note that the wave has new weights."""
        self._density_age_s = math.inf

    def measure(self, wave: Wave, valid: Mask, hz: float, top_hz: float, at: range) -> Depths:
        """Return the depth around each of the grid indices `at`."""
        low_hz, high_hz = _BAND[0] * hz, min(_BAND[1] * hz + 0.05, 1.2)
        half = round(0.5 * GRID_HZ * max(1.0 / hz, 2.5))
        index = _windows(at, half, len(valid))
        own = wave.band(low_hz, high_hz)
        rest = wave.band(min(low_hz, _SINKING_HZ), max(high_hz, MAX_HZ)) - own
        windows = ranked(np.concatenate((own[index], rest[index])))
        ranges = (windows[:, -1] - windows[:, 0]).tolist()
        depths, beside = ranges[: len(at)], ranges[len(at) :]
        if self._beside:
            usual = _NEW_BESIDE * quantile(np.array(self._beside), 0.6)
            for second, size in enumerate(beside):
                if size > usual:
                    depths[second] = math.sqrt(depths[second] ** 2 + size**2 - usual**2)
        if np.count_nonzero(valid) < len(valid):
            seen = valid[index].all(axis=1)
            depths, beside = (
                np.where(seen, depths, np.nan).tolist(),
                np.array(beside)[seen].tolist(),
            )
        self._beside.extend(beside)
        del self._beside[:-_USUAL_S]
        self._density_age_s += len(at)
        if self._density_age_s >= _NOISE_EVERY_S:
            self._density, self._density_age_s = _noise_density(wave, valid, high_hz, top_hz), 0.0
        return Depths(depths, 2 * half / GRID_HZ, self._density * (high_hz - low_hz) ** 0.5)


@lru_cache(maxsize=256)
def _windows(at: range, half: int, count: int) -> Indices:
    return np.clip(np.array(at)[:, None] + np.arange(-half, half + 1), 0, count - 1)


def _noise_density(wave: Wave, valid: Mask, high_hz: float, top_hz: float) -> float:
    """Return the white noise above the breaths, which is as dense as among them; 0 if unseen."""
    if top_hz <= 2 * high_hz:
        return 0.0
    # The heart may lie up there, so the quieter of two bands is believed.
    edges = (1.3 * high_hz, 0.65 * high_hz + 0.55 * top_hz, 1.1 * top_hz)
    return min(
        quantile(np.abs(wave.band(low, high)[valid]), 0.5) / 0.675 / (high - low) ** 0.5
        for low, high in (edges[:2], edges[1:])
    )
