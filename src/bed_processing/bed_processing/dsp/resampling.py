"""Puts any sensor's samples on an even grid, whatever their rate, jitter and gaps."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bed_common.samples import Block, Pressure, Times, Values, join
from bed_processing.dsp.arrays import Floats, Mask, ranked
from bed_processing.dsp.artefacts import despike, mean_step, stuck_channels

# No sensor reads this much, and squares of larger values overflow float32.
LARGEST_VALUE = 1e15
# A gap of two lost samples is bridged at any sample rate.
BRIDGED_SPACINGS = 3.2
# Below this rate one deep breath can be a single sample, and look like a spike.
LEAST_DESPIKED_HZ = 2.5
# From this rate on, a grid has too many points for a matrix of weights, and a filter serves.
FILTERED_GRID_HZ = 50
# The filter keeps what lies below this, and takes 70 dB off mains hum at 50 or 60 Hz. A slower
# sensor than the second rate has nothing above the pass band.
PASS_HZ = 42.0
FILTER_ABOVE_HZ = 110.0
# Samples are placed to this fraction of a grid step, in which the usual rates come out even.
_PLACES = 6000


@dataclass(frozen=True)
class Grid:
    """What a stage asks of the resampler."""

    rate_hz: int
    # The longest gap that is bridged.
    bridged_s: float
    # The samples before a reading that are used with it.
    overlap_s: float
    despiked: bool = False
    # A channel that changes its value less often counts as a gap.
    least_changes_hz: float = 0.0


@dataclass(slots=True)
class Resampled:
    """`values` and `valid` have shape (n, channels), and values run straight across a gap.

    They are relative to `offset`, which keeps float32 exact and a stuck channel exactly flat.
    `samples` are the sensor's own.
    """

    values: Values
    valid: Mask
    offset: Values
    samples: Values

    @property
    def mean_step(self) -> Values:
        """Return each channel's mean change between the sensor's own samples."""
        return mean_step(self.samples)


class Resampler:
    """Collects one sensor's blocks, and reads them off at rising times."""

    def __init__(self, first: Block, grid: Grid) -> None:
        self.latest = first
        # As measured in the last reading.
        self.rate_hz = first.rate_hz
        self._grid = grid
        self._blocks: list[Block] = []

    def add(self, block: Block) -> None:
        self._blocks.append(block)
        self.latest = block

    def read(self, start_s: float, count: int) -> Resampled | None:
        """Return `count` grid points from `start_s`, or None if the sensor was silent."""
        if not self._blocks:
            return None
        grid, block = self._grid, join(self._blocks)
        end_s = start_s + count / grid.rate_hz
        kept = int(block.times_s.searchsorted(end_s - grid.overlap_s))
        self._blocks = [block.cut(kept)] if kept < len(block) else []
        # Times are in grid steps from here on.
        times = (block.times_s - start_s) * grid.rate_hz
        values = block.values.reshape(len(times), -1).astype(np.float32)
        sizes = np.abs(values).ravel()
        known = None if sizes[sizes.argmax()] < LARGEST_VALUE else np.abs(values) < LARGEST_VALUE
        heard = times if known is None else times[known.any(axis=1)]
        if len(heard) < 2:
            return None
        spacings = ranked(heard[1:] - heard[:-1])
        spacing = spacings.item(len(spacings) // 2)
        if not 0 < spacing < grid.overlap_s * grid.rate_hz:
            return None
        self.rate_hz = grid.rate_hz / spacing
        bridged = max(grid.bridged_s * grid.rate_hz, BRIDGED_SPACINGS * spacing)
        valid = np.empty((count, values.shape[1]), bool)
        whole = spacings[-1] <= bridged and heard[0] <= 0 and heard[-1] >= count - 1
        valid[:] = whole or _covered(heard, spacing, bridged, count)[:, None]
        if known is not None:
            values[~known] = 0
            counts = known.sum(axis=0)
            valid &= counts > 0
            for channel in np.flatnonzero((counts > 0) & (counts < len(times))):
                good = known[:, channel]
                values[:, channel] = np.interp(times, times[good], values[good, channel])
                if counts[channel] < len(heard):
                    valid[:, channel] = _covered(times[good], spacing, bridged, count)
        if grid.despiked and (isinstance(block, Pressure) or self.rate_hz >= LEAST_DESPIKED_HZ):
            despike(values)
        elif times[0] >= 0 and self.rate_hz >= LEAST_DESPIKED_HZ:
            # A converter's first reading is often wild.
            despike(values[:8])
        offset = values[0].copy()
        values -= offset
        if grid.least_changes_hz:
            valid &= ~stuck_channels(values, self.rate_hz, grid.least_changes_hz)
        if grid.rate_hz >= FILTERED_GRID_HZ:
            resampled = _filtered(times, values, block.rate_hz, count)
        else:
            places = np.rint(times * _PLACES).tobytes()
            resampled = _weights(places, spacing > 0.9, count).dot(values)
        return Resampled(resampled, valid, offset, values)


def _covered(times: Times, spacing: float, bridged: float, count: int) -> Mask:
    reach = max(spacing, 0.5)
    edges = np.concatenate(([-math.inf, times[0] - reach], times, [times[-1] + reach, math.inf]))
    return np.diff(edges)[edges.searchsorted(np.arange(count)) - 1] <= bridged


@lru_cache(maxsize=32)
def _low_pass(rate_hz: int) -> Floats:
    from scipy.signal import ellip

    return np.asarray(ellip(8, 0.5, 70, PASS_HZ, fs=rate_hz, output="sos"))


def _filtered(times: Times, values: Values, rate_hz: float, count: int) -> Values:
    if rate_hz > FILTER_ABOVE_HZ:
        from scipy.signal import sosfilt

        values = sosfilt(_low_pass(round(rate_hz)), values, axis=0)
    places = np.interp(np.arange(count), times, np.arange(len(times)))
    below = places.astype(np.intp)
    channels = np.ascontiguousarray(values.T, np.float32)
    low, high = channels.take(below, axis=1), channels.take(below + 1, axis=1, mode="clip")
    return np.asarray(low + (high - low) * (places - below).astype(np.float32)).T


@lru_cache(maxsize=6)
def _weights(places: bytes, sparse: bool, count: int) -> Values:
    """Return the weight of each sample in each grid point. Even samples keep their places."""
    times = np.frombuffer(places) / _PLACES
    if sparse:
        return _cubic_weights(times, count)
    # A triangular average: it has a double zero at each frequency that would alias to 0 Hz.
    clipped = np.clip(times + 1.0, 0.0, count + 1.0)
    below, columns = clipped.astype(np.intp), np.arange(len(times))
    padded = np.zeros((count + 3, len(times)), np.float32)
    padded[below, columns] = 1.0 - (clipped - below)
    padded[below + 1, columns] = clipped - below
    weights = padded[1 : count + 1]
    sums = weights @ np.ones((len(times), 1), np.float32)
    weights /= np.maximum(sums, 0.1)
    if sums.min() > 0.1:
        return weights
    return np.where(sums > 0.1, weights, _cubic_weights(times, count))


def _cubic_weights(times: Times, count: int) -> Values:
    """Cubic convolution, which keeps fast breaths in slow samples where straight lines do not."""
    index = np.arange(len(times))
    distance = np.abs(np.interp(np.arange(count), times, index)[:, None] - index)
    near = (1.5 * distance - 2.5) * distance**2 + 1.0
    far = -0.5 * (distance - 1.0) * np.minimum(distance - 2.0, 0.0) ** 2
    weights = np.where(distance < 1.0, near, far)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
