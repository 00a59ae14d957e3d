"""A sensor's last seconds, kept as they came and worked on only when a question needs them."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Block, Values
from bed_processing.presence.grid import patience_s

Floats = NDArray[np.float64]

KEPT_S = 80
# Of a mat, this many of the most loaded cells are looked at.
MAX_CHANNELS = 96


class Recent:
    def __init__(self) -> None:
        self._seconds: deque[Values] = deque(maxlen=KEPT_S)
        self.rate_hz = 0.0
        self.heard_until_s = -math.inf

    def __len__(self) -> int:
        return len(self._seconds)

    def add(self, block: Block) -> None:
        values = block.values
        if self._seconds and self._seconds[-1].shape[1:] != values.shape[1:]:
            self._seconds.clear()
        self._seconds.append(values)
        self.rate_hz = block.rate_hz if block.rate_hz > 0 else float(len(values))
        self.heard_until_s = block.times_s.item(-1) + patience_s(block)

    def samples(self, seconds: int) -> Floats:
        """Return the last seconds in shape (n, channels), with gaps closed and NaN if unknown."""
        parts = list(self._seconds)[-seconds:]
        if parts[-1][0].size > MAX_CHANNELS:
            loaded = np.fmax(parts[-1][-1].ravel(), -np.inf).argsort()[-MAX_CHANNELS:]
            parts = [part.reshape(len(part), -1).take(loaded, 1) for part in parts]
        samples = np.concatenate(parts).reshape(-1, parts[-1][0].size)
        samples[np.isinf(samples)] = np.nan
        return samples.astype(np.float64)


def decimated(samples: Floats, rate_hz: float, target_hz: float) -> tuple[Floats, float]:
    """Return the samples at about `target_hz`, and their rate.

    The triangular window has a double zero at each frequency that would fold onto a slow one.
    """
    factor = round(rate_hz / target_hz)
    if factor <= 1:
        return samples, rate_hz
    groups = samples[len(samples) % factor :].reshape(-1, factor, samples.shape[1])
    rising = (np.arange(factor) + 0.5) / factor**2
    return (rising @ groups)[:-1] + (rising[::-1].copy() @ groups)[1:], rate_hz / factor
