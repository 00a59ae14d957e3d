"""Times for frames that carry no counter, from when they arrive."""

import math
from collections import deque
from statistics import median

import numpy as np

from bed_common.samples import Times

# The rate is measured over this many reads that brought frames.
MEMORY = 64
# A wait of this many usual periods is a gap, and says nothing about the rate.
GAP_PERIODS = 4.0
# Each frame is expected a little late, so that the stamps keep to the promptest arrivals.
DRIFT = 1.002


class ArrivalClock:
    """Continues the device's rhythm as far as the times of the reads allow."""

    def __init__(self, rate_hz: float) -> None:
        self.period_s = 1 / rate_hz
        self._waits: deque[tuple[float, int]] = deque(maxlen=MEMORY)
        self._last_s = self._last_read_s = math.nan

    def stamp(self, count: int, after_s: float, by_s: float) -> Times:
        """Return steady times for `count` frames that came after `after_s` and by `by_s`."""
        self._measure(count, by_s)
        step_s = self.period_s * DRIFT
        first_s = self._last_s + step_s
        latest_s = by_s - (count - 1) * step_s
        rhythm_holds = first_s >= after_s - step_s / 2
        first_s = min(max(first_s, after_s), latest_s) if rhythm_holds else latest_s
        if first_s < after_s or first_s <= self._last_s:
            # More frames came than the rhythm has room for.
            step_s = (by_s - after_s) / count
            first_s = after_s + step_s
        times_s = first_s + np.arange(count, dtype=np.float64) * step_s
        self._last_s = float(times_s[-1])
        return times_s

    def _measure(self, count: int, by_s: float) -> None:
        if by_s > self._last_read_s:
            self._waits.append((by_s - self._last_read_s, count))
        self._last_read_s = by_s
        if len(self._waits) >= 8:
            limit_s = GAP_PERIODS * median(wait_s / frames for wait_s, frames in self._waits)
            usual = [entry for entry in self._waits if entry[0] / entry[1] < limit_s]
            self.period_s = sum(wait_s for wait_s, _ in usual) / sum(frames for _, frames in usual)
