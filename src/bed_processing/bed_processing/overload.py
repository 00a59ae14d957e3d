"""Sheds work when a host falls behind, so that exits and arrests are still found in time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bed_common.overload import SHED_FROM, SHED_WORDS
from bed_common.results import ConfidenceMap, Movement, Presence, Reason, SignsOfLife
from bed_common.topics import Sample
from bed_processing.stage import Stage, Tick

# An exit alerts about 1.5 s after it happens, so samples must not wait much longer than this.
LATE_S = 0.6
ON_TIME_S = 0.3
# Below this share of the time, the stages are not what makes the samples late.
BUSY_SHARE = 0.2
# Levels a second: shed at once, and take up again slowly enough to notice the limit.
RISE, FALL = 1.5, 0.04
# One stall, however long, counts for no more than this.
LONGEST_STEP_S = 0.3
# The later stages may lag behind presence. Shedding starts gently at the second of these, and only
# at the third, which it should never let them reach, do they hold presence up.
BEHIND_ON_TIME_S, BEHIND_LATE_S, MOST_BEHIND_S, GENTLE_RISE = 4, 6, 30, 0.15
# The shortest delay seen is the sensor's own or a clock's. It is forgotten at this rate, in s/s.
FORGET = 0.005


class Governor:
    """One for a process. Its `overload` runs from 0 to 3, and a fraction is a share of the beds."""

    def __init__(self) -> None:
        self.overload = 0.0
        self._least_s: dict[object, float] = {}
        self._waits_s: list[float] = []
        self._busy_s, self._busy = 0.0, 0.0
        self._polled_s, self._wait_s = math.nan, 0.0
        self._behind_s = 0.0

    def note(self, source: object, delay_s: float, busy_s: float) -> None:
        """Take a block that came `delay_s` after its stamp, and took `busy_s` to process."""
        least_s = self._least_s[source] = min(delay_s, self._least_s.get(source, math.inf))
        self._waits_s.append(delay_s - least_s)
        self._busy_s += busy_s

    def note_deferred(self, behind_s: float, busy_s: float) -> None:
        """Take later stages that were this far behind, and ran for `busy_s`."""
        self._behind_s = max(self._behind_s, behind_s)
        self._busy_s += busy_s

    def poll(self, steady_s: float) -> None:
        step_s, self._polled_s = steady_s - self._polled_s, steady_s
        waits_s, self._waits_s = sorted(self._waits_s), []
        busy_s, self._busy_s = self._busy_s, 0.0
        if not step_s > 0:
            return
        self._busy += min(1.0, step_s / 2) * (busy_s / step_s - self._busy)
        for source in self._least_s:
            self._least_s[source] += FORGET * step_s
        before_s, self._wait_s = self._wait_s, waits_s[len(waits_s) // 2] if waits_s else 0.0
        draining = self._wait_s < before_s - step_s / 2
        late = self._wait_s > LATE_S and not draining
        if (late or self._behind_s >= BEHIND_LATE_S) and self._busy > BUSY_SHARE:
            rise = RISE if late else GENTLE_RISE
            self.overload = min(
                len(SHED_WORDS) - 1, self.overload + rise * min(step_s, LONGEST_STEP_S)
            )
        elif (
            self._wait_s < ON_TIME_S and self._behind_s < BEHIND_ON_TIME_S
        ) or self._busy < BUSY_SHARE / 4:
            self.overload = max(0.0, self.overload - FALL * step_s)
        self._behind_s = 0.0

    def level(self, place: int) -> int:
        """Return the level for the bed at this place in the process."""
        # The golden ratio spreads any number of beds evenly.
        return math.floor(self.overload + place * 0.618 % 1)


@dataclass
class Sheddable:
    """A stage that sees silence while it is shed, so it answers "unknown" and keeps its state."""

    stage: Stage
    name: str
    level: Callable[[], int]

    def step(self, tick: Tick) -> Sequence[Sample]:
        level = self.level()
        if not level:
            return self.stage.step(tick)
        signs = tick.latest(SignsOfLife)
        # The rates may be all that can tell that this person is alive.
        needed = SHED_FROM[self.name] > 1 and signs is not None and signs.lifeless_s > 0
        if level >= SHED_FROM[self.name] and not needed:
            tick = Tick(tick.start_s, tick.sensors, {})
            time_s, reason = tick.start_s, Reason.SENSOR_SILENT
            tick.add([kind(time_s=time_s, reason=reason) for kind in (Presence, Movement)])
        return [each for each in self.stage.step(tick) if not isinstance(each, ConfidenceMap)]

    def finish(self) -> Sequence[Sample]:
        return self.stage.finish()
