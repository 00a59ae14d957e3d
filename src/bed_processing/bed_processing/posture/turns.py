"""Turns, and the time since the last one."""

import math
from collections.abc import Mapping
from typing import Any

from bed_common.results import Event, Pose
from bed_common.samples import Values
from bed_processing.posture.network import LYING
from bed_processing.presence.grid import distance, load_of

# A turn shifts more than this share of the load, and an arm or a leg less.
LEAST_SHIFT = 0.3


class Turns:
    """Counts a turn when the person has moved, and then held another posture.

    A turn resets the pressure-care clock, so a classifier that wavers over a person who lies
    still, or moves an arm, must not count as one.
    """

    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._held: Pose | None = None
        self._since_s = math.nan
        self._new, self._new_from_s, self._new_for_s = Pose.UNKNOWN, math.nan, 0
        # The last movement since the held posture was seen at rest.
        self._moved_s: tuple[float, float] | None = None
        self._empty_s = 0
        self._held_frame: Values | None = None

    def since_turn_s(self, time_s: float) -> float:
        return math.nan if self._empty_s else time_s - self._since_s

    def memory(self) -> dict[str, Any]:
        if self._held is None or math.isnan(self._since_s):
            return {}
        return {"held": int(self._held), "since_s": self._since_s}

    def recall(self, memory: Mapping[str, Any]) -> None:
        """Go on counting, unless the person is then found in another posture."""
        if memory:
            self._held, self._since_s = Pose(memory["held"]), float(memory["since_s"])

    def step(
        self, time_s: float, pose: Pose, moved: bool, occupied: bool, frame: Values | None
    ) -> list[Event]:
        """Take one second, and the frame that its pose was read from at rest.

        `moved` is also true where a movement could have gone unseen.
        """
        if pose is Pose.EMPTY:
            self._empty_s += 1
            if self._empty_s >= self._hold_s:
                self._held, self._since_s, self._moved_s = None, math.nan, None
                self._new = Pose.UNKNOWN
            return []
        if occupied:
            self._empty_s = 0
            if math.isnan(self._since_s):
                self._since_s = time_s
        if moved:
            goes_on = self._moved_s is not None and time_s <= self._moved_s[1] + 1
            self._moved_s = self._moved_s[0] if self._moved_s and goes_on else time_s, time_s + 1
        if pose not in LYING:
            return []
        if pose is not self._new:
            self._new, self._new_from_s, self._new_for_s = pose, time_s, 0
        self._new_for_s += 1
        if self._new_for_s < self._hold_s and self._held is not None:
            return []
        return self._settle(pose, moved, frame)

    def _settle(self, pose: Pose, moved: bool, frame: Values | None) -> list[Event]:
        before, self._held = self._held, pose
        frame_before = self._held_frame
        if frame is not None or pose is not before:
            self._held_frame = frame
        moved_s = self._moved_s
        if not moved or pose is not before:
            self._moved_s = None
        if before is None or pose is before or moved_s is None or _alike(frame_before, frame):
            return []
        start_s = min(moved_s[0], self._new_from_s)
        self._since_s = max(start_s + 1, min(moved_s[1], self._new_from_s + 1)) - 1
        return [Event(time_s=start_s, kind="turn", duration_s=self._since_s + 1 - start_s)]


def _alike(before: Values | None, after: Values | None) -> bool:
    if before is None or after is None or before.shape != after.shape:
        return False
    return distance(after, before) < LEAST_SHIFT * load_of(before)
