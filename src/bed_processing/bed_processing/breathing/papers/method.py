"""What the papers' methods share: one finding from each window of one sensor's samples."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import Mat
from bed_common.results import Reason
from bed_common.samples import Block, Pressure

Floats = NDArray[np.float64]

# A channel with more of a window missing is left out of it.
_LEAST_KNOWN = 0.9
# A cell is under the body above this share of the imprint's height.
_LOADED_SHARE = 0.1


@dataclass(frozen=True)
class Window:
    """`values` has shape (samples, channels), without the channels that are not `known`."""

    values: Floats
    known: NDArray[np.bool_]
    mat: Mat | None


@dataclass(frozen=True)
class Finding:
    """`wave` has a value for each sample of the window, and `cells` one for each channel."""

    per_minute: float = math.nan
    quality: float = 0.0
    reason: Reason = Reason.WEAK_SIGNAL
    wave: Floats | None = None
    cells: Floats | None = None


class Method(Protocol):
    """A paper's method, with the sensor, the sample rate and the windows of that paper."""

    sensor: type[Block]
    rate_hz: float
    window_s: int
    step_s: int

    def estimate(self, window: Window) -> Finding:
        """Take the next window."""


def cut_window(block: Block, start_s: float, method: Method) -> Window | None:
    """Return the window from `start_s` at the method's rate, or None if too much is missing."""
    first, stop = block.times_s.searchsorted([start_s, start_s + method.window_s])
    times_s = block.times_s[first:stop] - start_s
    if len(times_s) < 2:
        return None
    spacing_s = float(np.median(np.diff(times_s)))
    values = block.values[first:stop].reshape(len(times_s), -1).astype(np.float64)
    finite = np.isfinite(values)
    known = finite.sum(axis=0) * spacing_s >= _LEAST_KNOWN * method.window_s - spacing_s
    if not known.any():
        return None
    values, finite = values[:, known], finite[:, known]
    for channel in np.flatnonzero(~finite.all(axis=0)):
        good = finite[:, channel]
        values[:, channel] = np.interp(times_s, times_s[good], values[good, channel])
    # Without its offset a constant channel stays exactly constant.
    offset, values = values[0], values - values[0]
    grid_s = np.arange(round(method.window_s * method.rate_hz)) / method.rate_hz
    if (half := round(0.5 / (spacing_s * method.rate_hz) - 0.01)) > 0:
        sums = np.cumsum(np.pad(values, ((half + 1, half), (0, 0)), "edge"), axis=0)
        values = (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    place = np.interp(grid_s, times_s, np.arange(len(times_s)))
    below = np.minimum(place.astype(np.intp), len(times_s) - 2)
    values = values[below] + (place - below)[:, None] * (values[below + 1] - values[below])
    return Window(offset + values, known, block.mat if isinstance(block, Pressure) else None)


def loaded_above(values: Floats) -> float:
    """Return the reading above which a cell of these frames lies under the body."""
    floor, top = np.quantile(values.mean(axis=0), (0.1, 0.98))
    return float(floor + _LOADED_SHARE * (top - floor))


def from_peaks(peaks: NDArray[np.intp], rate_hz: float) -> Finding:
    """Return the rate of the mean interval between peaks; their scatter lowers the quality."""
    if len(peaks) < 2:
        return Finding()
    intervals = np.diff(peaks)
    return Finding(60 * rate_hz / intervals.mean(), 1 - intervals.std() / intervals.mean())
