"""Measures how deep breathing is in each second."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from bed_processing.breathing.auto.spectrum import GRID_HZ, MAX_HZ, Wave, quantile
from bed_processing.dsp.arrays import Floats, Mask

# The band of a rhythm's depth, as shares of its frequency.
_BAND = (0.55, 1.6)
# Slower waves than this are often the chest sinking in an apnea, and are no sign of breaths.
_SINKING_HZ = 0.17
# What lies beside the band counts once it is this many times its usual size.
_NEW_BESIDE = 2.0
_USUAL_S = 120


@dataclass(frozen=True, slots=True)
class Depths:
    """The depth of breathing in some seconds, NaN where unseen, measured over `window_s`."""

    values: Floats
    window_s: float
    noise: float


class DepthGauge:
    """Measures the range of the wave over one breath, in the band of the usual rhythm.

    The narrow band keeps the heart and the noise out. Breathing that suddenly changes its rate
    leaves the band and would pass for an apnea, so whatever is new beside the band counts too.
    """

    def __init__(self) -> None:
        self._beside: deque[float] = deque(maxlen=_USUAL_S)

    def measure(self, wave: Wave, valid: Mask, hz: float, top_hz: float, at: range) -> Depths:
        """Return the depth around each of the grid indices `at`."""
        low_hz, high_hz = _BAND[0] * hz, min(_BAND[1] * hz + 0.05, 1.2)
        half = round(0.5 * GRID_HZ * max(1.0 / hz, 2.5))
        index = np.clip(np.array(at)[:, None] + np.arange(-half, half + 1), 0, len(valid) - 1)
        own = wave.band(low_hz, high_hz)[index]
        rest = wave.band(min(low_hz, _SINKING_HZ), max(high_hz, MAX_HZ))[index] - own
        depths, beside = own.max(axis=1) - own.min(axis=1), rest.max(axis=1) - rest.min(axis=1)
        seen = valid[index].all(axis=1)
        if self._beside:
            usual = _NEW_BESIDE * quantile(np.array(self._beside), 0.6)
            depths = np.sqrt(depths**2 + np.maximum(beside**2 - usual**2, 0.0))
        self._beside.extend(beside[seen].tolist())
        noise = _noise_density(wave, valid, high_hz, top_hz) * (high_hz - low_hz) ** 0.5
        return Depths(np.where(seen, depths, np.nan), 2 * half / GRID_HZ, noise)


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
