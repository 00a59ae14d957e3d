"""Movement from sensors that see no imprint: accelerometers, strips, a breathing waveform."""

import math

import numpy as np

from bed_common.results import Reason
from bed_common.samples import Values

# A second's range is compared with the upper quartile of this many seconds. Most of them may be
# a breathing pause, and a quarter movement, before the comparison fails.
HISTORY = 120
USUAL_QUANTILE = 0.75
FEWEST = 5
REFRESH_TICKS = 10
# Multiples of the usual range. A sigh, or the gasp after an apnea, stays under MOVING_RATIO.
STILL_RATIO = 1.5
MOVING_RATIO = 4.5
TURN_RATIO = 40.0


class Jolts:
    """Compares each second's range with the usual one, channel by channel, in any unit."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self._ranges = np.zeros((HISTORY, channels), np.float32)
        self._count = 0
        self._usual = np.zeros(channels, np.float32)
        self._live = np.zeros(channels, bool)
        self._last: Values | None = None
        self.level = math.nan
        self.moving = False
        self.reason = Reason.WARMING_UP

    def interrupt(self) -> None:
        self._last = None

    def update(self, samples: Values) -> None:
        """Take one second's samples, in shape (n, channels)."""
        # With the sample before, a signal at 1 Hz has a range too.
        rows = samples if self._last is None else np.concatenate([self._last, samples])
        self._last = samples[-1:]
        with np.errstate(invalid="ignore", over="ignore"):
            ranges = np.fmax.reduce(rows) - np.fmin.reduce(rows)
        known = np.isfinite(ranges)
        self._ranges[self._count % HISTORY] = np.where(known, ranges, self._usual)
        self._count += 1
        self.level, self.moving, self.reason = math.nan, False, Reason.WARMING_UP
        if self._count < FEWEST:
            return
        if self._count < 2 * REFRESH_TICKS or self._count % REFRESH_TICKS == 0:
            ranked = np.sort(self._ranges[: self._count], axis=0)
            self._usual = ranked[int(USUAL_QUANTILE * len(ranked))]
            self._live = self._usual > 0
        chosen = known & self._live
        if not chosen.any():
            self.reason = Reason.WEAK_SIGNAL
            return
        ratios = ranges[chosen] / self._usual[chosen]
        ratio = max(float(ratios.sum()) / len(ratios), STILL_RATIO)
        self.level = min(1.0, math.log(ratio / STILL_RATIO) / math.log(TURN_RATIO / STILL_RATIO))
        self.moving, self.reason = ratio > MOVING_RATIO, Reason.NONE
