"""Puts any sensor's samples on one slow, regular grid, without delay."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Block, Pressure, Times, Values, join

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Five samples to the fastest breath.
GRID_HZ = 5
# Samples needed on each side of a grid point: two, at the slowest rate of 1 Hz.
MARGIN_S = 2
# A gap up to this, or up to three sample spacings, is bridged; it hides at most part of a breath.
_BRIDGED_S = 1.0
_BRIDGED_SPACINGS = 3.2
# A sine strays from the median of five samples by at most about twice its mean step.
_SPIKE_STEPS = 3.5
# Below this rate one deep breath can be a single sample, and look like a spike.
_MIN_DESPIKE_HZ = 2.5
# Averaging leaves a trace of faster signals, such as hum; this share of them is never breathing.
_LEAK = 2e-3
# No sensor reads this much; squares of larger values overflow float32.
_LARGEST = 1e15


@dataclass(slots=True)
class Batch:
    """A sensor on the grid. `steps` has the change of each channel since the last grid point.

    Steps can be zeroed where the sensor is silent or the person moves, and their sum then joins
    the pieces without a jump. A change below `floor` may be an artefact of the averaging.
    """

    steps: Values
    valid: Mask
    level: Values
    floor: Values


class Resampler:
    """Collects one sensor's blocks and gives them back as batches."""

    def __init__(self, first: Block) -> None:
        self.latest = first
        self.rate_hz = float(GRID_HZ)
        self._blocks: list[Block] = []
        self._is_mat = isinstance(first, Pressure)

    def add(self, block: Block) -> None:
        self._blocks.append(block)
        self.latest = block

    def take(self, start_s: float, count: int) -> Batch | None:
        """Return `count` grid points from `start_s`, or None if the sensor was silent."""
        if not self._blocks:
            return None
        block = join(self._blocks)
        kept = block.cut(int(block.times_s.searchsorted(start_s + count / GRID_HZ - MARGIN_S - 1)))
        self._blocks = [kept] if len(kept) else []
        # One point more at the front, from which the first step is measured.
        times = (block.times_s - start_s) * GRID_HZ + 1.0
        values = block.values.reshape(len(block), -1).astype(np.float32, copy=False)
        if not np.abs(values).max() < _LARGEST:
            times, values = _without_unknowns(times, values)
        if len(times) < 2:
            return None
        gaps = np.diff(times)
        spacing = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2])
        if spacing <= 0 or spacing > MARGIN_S * GRID_HZ:
            return None
        self.rate_hz = GRID_HZ / spacing
        # Taking the offset out first keeps float32 exact, and a stuck channel exactly flat.
        offset = values[0]
        values = values - offset
        sizes = np.abs(values[1:] - values[:-1])
        mean_step = np.full(len(sizes), 1 / len(sizes), np.float32) @ sizes
        if self._is_mat or self.rate_hz >= _MIN_DESPIKE_HZ:
            # The flicker of the last digit is no spike: it carries what is finer than a count.
            count_size = (sizes + (sizes == 0) * np.float32(_LARGEST)).min()
            _despike(values, np.maximum(_SPIKE_STEPS * mean_step, 1.5 * count_size))
        grid = _on_grid(times, values, spacing, count + 1)
        valid = _covered(times, spacing, count + 1)
        valid = valid[1:] & valid[:-1]
        steps = (grid[1:] - grid[:-1]) * valid[:, None]
        return Batch(steps, valid, offset + grid[-1], _LEAK * mean_step)


def _without_unknowns(times: Times, values: Values) -> tuple[Times, Values]:
    """Drop samples that are wholly unknown, and hold a channel's last value where it alone is."""
    known = np.abs(values) < _LARGEST
    rows = known.any(axis=1)
    times, values, known = times[rows], values[rows], known[rows]
    values[~known] = 0.0
    for channel in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        good = known[:, channel]
        values[:, channel] = values[good, channel][np.maximum(good.cumsum() - 1, 0)]
    return times, values


def _despike(values: Values, limit: Values) -> None:
    if len(values) < 5:
        return
    # The median of five from minima and maxima, which is many times faster than sorting.
    lower, higher = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    low, high = np.maximum(lower[:-3], lower[3:]), np.minimum(higher[:-3], higher[3:])
    middle = values[2:-2]
    median = np.minimum(np.maximum(middle, np.minimum(low, high)), np.maximum(low, high))
    spikes = np.flatnonzero(np.abs(middle - median) > limit)
    middle.flat[spikes] = median.flat[spikes]


def _on_grid(times: Times, values: Values, spacing: float, count: int) -> Values:
    """Return the values at `count` grid points, from samples at `times` in grid steps."""
    if spacing > 0.9:
        return _interpolation(times, count) @ values
    # A triangular average: it has a double zero at each frequency that would alias to 0 Hz.
    clipped = np.clip(times + 1.0, 0.0, count + 1.0)
    below, columns = clipped.astype(np.intp), np.arange(len(times))
    padded = np.zeros((count + 3, len(times)), np.float32)
    padded[below, columns] = 1.0 - (clipped - below)
    padded[below + 1, columns] = clipped - below
    weights = padded[1 : count + 1]
    sums = weights @ np.ones((len(times), 1), np.float32)
    if sums.min() > 0.1:
        return weights @ values / sums
    bridged = np.where(sums > 0.1, weights / np.maximum(sums, 0.1), _interpolation(times, count))
    return bridged @ values


def _interpolation(times: Times, count: int) -> Values:
    """Cubic convolution, which keeps fast breaths in slow samples where straight lines do not."""
    index = np.arange(len(times))
    distance = np.abs(np.interp(np.arange(count), times, index)[:, None] - index)
    near = (1.5 * distance - 2.5) * distance**2 + 1.0
    far = -0.5 * (distance - 1.0) * np.minimum(distance - 2.0, 0.0) ** 2
    weights = np.where(distance < 1.0, near, far)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _covered(times: Times, spacing: float, count: int) -> Mask:
    reach = max(spacing, 0.5)
    edges = np.concatenate(([-math.inf, times[0] - reach], times, [times[-1] + reach, math.inf]))
    after = edges.searchsorted(np.arange(count))
    return edges[after] - edges[after - 1] <= max(_BRIDGED_S * GRID_HZ, _BRIDGED_SPACINGS * spacing)
