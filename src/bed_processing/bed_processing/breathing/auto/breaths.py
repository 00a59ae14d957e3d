"""Finds single breaths in a wave, and the rate that they give."""

import math
from dataclasses import dataclass

import numpy as np

from bed_processing.breathing.auto.rhythm import Rhythm
from bed_processing.breathing.auto.spectrum import GRID_HZ, Wave, quantile
from bed_processing.dsp.arrays import Floats, Mask

# The band around the rhythm that is searched: wide enough for a breath that is early or late.
_WIDE = (0.25, 1.8)
# In a noisy wave the band is narrowed, at the price of smoothing over an odd breath.
_NARROW = (0.7, 1.3)
_NOISY = 8.0
# A swing below this share of the usual one is a ripple within a breath.
_MIN_SWING = 0.22
# Breaths within this of a row's time give its rate.
_HALF_SPAN_S = 5.0
# The usual swing and length are those of the breaths within this of a row's time.
_NEARBY_S = 15.0
# Quality falls to 0 at these log ratios: of a breath's length to the usual one, and of the deepest
# breath to the shallowest.
_MAX_UNEVENNESS = 1.0
_MAX_DEPTH_SPREAD = 1.7
# This power puts 0.5 where 97% of the rates above it lie within 2 a minute, on noisy sensors too.
_CALIBRATION = 0.6


@dataclass(frozen=True, slots=True)
class Count:
    """The mean rate over `span_s`; its quality is 0 if the breaths are too ragged to count."""

    per_minute: float = math.nan
    span_s: float = 2 * _HALF_SPAN_S
    quality: float = 0.0


def count_breaths(wave: Wave, valid: Mask, rhythm: Rhythm, at: float) -> Count:
    """Return the rate around grid index `at`, counting parts of breaths at the span's ends."""
    hz = rhythm.hz
    low, high = _NARROW if rhythm.over_noise < _NOISY else _WIDE
    level = wave.band(low * hz, high * hz)
    turns = _turning_points(level, at, hz)
    if len(turns) < 5:
        return Count()
    # The steepest part of a slope is timed far better than the flat top of a breath.
    energy = np.concatenate(([0.0], np.diff(level) ** 2))
    mass, moment = energy.cumsum()[turns], (energy * np.arange(len(level))).cumsum()[turns]
    if not np.diff(mass).all():
        return Count()
    marks = np.diff(moment) / np.diff(mass) - 0.5
    swings = np.abs(np.diff(level[turns]))
    # Cycles run from each rise to the next, and from each fall to the next.
    starts, ends = marks[:-2], marks[2:]
    lengths = ends - starts
    unseen = np.concatenate(([0], np.cumsum(~valid)))
    seen = unseen[turns[3:]] == unseen[turns[:-3]]
    half = max(_HALF_SPAN_S, 0.75 / hz) * GRID_HZ
    overlap = np.maximum(np.minimum(ends, at + half) - np.maximum(starts, at - half), 0.0) * seen
    used = np.flatnonzero(overlap)
    # Both series of cycles cover the span, so a full cover is four times `half`.
    if len(used) < 2 or overlap.sum() < 1.2 * half:
        return Count()
    reach = max(_NEARBY_S, 2.0 / hz) * GRID_HZ
    usual = quantile(lengths[seen & (ends > at - reach) & (starts < at + reach)], 0.5)
    depths = swings[used[0] : used[-1] + 3]
    even = max(1 - np.abs(np.log(lengths[used] / usual)).max() / _MAX_UNEVENNESS, 0.0)
    alike = max(1 - np.log(depths.max() / depths.min()) / _MAX_DEPTH_SPREAD, 0.0)
    clear = rhythm.over_noise / (rhythm.over_noise + 1)
    return Count(
        per_minute=float(60.0 * GRID_HZ * (overlap / lengths).sum() / overlap.sum()),
        span_s=2 * half / GRID_HZ,
        quality=float((even * alike * clear) ** _CALIBRATION),
    )


def _turning_points(level: Floats, at: float, hz: float) -> list[int]:
    """Return the indices of the tops and bottoms of breaths, in turn."""
    rising = np.diff(level) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    swings = np.abs(np.diff(level[turns]))
    nearby = swings[np.abs(turns[1:] - at) < max(_NEARBY_S, 2.0 / hz) * GRID_HZ]
    if len(nearby) < 3:
        return []
    least = _MIN_SWING * quantile(nearby, 0.7)
    points: list[int] = turns.tolist()
    sizes: list[float] = swings.tolist()
    # Removing the smallest ripple first joins the slopes on its two sides into one.
    while sizes and (smallest := min(sizes)) <= least:
        index = sizes.index(smallest)
        if index in (0, len(sizes) - 1):
            del sizes[index], points[-1 if index else 0]
        else:
            sizes[index - 1 : index + 2] = [sizes[index - 1] - smallest + sizes[index + 1]]
            del points[index : index + 2]
    return points
