"""Puts a sensor's samples on an even grid, whatever their rate, jitter and gaps."""

from functools import lru_cache

import numpy as np

from bed_common.samples import Block, Times, Values, join
from bed_processing.heart.method import Flags, Floats

# A hole up to this long takes too little of a beat to matter, and is bridged.
BRIDGED_S = 0.15
# The low-pass filter keeps what lies below this, and takes 70 dB off mains hum at 50 or 60 Hz.
PASS_HZ = 42.0
# A slower sensor has nothing above the pass band that the grid could fold into it.
FILTER_ABOVE_HZ = 110.0
# A sensor that shows a beat changes its reading at least this often.
LEAST_CHANGES_HZ = 7.0
# A flicker spans one step of the converter, or a little more where it rides on a drift.
FLICKER_STEPS = 1.7
# Beyond any sensor's range, yet safe to square in float32.
LARGEST_VALUE = 1e15


@lru_cache(maxsize=32)
def _low_pass(rate_hz: int) -> Floats:
    from scipy.signal import ellip

    return np.asarray(ellip(8, 0.5, 70, PASS_HZ, fs=rate_hz, output="sos"))


def _only_flickers(values: Values, per_second: int) -> bool:
    """Tell whether a usual second holds no more than a drift and a flicker of the last digit."""
    seconds = len(values) // per_second
    if not seconds:
        return False
    steps = np.abs(np.diff(values))
    level = values - np.linspace(values[0], values[-1], len(values))
    ranges = np.ptp(level[: seconds * per_second].reshape(seconds, -1), axis=1)
    return bool(np.median(ranges) < FLICKER_STEPS * steps[steps > 0].min())


class Resampler:
    """Collects one sensor's blocks, and reads them off at rising times."""

    def __init__(self, first: Block) -> None:
        self.shape = first.values.shape[1:]
        self.rate_hz = first.rate_hz
        self.width = int(np.prod(self.shape))
        self._blocks: list[Block] = []
        # The samples that the next reading may need, less `_offset`, in shape (n, channels).
        self._times_s = np.empty(0)
        self._values = np.empty((0, self.width), np.float32)
        self._known = np.empty((0, self.width), np.bool_)
        self._offset = np.full(self.width, np.nan, np.float32)
        self._last = np.zeros(self.width, np.float32)
        self._filter = _low_pass(round(self.rate_hz)) if self.rate_hz > FILTER_ABOVE_HZ else None
        self._state = np.zeros((0 if self._filter is None else len(self._filter), 2, self.width))

    def suits(self, block: Block) -> bool:
        """Tell whether a block comes from the same sensor, give or take its clock's error."""
        return block.values.shape[1:] == self.shape and 0.8 < block.rate_hz / self.rate_hz < 1.25

    def add(self, block: Block) -> None:
        self._blocks.append(block)

    def read(self, grid_s: Times) -> tuple[Values, Flags]:
        """Return the values at these times and whether each is valid, in shape (channels, n)."""
        if self._blocks:
            self._absorb(join(self._blocks))
            self._blocks = []
        times_s, values, known = self._times_s, self._values, self._known
        if len(times_s) < 2:
            shape = (self.width, len(grid_s))
            return np.zeros(shape, np.float32), np.zeros(shape, np.bool_)
        place = np.interp(grid_s, times_s, np.arange(len(times_s), dtype=np.float64))
        before = np.minimum(place.astype(np.intp), len(times_s) - 2)
        low, high = values.take(before, axis=0), values.take(before + 1, axis=0)
        read = low + (high - low) * (place - before).astype(np.float32)[:, None]
        covered = np.diff(times_s)[before] <= BRIDGED_S
        covered &= (grid_s >= times_s[0]) & (grid_s <= times_s[-1])
        keep = before[-1]
        self._times_s, self._values, self._known = times_s[keep:], values[keep:], known[keep:]
        return read.T + self._offset_or_zero()[:, None], known.take(before, axis=0).T & covered

    def _offset_or_zero(self) -> Values:
        return np.where(np.isnan(self._offset), np.float32(0), self._offset)

    def _absorb(self, block: Block) -> None:
        values = np.asarray(block.values, np.float32).reshape(len(block), self.width)
        known = np.abs(values) < LARGEST_VALUE
        # Starting from zero spares the filter a step as high as the sensor's offset.
        for channel in np.flatnonzero(np.isnan(self._offset)):
            if known[:, channel].any():
                self._offset[channel] = values[known[:, channel].argmax(), channel]
        values = values - self._offset
        if not known.all():
            self._bridge(block.times_s, values, known)
        # A reading that hardly changes is a stuck sensor, or a drift that trips its last digit.
        changes = np.count_nonzero(values[1:] != values[:-1], axis=0)
        known &= changes >= LEAST_CHANGES_HZ * (known.sum(axis=0) - 1) / self.rate_hz
        for channel in np.flatnonzero((changes > 0) & (changes < len(values) / 2)):
            known[:, channel] &= not _only_flickers(values[:, channel], round(self.rate_hz))
        self._last = values[-1]
        if self._filter is not None:
            from scipy.signal import sosfilt

            values, self._state = sosfilt(self._filter, values, axis=0, zi=self._state)
        self._times_s = np.concatenate([self._times_s, block.times_s])
        self._values = np.concatenate([self._values, values], dtype=np.float32)
        self._known = np.concatenate([self._known, known])

    def _bridge(self, times_s: Times, values: Values, known: Flags) -> None:
        """Fill the unknown values in place, and count those in short holes as known."""
        for channel in np.flatnonzero(~known.all(axis=0)):
            good = known[:, channel]
            if not good.any():
                values[:, channel] = self._last[channel]
                continue
            good_s = times_s[good]
            values[:, channel] = np.interp(times_s, good_s, values[good, channel])
            edges_s = np.r_[times_s[0], good_s, times_s[-1]]
            good |= np.diff(edges_s)[np.searchsorted(good_s, times_s)] <= BRIDGED_S
