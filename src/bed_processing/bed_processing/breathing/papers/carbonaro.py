"""Breathing rate after Carbonaro et al. 2021, on a textile pressure matrix.

The cells are averaged. Each epoch of 10 s, overlapping the last by half, is detrended and gives a
Welch spectrum with a Hamming window. Its highest local maximum from 0.1 to 1 Hz is the epoch's
rate, and a median filter of five epochs removes outliers.

Departures, and choices where the paper is silent:
- The paper names both 400 points and 0.01 Hz, which conflict at 8 Hz. Here it is 0.01 Hz.
- Only epochs are detrended, since a line through the whole recording would change none of them.
- The first and last epochs are not padded with zeros: a rate needs five whole epochs, so 30 s.
- The quality is the peak's share of the power. As in the paper, none is too low to give a rate.
"""

import numpy as np

from bed_common.samples import Block, Pressure
from bed_processing.breathing.papers.method import Finding, Window
from bed_processing.breathing.papers.spectral import RATE_HZ, highest_peak

EPOCH_S = 10
BAND_HZ = (0.1, 1.0)
MEDIAN_EPOCHS = 5


class Carbonaro:
    sensor: type[Block] = Pressure
    rate_hz = RATE_HZ
    step_s = EPOCH_S // 2
    window_s = EPOCH_S + (MEDIAN_EPOCHS - 1) * step_s

    def estimate(self, window: Window) -> Finding:
        epochs = np.lib.stride_tricks.sliding_window_view(
            window.values.mean(axis=1), round(EPOCH_S * RATE_HZ)
        )[:: round(self.step_s * RATE_HZ)]
        findings = [highest_peak(epoch, BAND_HZ, EPOCH_S) for epoch in epochs]
        found = sorted((f for f in findings if f.per_minute > 0), key=lambda f: f.per_minute)
        return found[len(found) // 2] if len(found) > MEDIAN_EPOCHS / 2 else Finding()
