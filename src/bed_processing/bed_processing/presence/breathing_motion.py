"""Whether a stretch of signal shows breathing, be it too small or too uneven for a rate.

The test has no unit. The spectrum of noise and drift is flat or falls with frequency, whereas
breathing is a peak that stands above both its sides.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bed_processing.dsp.arrays import Floats, Indices, ranked
from bed_processing.presence.recent import decimated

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
    # Channels first, so that sorts and transforms run along memory.
    changes = (slow[1:] - slow[:-1]).T.copy()
    length = changes.shape[1]
    if length < 16 or grid_hz < 4 * BAND_HZ[0]:
        return Motion()
    changes[np.isnan(changes)] = 0.0
    plan = _plan(length, round(grid_hz, 2))
    spectra = np.fft.rfft(_without_twitches(changes, grid_hz).take(plan.segments, 1) * plan.window)
    power = np.abs(spectra) ** 2 * plan.to_level
    sizes = np.sqrt(power[:, :, plan.band].sum(axis=(1, 2)) / len(plan.segments))
    size = max(sizes.tolist())
    best = (sizes > LEAST_STEPS * _converter_step(samples)).nonzero()[0]
    if not len(best):
        return Motion(size)
    if len(best) > BEST_CHANNELS:
        best = best[sizes[best].argsort()[-BEST_CHANNELS:]]
    levels = power[best[0]] if len(best) == 1 else power[best].sum(axis=0)
    # Each segment counts alike, so that one with a step or a sigh in it decides nothing.
    weights = levels[:, 1 : plan.band.stop].sum(axis=1).tolist()
    least = sorted(weights)[len(weights) // 3] + 1e-30
    level = np.dot([1 / max(weight, least) for weight in weights], levels)
    level += 1e-12 * level[level.argmax()]
    sides = level.take(plan.sides)
    sides.sort()
    over_higher, over_lower = plan.peaks.dot(level) / sides[:, :, _SIDE_BINS // 2]
    band = level[plan.band].tolist()
    line = plan.band.start + band.index(max(band))
    purity = sum(level[max(plan.band.start, line - 2) : line + 3].tolist()) / sum(band)
    prominence = max(np.minimum(over_higher / 2, over_lower).tolist())
    return Motion(size, max(over_higher.tolist()), prominence, purity)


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
    second = np.ones(max(2, round(grid_hz)))
    changes = changes - ranked(changes)[:, changes.shape[1] // 2, None]
    squares = changes[0] ** 2 if len(changes) == 1 else np.einsum("ij,ij->j", changes, changes)
    power = np.correlate(squares, second, "same")
    ordered = ranked(power)
    limit = TWITCH_POWER * ordered[int(MOST_SECONDS * len(power))]
    quiet = np.ones(len(power))
    if ordered[-1] > limit:
        quiet[np.correlate(power > limit, second, "same") > 0] = 0.0
    changes -= changes.dot(quiet)[:, None] / max(quiet.dot(quiet), 1.0)
    return changes * quiet


def _converter_step(samples: Floats) -> Floats:
    """Return each channel's step where its readings mostly repeat, and otherwise 0."""
    samples = samples[-400:]
    repeats = samples[1:] == samples[:-1]
    if 2 * np.count_nonzero(repeats) <= len(repeats):
        return np.zeros(samples.shape[1])
    changes = np.abs(samples[1:] - samples[:-1])
    steps = np.where(changes > 0, changes, np.inf).min(axis=0)
    return np.where(2 * repeats.sum(axis=0) > len(repeats), steps, 0.0)


_SIDE_BINS = 15


class _Plan(NamedTuple):
    # The samples of each of the overlapping segments.
    segments: Indices
    window: Floats
    # Turns the power of differences into each bin's share of the signal's variance.
    to_level: Floats
    band: slice
    # For each bin of the band: the mean with its neighbours, and the higher and the lower bins
    # that it is compared with.
    peaks: Floats
    sides: Indices


@lru_cache(maxsize=128)
def _plan(length: int, grid_hz: float) -> _Plan:
    count = min(length, round(SEGMENT_S * grid_hz))
    starts = np.linspace(0, length - count, 1 + round(2.5 * (length / count - 1)))
    window = np.hanning(count + 2)[1:-1]
    hz = np.fft.rfftfreq(count, 1 / grid_hz)
    gain = 4 * np.sin(np.pi * np.maximum(hz, hz[1]) / grid_hz) ** 2
    top = len(hz) - 1
    band = np.flatnonzero((hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]))
    band = band[(band >= 2) & (band < top)]
    first = np.minimum(band + 3, 0.8 * top)
    higher = np.linspace(first, np.minimum(first + 0.9 / hz[1], top), _SIDE_BINS, axis=1)
    lower = np.linspace(np.maximum(1, band / 3), np.maximum(1, band - 2), _SIDE_BINS, axis=1)
    return _Plan(
        starts.astype(np.intp)[:, None] + np.arange(count),
        window,
        2 / (gain * count * (window**2).sum()),
        slice(int(band[0]), int(band[-1]) + 1),
        (np.abs(band[:, None] - np.arange(len(hz))) <= 1) / 3,
        np.rint([higher, lower]).astype(np.intp),
    )
