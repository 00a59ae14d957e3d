"""Finds single breaths in a wave, and the rate that they give."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bed_processing.breathing.auto.quality import predictors
from bed_processing.breathing.auto.rhythm import Rhythm
from bed_processing.breathing.auto.spectrum import GRID_HZ, Wave
from bed_processing.dsp.arrays import Mask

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
# There is no rate beyond these log ratios: of a breath's length to the usual one, and of the
# deepest breath to the shallowest.
_MAX_UNEVENNESS = 1.0
_MAX_DEPTH_SPREAD = 1.7


class Count(NamedTuple):
    """The mean rate over `span_s`; NaN if the breaths are too ragged to count."""

    per_minute: float = math.nan
    span_s: float = 2 * _HALF_SPAN_S
    predictors: tuple[float, ...] = ()


class Breaths:
    """The tops and bottoms of a wave in the band of its rhythm, ripples included.

    There are so few that plain lists are faster than arrays.
    """

    def __init__(self, wave: Wave, valid: Mask, rhythm: Rhythm) -> None:
        self._rhythm = rhythm
        low, high = _NARROW if rhythm.over_noise < _NOISY else _WIDE
        level = wave.band(low * rhythm.hz, high * rhythm.hz)
        slopes = level[1:] - level[:-1]
        rising = slopes > 0
        # The last step before each turning point.
        last = (rising[1:] != rising[:-1]).nonzero()[0]
        heights = level[1:][last]
        self._turns: list[int] = (last + 1).tolist()
        self._swings: list[float] = np.abs(heights[1:] - heights[:-1]).tolist()
        # The steepest part of a slope is timed far better than the flat top of a breath.
        energy = slopes * slopes
        self._mass = np.add.accumulate(energy)[last].tolist()
        self._moment = np.add.accumulate(energy * np.arange(0.5, len(energy)))[last].tolist()
        self._unseen: list[int] = (~valid).nonzero()[0].tolist()

    def count(self, at: float) -> Count:
        """Return the rate around grid index `at`, counting parts of breaths at the span's ends."""
        hz, over_noise = self._rhythm.hz, self._rhythm.over_noise
        half, reach = max(_HALF_SPAN_S, 0.75 / hz) * GRID_HZ, max(_NEARBY_S, 2.0 / hz) * GRID_HZ
        points, swings = self._without_ripples(at, reach)
        if len(points) < 5:
            return Count()
        turns, mass, moment, unseen = self._turns, self._mass, self._moment, self._unseen
        first = max(bisect_left(points, bisect_left(turns, at - reach)) - 3, 0)
        points = points[first : bisect_left(points, bisect_right(turns, at + reach)) + 3]
        try:
            marks = [(moment[b] - moment[a]) / (mass[b] - mass[a]) for a, b in pairwise(points)]
        except ZeroDivisionError:
            return Count()
        nearby, lengths, used = [], [], []
        cover = cycles = 0.0
        # Cycles run from each rise to the next, and from each fall to the next.
        for index in range(len(marks) - 2):
            start, end = marks[index], marks[index + 2]
            if unseen and _holds(unseen, turns[points[index]], turns[points[index + 3]]):
                continue
            if end > at - reach and start < at + reach:
                nearby.append(end - start)
            if end > at - half and start < at + half:
                overlap = min(end, at + half) - max(start, at - half)
                cover, cycles = cover + overlap, cycles + overlap / (end - start)
                lengths.append(end - start)
                used.append(first + index)
        # Both series of cycles cover the span, so a full cover is four times `half`.
        if len(used) < 2 or cover < 1.2 * half:
            return Count()
        usual, depths = sorted(nearby)[len(nearby) // 2], swings[used[0] : used[-1] + 3]
        unevenness = math.log(max(max(lengths) / usual, usual / min(lengths)))
        spread, per_minute = math.log(max(depths) / min(depths)), 60.0 * GRID_HZ * cycles / cover
        if unevenness >= _MAX_UNEVENNESS or spread >= _MAX_DEPTH_SPREAD:
            return Count()
        row = predictors(unevenness, spread, over_noise)
        return Count(per_minute, 2 * half / GRID_HZ, row)

    def _without_ripples(self, at: float, reach: float) -> tuple[list[int], list[float]]:
        """Return which turning points are those of breaths, and the swings between them."""
        turns, sizes = self._turns, self._swings.copy()
        first, stop = bisect_right(turns, at - reach), bisect_left(turns, at + reach)
        nearby = sorted(sizes[max(first - 1, 0) : max(stop - 1, 0)])
        if len(nearby) < 3:
            return [], []
        least = _MIN_SWING * nearby[int(0.7 * (len(nearby) - 1) + 0.5)]
        points = list(range(len(turns)))
        # Removing the smallest ripple first joins the slopes on its two sides into one.
        while sizes and (smallest := min(sizes)) <= least:
            index = sizes.index(smallest)
            if index in (0, len(sizes) - 1):
                del sizes[index], points[-1 if index else 0]
            else:
                sizes[index - 1 : index + 2] = [sizes[index - 1] - smallest + sizes[index + 1]]
                del points[index : index + 2]
        return points, sizes


def _holds(indices: list[int], after: int, until: int) -> bool:
    return bisect_left(indices, after) != bisect_left(indices, until)
