"""Heart rate after Haghi et al. 2023, on force-sensitive resistor strips under a mattress.

In windows of 20 s at 150 Hz, a Chebyshev type I band-pass (2.5 to 5 Hz, 0.5 dB) gives the
ballistocardiogram. The maxima of the fourth smooth of its MODWT multiresolution analysis, with the
wavelet bior3.9, are the beats.

Departures, and choices where the paper is silent:
- The filter is of second order and runs both ways.
- Maxima are at least 0.55 s apart, which suits the paper's people (48 to 108 bpm). A faster heart
  is misread.
- The window slides by a second, and the rate is that of the mean interval between maxima.
- The paper scores each strip alone. Here the channel with the steadiest intervals answers, and the
  quality falls with their scatter. As in the paper, no scatter is too great to give a rate.
- On a bed without strips the accelerometers' axes take their place.
- Like every method here, it gives no rate for an empty bed, a movement or a gap.
"""

import math
from functools import cache

import numpy as np
import pywt
from scipy import fft, signal

from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.method import STRIPS, Channel
from bed_processing.heart.papers.windowed import WindowedMethod

RATE_HZ = 150
WINDOW_S = 20
BAND_HZ = (2.5, 5.0)
RIPPLE_DB = 0.5
WAVELET = "bior3.9"
LEVEL = 4
SHORTEST_INTERVAL_S = 0.55
# Intervals that scatter by this share of their mean have no quality.
WORST_SCATTER = 0.3
_FILTER = signal.cheby1(2, RIPPLE_DB, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
# The transform needs a multiple of 2 ** LEVEL samples, and is circular.
_PADDED = 3200


@cache
def _smooth_response() -> Floats:
    """Return the smooth as a frequency response: it is linear, and the same at every shift."""
    impulse = np.zeros(_PADDED)
    impulse[0] = 1
    smooth = pywt.iswt(
        [
            band if index == 0 else np.zeros(_PADDED)
            for index, band in enumerate(pywt.swt(impulse, WAVELET, LEVEL, trim_approx=True))
        ],
        WAVELET,
    )
    return np.asarray(fft.rfft(smooth).real)


class Haghi(WindowedMethod):
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        super().__init__(channels, STRIPS, RATE_HZ, WINDOW_S)

    def estimate(self, values: Floats, usable: Mask) -> tuple[float, float]:
        band = signal.sosfiltfilt(_FILTER, values[usable])
        smooths = fft.irfft(fft.rfft(band, _PADDED) * _smooth_response())[:, : values.shape[1]]
        per_minute, least_scatter = math.nan, math.inf
        for smooth in smooths:
            maxima, _ = signal.find_peaks(smooth, distance=SHORTEST_INTERVAL_S * RATE_HZ)
            if len(maxima) > 2:
                intervals = np.diff(maxima)
                scatter = float(intervals.std() / intervals.mean())
                if scatter < least_scatter:
                    per_minute, least_scatter = 60 * RATE_HZ / float(intervals.mean()), scatter
        return per_minute, 1 - least_scatter / WORST_SCATTER
