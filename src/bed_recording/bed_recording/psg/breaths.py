"""Finds single breaths in a belt or a flow signal, as a reference for the bed's rate."""

import numpy as np

from bed_recording.psg.traces import RATE_HZ, Floats, band, depth

# Wider than for alignment, since a slow breath must not split into its harmonics.
BAND_HZ = (0.06, 1.0)
# A breath must swing to both sides by this share of the mean swing around it.
MIN_SWING = 0.5
# The swing is judged over longer than an apnea lasts, so that its ripples are no breaths.
SWING_SPAN_S = 120.0
# Slower than 4 a minute is a pause.
LONGEST_BREATH_S = 15.0


def breath_times_s(trace: Floats) -> Floats:
    """Return the time at which each breath rises through its middle."""
    wave = band(trace, *BAND_HZ)
    if not np.isfinite(wave).any():
        return np.empty(0)
    # One jolt must not hide the breaths around it.
    typical = float(np.nanmedian(np.abs(wave)))
    limit = MIN_SWING * np.maximum(depth(wave.clip(-4 * typical, 4 * typical), SWING_SPAN_S), typical / 5)
    swings = np.flatnonzero(np.abs(wave) > limit)
    rising = swings[1:][np.diff(np.sign(wave[swings])) > 0]
    crossings = np.flatnonzero((wave[:-1] <= 0) & (wave[1:] > 0))
    before = np.searchsorted(crossings, rising) - 1
    at = np.unique(crossings[before[before >= 0]])
    return (at + wave[at] / (wave[at] - wave[at + 1])) / RATE_HZ
