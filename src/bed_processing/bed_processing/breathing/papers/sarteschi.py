"""Breathing rate and a confidence for each cell after Sarteschi et al. 2023, on a textile mat.

A window of 60 s slides by 10 s. Three excluding criteria judge each cell: stationary, small
amplitude, spikes. The cells that are left are smoothed, by a Savitzky-Golay filter of order 9 or by
two levels of a MODWT multiresolution analysis with db2, and their maxima are counted. Three
physiological criteria follow: at most 30 breaths a minute; each breath's rise and fall within 20%
of each other in length; each breath's duration within 20% of the one before. A cell's confidence is
the mean of the six, and the rate is the mean count of the cells above `min_confidence`.

Departures, and choices where the paper is silent:
- The paper prints no thresholds. These are the authors', on a scale of 0 to 1: an amplitude is
  small below 0.01, a spike is a range above 0.07 within 0.4 s, and Savitzky-Golay spans 8.8 s. The
  scale is the mat's full range, or the window's where that is unknown.
- Stationary and small parts are found in pieces of 5 s, about one breath.
- Wavelet levels 9 and 10 belong to 250 Hz. The same band, 0.12 to 0.49 Hz, is levels 4 and 5 at a
  32nd of that rate.
- The authors' code never rejects on the two 20% rules. Here they count, as the paper says, so fewer
  windows are answered. Its rule on durations is read as comparing whole breaths.
- A maximum or minimum must stand out by a fifth of the wave's standard deviation. Savitzky-Golay
  lets some noise through, and each ripple of it would count as a breath.
- A rise or fall is measured in the plane of samples and scaled pressure, where time prevails.
- Sensors other than mats have no scale, and pass the criteria of amplitude and spikes.
"""

from itertools import pairwise

import numpy as np
import pywt
from scipy import ndimage, signal

from bed_common.samples import Block, Pressure
from bed_processing.breathing.papers.method import Finding, Floats, Window
from bed_processing.breathing.settings import SarteschiSettings

WINDOW_S = 60
PIECES = 12
SMALL_AMPLITUDE = 0.01
SPIKE_RANGE = 0.07
SPIKE_S = 0.4
# The shares of a window at which the binary criteria fail.
LEAST_MOVING = 0.2
MOST_SMALL = 0.2
MOST_SPIKES = 0.3
SMOOTHING_S = 8.8
SMOOTHING_ORDER = 9
WAVELET_LEVEL = 5
MAX_PER_MINUTE = 30
TOLERANCE = 0.2
RIPPLE = 0.2
CRITERIA = 6
_RATES_HZ = {"savitzky_golay": 10.0, "modwt": 250 / 32}


class Sarteschi:
    sensor: type[Block] = Pressure
    window_s = WINDOW_S
    step_s = 10

    def __init__(self, settings: SarteschiSettings) -> None:
        self._settings = settings
        self.rate_hz = _RATES_HZ[settings.denoising]

    def estimate(self, window: Window) -> Finding:
        cells = window.values.T
        scale = window.mat.full_scale if window.mat else np.nan
        cells = (cells - cells.min()) / (scale if scale > 0 else np.ptp(cells) or 1.0)
        scores = self._excluding(cells, scaled=window.mat is not None)
        kept = np.flatnonzero(scores.all(axis=0))
        counts, confidence = np.zeros((2, len(cells)))
        for cell, wave in zip(kept, self._denoised(cells[kept]) if len(kept) else (), strict=True):
            counts[cell], passed = _physiological(wave)
            if 0 < counts[cell] <= MAX_PER_MINUTE:
                confidence[cell] = (scores[:, cell].sum() + 1 + passed) / CRITERIA
        chosen = confidence > self._settings.min_confidence
        if not chosen.any():
            return Finding(cells=confidence)
        return Finding(counts[chosen].mean(), confidence[chosen].mean(), cells=confidence)

    def _excluding(self, cells: Floats, *, scaled: bool) -> Floats:
        """Return the three scores of each cell; a zero excludes it."""
        pieces = cells[:, : cells.shape[1] // PIECES * PIECES].reshape(len(cells), PIECES, -1)
        ranges = np.ptp(pieces, axis=2)
        moving = (ranges > 0).mean(axis=1)
        small, spikes = np.zeros((2, len(cells)))
        if scaled:
            small = (ranges < SMALL_AMPLITUDE).mean(axis=1)
            size = round(SPIKE_S * self.rate_hz)
            jumps = ndimage.maximum_filter1d(cells, size) - ndimage.minimum_filter1d(cells, size)
            spikes = (jumps > SPIKE_RANGE).mean(axis=1)
        if self._settings.criteria == "binary":
            return np.array(
                [moving > LEAST_MOVING, small < MOST_SMALL, spikes < MOST_SPIKES], float
            )
        return np.array([moving, 1 - small, spikes < MOST_SPIKES], float)

    def _denoised(self, cells: Floats) -> Floats:
        if self._settings.denoising == "savitzky_golay":
            size = round(SMOOTHING_S * self.rate_hz) | 1
            # SciPy's own fit at the ends wiggles at this order, and each wiggle would be a breath.
            return signal.savgol_filter(cells, size, SMOOTHING_ORDER, mode="nearest")
        # The transform is circular, and needs a multiple of 2 ** level samples.
        count, margin = cells.shape[1], 2 * 2**WAVELET_LEVEL
        after = margin + -count % 2**WAVELET_LEVEL
        padded = np.pad(cells, ((0, 0), (margin, after)), "edge")
        _, fifth, fourth, *_ = pywt.mra(padded, "db2", WAVELET_LEVEL, transform="swt")
        return (fifth + fourth)[:, margin : margin + count]


def _physiological(wave: Floats) -> tuple[int, int]:
    """Return the number of breaths, and how many of the two 20% rules all of them pass."""
    least = RIPPLE * wave.std()
    maxima, minima = (signal.find_peaks(side, prominence=least)[0] for side in (wave, -wave))
    if len(minima) < 3:
        return len(maxima), 0
    tops = np.array([start + wave[start:stop].argmax() for start, stop in pairwise(minima)])
    rises = np.hypot(tops - minima[:-1], wave[tops] - wave[minima[:-1]])
    falls = np.hypot(minima[1:] - tops, wave[tops] - wave[minima[1:]])
    durations = np.diff(minima)
    even = (np.abs(falls - rises) < TOLERANCE * rises).all()
    steady = (np.abs(np.diff(durations)) <= TOLERANCE * durations[:-1]).all()
    return len(maxima), int(even) + int(steady)
