"""Breathing rate after Laurino et al. 2020, on a textile pressure matrix.

The cells under the person are averaged, and the highest peak of the mean's Welch spectrum from 0.1
to 0.35 Hz is the rate. Breathing outside 6 to 21 a minute is misread.

Departures, and choices where the paper is silent:
- A window is the paper's epoch of 30 s and slides by 5 s. Welch's segments are 20 s, overlap by
  half, are detrended, and have a Hamming window and bins of 0.01 Hz.
- A cell is under the person above a tenth of the imprint's height.
- The quality is the peak's share of the power. As in the paper, none is too low to give a rate.
"""

from bed_common.samples import Block, Pressure
from bed_processing.breathing.papers.method import Finding, Window, loaded_above
from bed_processing.breathing.papers.spectral import RATE_HZ, highest_peak

BAND_HZ = (0.1, 0.35)
SEGMENT_S = 20


class Laurino:
    sensor: type[Block] = Pressure
    rate_hz = RATE_HZ
    window_s = 30
    step_s = 5

    def estimate(self, window: Window) -> Finding:
        values = window.values
        if window.mat:
            values = values[:, values.mean(axis=0) > loaded_above(values)]
        return highest_peak(values.mean(axis=1), BAND_HZ, SEGMENT_S) if values.size else Finding()
