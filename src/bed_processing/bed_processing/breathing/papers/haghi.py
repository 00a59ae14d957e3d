"""Breathing rate after Haghi et al. 2023, on force-sensitive resistor strips under a mattress.

In windows of 20 s at 150 Hz, a Chebyshev type I band-pass (0.01 to 0.4 Hz, 0.5 dB) gives the
breathing signal. A second-order Butterworth band-pass (0.15 to 0.4 Hz) follows, and the peaks are
the breaths. The band suits the paper's people (8 to 23 a minute); other rates are misread.

Departures, and choices where the paper is silent:
- The Chebyshev filter is of second order, the window is detrended, and both filters run both ways.
- The window slides by 5 s. The rate is that of the mean interval between peaks, since a plain count
  in 20 s moves in steps of 3 a minute.
- The paper scores each strip alone. Here the channel with the steadiest intervals answers, and the
  quality falls with their scatter. As in the paper, no scatter is too great to give a rate.
- The rows of a mat are averaged, each standing for a strip across the bed.
"""

import numpy as np
from scipy import signal

from bed_common.samples import Block, Strips
from bed_processing.breathing.papers.method import Finding, Window, from_peaks

RATE_HZ = 150.0
_FILTERS = np.vstack(
    (
        signal.cheby1(2, 0.5, (0.01, 0.4), "bandpass", fs=RATE_HZ, output="sos"),
        signal.butter(2, (0.15, 0.4), "bandpass", fs=RATE_HZ, output="sos"),
    )
)


class Haghi:
    sensor: type[Block] = Strips
    rate_hz = RATE_HZ
    window_s = 20
    step_s = 5

    def estimate(self, window: Window) -> Finding:
        strips = window.values.T
        if window.mat:
            rows = np.flatnonzero(window.known) // window.mat.columns
            strips = np.array([strips[rows == row].mean(axis=0) for row in np.unique(rows)])
        strips = strips[np.ptp(strips, axis=1) > 0]
        if not len(strips):
            return Finding()
        # The filters settle more slowly than SciPy's usual padding allows for.
        waves = signal.sosfiltfilt(_FILTERS, signal.detrend(strips), padlen=strips.shape[1] - 1)
        findings = [from_peaks(signal.find_peaks(wave)[0], RATE_HZ) for wave in waves]
        return max(findings, key=lambda finding: finding.quality)
