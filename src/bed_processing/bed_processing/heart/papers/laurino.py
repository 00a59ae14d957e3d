"""Heart rate after Laurino et al. 2020, "A Smart Bed for Non-Obtrusive Sleep Analysis".

The accelerometers are averaged, the average is band-passed from 0.3 to 20 Hz, and the rate comes
from the autocorrelation of its squared modulus, once a second.

Departures, and choices where the paper is silent:
- The filter is a second-order Butterworth, run both ways, on each axis before the modulus.
- The window is 8 s, and the period is the highest peak of the autocorrelation from 40 to 180 bpm.
- The quality is that peak's height. As in the paper, no peak is too low to give a rate.
- Samples are brought to the paper's 128 Hz.
- On a bed without accelerometers the strips' mean takes the place of the three axes.
- Like every method here, it gives no rate for an empty bed, a movement or a gap.
"""

import math

import numpy as np
from scipy import fft, signal

from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.dsp.peaks import local_peaks, refined_peaks
from bed_processing.heart.method import ACCELEROMETERS, Channel
from bed_processing.heart.papers.windowed import WindowedMethod

RATE_HZ = 128
WINDOW_S = 8
BAND_HZ = (0.3, 20.0)
RANGE_PER_MINUTE = (40, 180)
_FILTER = signal.butter(2, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
_LONGEST, _SHORTEST = (round(60 * RATE_HZ / rate) for rate in RANGE_PER_MINUTE)


class Laurino(WindowedMethod):
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        super().__init__(channels, ACCELEROMETERS, RATE_HZ, WINDOW_S)

    def estimate(self, values: Floats, usable: Mask) -> tuple[float, float]:
        axes = 3 if self.source == ACCELEROMETERS else 1
        sensors = (values * usable[:, None]).reshape(-1, axes, values.shape[1])
        power = np.square(signal.sosfiltfilt(_FILTER, sensors.mean(axis=0))).sum(axis=0)
        alike = fft.irfft(np.abs(fft.rfft(power - power.mean(), 2 * len(power))) ** 2)
        peaks = local_peaks(alike[: _LONGEST + 2])
        peaks = peaks[peaks >= _SHORTEST]
        if not len(peaks):
            return math.nan, 0.0
        best = peaks[[alike[peaks].argmax()]]
        return 60 * RATE_HZ / float(refined_peaks(alike, best)[0]), float(alike[best[0]] / alike[0])
