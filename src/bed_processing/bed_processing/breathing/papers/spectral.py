"""The highest peak of a Welch spectrum, on which Carbonaro's and Laurino's methods rest."""

import numpy as np
from scipy import signal

from bed_processing.breathing.papers.method import Finding, Floats

RATE_HZ = 8.0
# 0.01 Hz at 8 Hz.
_POINTS = 800


def highest_peak(wave: Floats, band_hz: tuple[float, float], segment_s: float) -> Finding:
    """Return the rate of the highest local maximum in the band, and its share of the power."""
    if np.ptp(wave) == 0:
        return Finding()
    size = round(segment_s * RATE_HZ)
    hz, power = signal.welch(wave, RATE_HZ, "hamming", size, nfft=_POINTS, detrend="linear")
    peaks, _ = signal.find_peaks(power)
    rounded_hz = hz[peaks].round(2)
    peaks = peaks[(rounded_hz >= band_hz[0]) & (rounded_hz <= band_hz[1])]
    if not len(peaks):
        return Finding()
    peak_hz = float(hz[peaks[power[peaks].argmax()]])
    lobe = np.abs(hz - peak_hz) <= 1 / segment_s
    return Finding(60 * peak_hz, float(power[lobe].sum() / power.sum()))
