"""Whether a stretch of signal shows breathing, be it too small or too uneven for a rate.

The test has no unit. The spectrum of noise and drift is flat or falls with frequency, whereas
breathing is a peak that stands above both its sides.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bed_processing.presence.recent import Floats, decimated

GRID_HZ = 5.0
SEGMENT_S = 30.0
# From 6 to 45 breaths a minute, which keeps clear of a mattress pump's strokes.
BAND_HZ = (0.1, 0.75)
# A second is a twitch, and is left out, at this many times the power that most seconds stay under.
TWITCH_POWER = 12.0
MOST_SECONDS = 0.6
BEST_CHANNELS = 4
# Drift through a converter's steps leaves a sawtooth of up to 0.29 steps rms.
LEAST_STEPS = 0.35
# Between the outer of these quantiles, the power of short blocks of noise spreads up to 6.5 times.
_BLOCK_SAMPLES = 12
RESTLESS_QUANTILES = (0.12, 0.4, 0.68)
RESTLESS_SPREAD = 7.0
RESTLESS_STEP = 1.8


class Motion(NamedTuple):
    # The rms in the breathing band, in the sensor's unit.
    size: float = 0.0
    # The band's power over that at higher frequencies. White noise gives up to about 5.
    above_floor: float = 0.0
    # How far the clearest peak's power stands above both its sides.
    prominence: float = 0.0
    # The share of the band's power in one spectral line. A machine gives nearly 1.
    purity: float = 0.0

    @property
    def noise(self) -> float:
        """Return the rms in the band without the peak, which fills about a seventh of it."""
        return float(self.size / (1 + self.prominence / 7) ** 0.5)


def measure_motion(samples: Floats, rate_hz: float) -> Motion:
    """Describe samples of shape (n, channels), which span 20 s or more."""
    slow, grid_hz = decimated(samples, rate_hz, GRID_HZ)
    changes = np.diff(slow, axis=0)
    if len(changes) < 16 or grid_hz < 4 * BAND_HZ[0]:
        return Motion()
    changes[np.isnan(changes)] = 0.0
    count = min(len(changes), round(SEGMENT_S * grid_hz))
    plan = _plan(count, round(grid_hz, 2))
    starts = np.linspace(0, len(changes) - count, 1 + round(2.5 * (len(changes) / count - 1)))
    segments = _without_twitches(changes, grid_hz)[starts.astype(int)[:, None] + np.arange(count)]
    spectra = np.fft.rfft(segments * plan.window, axis=1)
    power = (spectra.real**2 + spectra.imag**2) * plan.to_level[:, None]
    sizes = np.sqrt(power[:, plan.band].sum(axis=1).mean(axis=0))
    usable = np.flatnonzero(sizes > LEAST_STEPS * _converter_step(samples))
    if not len(usable):
        return Motion(float(sizes.max()))
    best = usable[np.argsort(sizes[usable])[-BEST_CHANNELS:]]
    levels = power[:, :, best].sum(axis=2)
    # Each segment counts alike, so that one with a step or a sigh in it decides nothing.
    weights = levels[:, 1 : plan.band[-1] + 1].sum(axis=1)
    level = (1 / np.maximum(weights, np.sort(weights)[len(weights) // 3] + 1e-30)) @ levels
    level += 1e-12 * level.max()
    peaks = level[plan.around].mean(axis=1)
    over_higher, over_lower = (
        peaks / np.sort(level[side])[:, _SIDE_BINS // 2] for side in (plan.higher, plan.lower)
    )
    line = plan.band[int(np.argmax(level[plan.band]))]
    purity = level[max(plan.band[0], line - 2) : line + 3].sum() / level[plan.band].sum()
    prominence = np.minimum(over_higher / 2, over_lower).max()
    return Motion(float(sizes.max()), float(over_higher.max()), float(prominence), float(purity))


def is_restless(samples: Floats, rate_hz: float) -> bool:
    """Tell whether the signal's power takes many levels, as that of someone awake does.

    Noise keeps one level, a pump that switches on and off has two, and twitches are too rare.
    """
    slow, grid_hz = decimated(samples, rate_hz, GRID_HZ)
    bends = np.nan_to_num(np.diff(slow, 2, axis=0))
    count = max(_BLOCK_SAMPLES, round(_BLOCK_SAMPLES * grid_hz / GRID_HZ))
    if len(bends) < 20 * count:
        return False
    power = (bends[len(bends) % count :] ** 2).sum(axis=1).reshape(-1, count).mean(axis=1)
    # A drift crosses a converter's steps now often and now seldom, which is no change of power.
    toggling = np.nan_to_num(_converter_step(samples) ** 2, posinf=0.0).sum()
    low, middle, high = np.quantile(power + toggling, RESTLESS_QUANTILES)
    steps = min(middle / low, high / middle) if low > 0 else 0.0
    return bool(steps > RESTLESS_STEP and high > RESTLESS_SPREAD * low)


def _without_twitches(changes: Floats, grid_hz: float) -> Floats:
    count = max(2, round(grid_hz))
    changes = changes - np.sort(changes, axis=0)[len(changes) // 2]
    power = np.convolve(np.einsum("ij,ij->i", changes, changes), np.ones(count), "same")
    loud = power > TWITCH_POWER * np.sort(power)[int(MOST_SECONDS * len(power))]
    quiet = np.convolve(loud, np.ones(count), "same") == 0
    if quiet.any():
        changes -= changes[quiet].mean(axis=0)
    return np.asarray(changes * quiet[:, None])


def _converter_step(samples: Floats) -> Floats:
    """Return each channel's step where its readings mostly repeat, and otherwise 0."""
    changes = np.abs(np.diff(samples[-400:], axis=0))
    steps = np.where(changes > 0, changes, np.inf).min(axis=0)
    return np.where((changes == 0).mean(axis=0) > 0.5, steps, 0.0)


_SIDE_BINS = 15


class _Plan(NamedTuple):
    window: Floats
    # Turns the power of differences into each bin's share of the signal's variance.
    to_level: Floats
    band: NDArray[np.intp]
    # For each bin of the band: itself and its neighbours, and the bins that it is compared with.
    around: NDArray[np.intp]
    higher: NDArray[np.intp]
    lower: NDArray[np.intp]


@lru_cache(maxsize=64)
def _plan(count: int, grid_hz: float) -> _Plan:
    window = np.hanning(count + 2)[1:-1, None]
    hz = np.fft.rfftfreq(count, 1 / grid_hz)
    gain = 4 * np.sin(np.pi * np.maximum(hz, hz[1]) / grid_hz) ** 2
    top = len(hz) - 1
    band = np.flatnonzero((hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]))
    band = band[(band >= 2) & (band < top)]
    first = np.minimum(band + 3, 0.8 * top)
    higher = np.linspace(first, np.minimum(first + 0.9 / hz[1], top), _SIDE_BINS, axis=1)
    lower = np.linspace(np.maximum(1, band / 3), np.maximum(1, band - 2), _SIDE_BINS, axis=1)
    return _Plan(
        window,
        2 / (gain * count * (window**2).sum()),
        band,
        band[:, None] + np.arange(-1, 2),
        np.rint(higher).astype(np.intp),
        np.rint(lower).astype(np.intp),
    )
