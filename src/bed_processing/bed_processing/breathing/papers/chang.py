"""The breathing waveform after Chang et al. 2014, on a projected-capacitive mattress.

Electrodes above a threshold are covered. When their number changes by more than 2 from one frame
to the next, the body has moved and the choice of electrode starts afresh. After 20 s without that,
the uncovered electrode with the fewest reversals from falling to rising is chosen, and its
low-passed signal is the waveform.

Departures, and choices where the paper is silent:
- The low-pass is a fourth-order Butterworth at 0.5 Hz, the top of the paper's range of breathing,
  and runs both ways.
- An electrode is kept for 20 s, and then chosen anew. One without any reversal is dead or drifts,
  and is passed over.
- The paper gives no rate. Here it is that of the mean interval between the waveform's peaks, in a
  window that slides by 5 s, and the quality falls with the intervals' scatter.
- A mat without a threshold of its own measures force, and feels nothing beside the body. There a
  cell is covered above a tenth of the imprint's height, and the choice is among the covered cells.
- Other sensors have no cover, so all their channels take part.
"""

from dataclasses import replace

import numpy as np
from scipy import signal

from bed_common.results import Reason
from bed_common.samples import Block, Pressure
from bed_processing.breathing.papers.method import Finding, Window, from_peaks, loaded_above

RATE_HZ = 3.0
MOVEMENT_ELECTRODES = 2
# A peak lower than this share of the waveform's standard deviation is a ripple within a breath.
PROMINENCE = 0.5
_FILTER = signal.butter(4, 0.5, fs=RATE_HZ, output="sos")


class Chang:
    sensor: type[Block] = Pressure
    rate_hz = RATE_HZ
    window_s = 20
    step_s = 5

    def __init__(self) -> None:
        self._electrode = -1
        self._kept_s = 0

    def estimate(self, window: Window) -> Finding:
        values = window.values
        slopes = np.diff(values, axis=0)
        reversals = ((slopes[:-1] < 0) & (slopes[1:] > 0)).sum(axis=0)
        eligible = reversals > 0
        if window.mat:
            capacitive = np.isfinite(window.mat.covered_above)
            covered = values > (window.mat.covered_above if capacitive else loaded_above(values))
            if np.abs(np.diff(covered.sum(axis=1))).max() > MOVEMENT_ELECTRODES:
                self._electrode = -1
                return Finding(reason=Reason.MOVEMENT)
            eligible &= ~covered.any(axis=0) if capacitive else covered.all(axis=0)
        electrodes = np.flatnonzero(window.known)
        if not eligible.any():
            return Finding()
        self._kept_s += self.step_s
        if self._kept_s >= self.window_s or self._electrode not in electrodes[eligible]:
            self._electrode = int(electrodes[eligible][reversals[eligible].argmin()])
            self._kept_s = 0
        chosen = values[:, electrodes.searchsorted(self._electrode)]
        wave = signal.sosfiltfilt(_FILTER, chosen - chosen.mean())
        peaks, _ = signal.find_peaks(wave, prominence=PROMINENCE * wave.std())
        return replace(from_peaks(peaks, RATE_HZ), wave=wave)
