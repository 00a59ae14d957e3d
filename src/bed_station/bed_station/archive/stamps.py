"""Keeps live samples with a wrong stamp out of the nights."""

import math
from collections import deque

from bed_common.results import Presence
from bed_common.topics import Sample
from bed_station.night.night import extent_s

# Results come late after a stall, but never early: this is room for clocks that disagree.
MOST_AHEAD_S = 3600.0
MOST_BEHIND_S = 90 * 86400.0
# One wrong stamp gives up to two minutes of results. A clock that stays wrong is still the only
# one that the bed's recordings have, so its nights are kept.
CONFIRMING_S = 600
MOST_HELD = 20 * CONFIRMING_S


class StampCheck:
    """Holds a sample back if its time is far from the station's and from the bed's last."""

    def __init__(self) -> None:
        self._last_s = math.nan
        self._held: deque[Sample] = deque(maxlen=MOST_HELD)
        self._held_s = 0

    def believed(self, sample: Sample, now_s: float) -> list[Sample]:
        """Return the samples that can be kept. `now_s` is 0 where the station has no time."""
        time_s, each_second = extent_s(sample)[1], isinstance(sample, Presence)
        near = -MOST_BEHIND_S < time_s - now_s < MOST_AHEAD_S
        found = [sample]
        if now_s and not near and not abs(time_s - self._last_s) < MOST_AHEAD_S:
            self._held.append(sample)
            self._held_s += each_second
            if self._held_s < CONFIRMING_S:
                return []
            found = [x for x in self._held if abs(extent_s(x)[1] - time_s) < MOST_AHEAD_S]
        if each_second:
            self._last_s, self._held_s = time_s, 0
            self._held.clear()
        return found
