"""Times single breaths in a belt or a flow signal, as a reference for the bed's rate.

It shares no code with the bed's methods, so that both cannot err alike and seem to agree.
"""

import numpy as np
from scipy import ndimage

from bed_recording.psg.traces import RATE_HZ, Floats, band, depth

# Wider than for alignment, since a slow breath must not split into its harmonics.
BAND_HZ = (0.06, 1.0)
# A breath must swing to both sides by this share of the mean swing around it.
MIN_SWING = 0.5
# The swing is judged over longer than an apnea lasts, so that its ripples are no breaths.
SWING_SPAN_S = 120.0
# A breath is a pause if it lasts 15 s, or as long as an apnea and twice its neighbours.
LONGEST_BREATH_S, APNEA_S = 15.0, 10.0
# One breath mostly lasts within this factor of the last. The swings of a loose sensor do not.
MAX_USUAL_CHANGE = 1.3
_NEIGHBOURS = 21


def breaths_per_minute(trace: Floats) -> Floats:
    """Return the rate of the breath that each sample lies in; NaN in a pause and in noise."""
    wave = band(trace, *BAND_HZ)
    times_s = _rising_times_s(wave)
    if len(times_s) < 3:
        return np.full(len(trace), np.nan)
    lengths_s = np.diff(times_s)
    usual_s = ndimage.median_filter(lengths_s, _NEIGHBOURS, mode="mirror")
    changes = np.abs(np.diff(np.log(lengths_s), prepend=np.log(lengths_s[1])))
    missing = np.diff(np.cumsum(np.isnan(wave))[(times_s * RATE_HZ).astype(int)])
    breaths = (
        (lengths_s < np.clip(2 * usual_s, APNEA_S, LONGEST_BREATH_S))
        & (ndimage.median_filter(changes, _NEIGHBOURS, mode="mirror") < np.log(MAX_USUAL_CHANGE))
        & (missing == 0)
    )
    rates = np.r_[np.nan, np.where(breaths, 60 / lengths_s, np.nan), np.nan]
    return rates[times_s.searchsorted(np.arange(len(trace)) / RATE_HZ)]


def _rising_times_s(wave: Floats) -> Floats:
    """Return the time at which each breath rises through its middle."""
    if not np.isfinite(wave).any():
        return np.empty(0)
    # One jolt must not hide the breaths around it.
    typical = float(np.nanmedian(np.abs(wave)))
    sizes = depth(wave.clip(-4 * typical, 4 * typical), SWING_SPAN_S)
    swings = np.flatnonzero(np.abs(wave) > MIN_SWING * np.maximum(sizes, typical / 5))
    rising = swings[1:][np.diff(np.sign(wave[swings])) > 0]
    crossings = np.flatnonzero((wave[:-1] <= 0) & (wave[1:] > 0))
    before = np.searchsorted(crossings, rising) - 1
    at = np.unique(crossings[before[before >= 0]])
    return (at + wave[at] / (wave[at] - wave[at + 1])) / RATE_HZ
