"""The host's two clocks: the steady one that drivers reckon on, and the one of the stamps."""

import math
import time
from collections.abc import Callable

# Readings further apart were interrupted, and changes below this are noise of the reading.
RESOLUTION_S = 0.001
# Simulated time comes in ticks, which are not steps of the clock.
SIMULATED_RESOLUTION_S = 0.25


class HostClock:
    """A stamp is a steady time plus `offset_s`, so a step of the clock disturbs no estimate.

    `offset_s` is NaN while simulated time has not started.
    """

    def __init__(
        self,
        now_s: Callable[[], float] = time.time,
        steady_s: Callable[[], float] = time.monotonic,
        *,
        simulated: bool = False,
    ) -> None:
        self.steady_s = steady_s
        self.simulated = simulated
        self.offset_s = math.nan
        self._now_s = now_s
        self.refresh()

    def refresh(self) -> None:
        """Follow a step of the stamps' clock."""
        before_s, now_s, after_s = self.steady_s(), self._now_s(), self.steady_s()
        resolution_s = SIMULATED_RESOLUTION_S if self.simulated else RESOLUTION_S
        still_true = (
            now_s - after_s - resolution_s <= self.offset_s <= now_s - before_s + resolution_s
        )
        if now_s > 0 and not still_true:
            self.offset_s = now_s - (before_s + after_s) / 2
