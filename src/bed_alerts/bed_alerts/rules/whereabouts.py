"""Bed exit, sitting on the edge, and out of bed too long."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from bed_alerts.episode import Episode, Finding, Transitions, lasted_text
from bed_alerts.settings import AlertSettings
from bed_common.results import Occupancy, Presence, SignsOfLife

# Shorter than this on the mat is someone leaning on the bed or making it.
SETTLED_S = 3.0
# Back for less than this, and out again, is the same exit.
RETURNED_S = 10.0
# Lying down for less than this between two times on the edge is the same restlessness.
OFF_EDGE_S = 30.0
# An absence that grew too long more than this before the alert's hours is the person's day.
BEFORE_HOURS_S = 3600.0

LEFT, LEFT_OR_ARREST = "Left the bed.", "Left the bed or stopped breathing."
# On Python 3.11 a member takes ten times as long to look up in its enum as a name does.
EMPTY, IN_BED = Occupancy.EMPTY, Occupancy.IN_BED


@dataclass(frozen=True, slots=True)
class Memory:
    """Whether someone lay in the bed, or when they left it."""

    occupied: bool = False
    left_s: float | None = None


class Whereabouts:
    def __init__(self, applies: Callable[[str, float], bool]) -> None:
        self.memory = Memory()
        self.first_sight = True
        self._applies = applies
        self._exit, self._away = Episode(RETURNED_S), Episode(RETURNED_S)
        self._edge = Episode(OFF_EDGE_S)
        self.episodes = {"bed_exit": self._exit, "on_edge": self._edge, "out_of_bed": self._away}
        self._in_bed_s = 0.0
        self._time_s = math.nan
        self._ambiguous = False

    def remember(self, memory: Memory) -> None:
        """Go on from an earlier memory."""
        self.memory, self.first_sight = memory, False

    def see(self, presence: Presence, settings: AlertSettings) -> Transitions:
        if presence.assumed or not presence.state:
            return ()
        self._time_s = presence.time_s
        if presence.state is IN_BED:
            found = self._in_bed()
        elif presence.state is Occupancy.ON_EDGE:
            found = self._on_edge(settings.on_edge.after_s)
        else:
            found = self._empty(settings)
        self.first_sight = False
        return found

    def see_life(self, life: SignsOfLife) -> Transitions:
        self._ambiguous = life.may_have_left and math.isfinite(life.lifeless_s)
        left = self._exit.finding
        if self._ambiguous and left is not None and left.present:
            return self._exit.holds(replace(left, text=LEFT_OR_ARREST, ambiguous=True))
        return ()

    def excuse(self) -> Transitions:
        """End a pause in which the person left: the time out of bed counts from here."""
        if self.memory.left_s is None:
            return self._exit.end()
        if math.isfinite(self._time_s):
            self.memory = Memory(left_s=self._time_s)
        return self._away.end()

    def forget_absence(self, now_s: float) -> Transitions:
        """Begin anew for someone who has just come, or come back. They are not out of bed."""
        # Whoever was last seen a while ago may have been the one before.
        self.memory = Memory(self.memory.occupied and abs(now_s - self._time_s) < RETURNED_S)
        return self._exit.end() + self._away.end()

    def reconsider(self, settings: AlertSettings) -> Transitions:
        left_s = self.memory.left_s
        early = left_s is not None and self._time_s < left_s + settings.out_of_bed.after_s
        return self._away.end() if early else ()

    def _in_bed(self) -> Transitions:
        self._in_bed_s += 1.0
        if self._in_bed_s >= SETTLED_S and not self.memory.occupied:
            self.memory = Memory(occupied=True)
        return self._exit.absent(1.0) + self._edge.absent(1.0) + self._away.absent(1.0)

    def _on_edge(self, after_s: float) -> Transitions:
        # Sitting down on an empty bed is the way in, or a visitor. Only the way out is an alert.
        if self.first_sight:
            self.memory = Memory(occupied=True)
        if not self.memory.occupied:
            return ()
        sitting = Finding("on_edge", "Sitting on the edge of the bed.", self._time_s)
        return self._edge.holds(sitting, 1.0, after_s)

    def _empty(self, settings: AlertSettings) -> Transitions:
        self._in_bed_s, time_s = 0.0, self._time_s
        found, left_s = self._edge.end(), self.memory.left_s
        if self.memory.occupied or (left_s is not None and left_s > time_s):
            left_s = time_s
            self.memory = Memory(left_s=left_s)
        if left_s is None:
            return found
        text = LEFT_OR_ARREST if self._ambiguous else LEFT
        left = Finding("bed_exit", text, time_s, ambiguous=self._ambiguous)
        if self._exit.finding is not None:
            left = replace(self._exit.finding, present=True)
        found += self._exit.holds(left, 1.0, settings.bed_exit.after_s)
        after_s = settings.out_of_bed.after_s
        due_s = left_s + after_s
        if time_s >= due_s and self._at_night(due_s):
            text = f"Out of bed for {lasted_text(time_s - left_s, after_s)}."
            found += self._away.holds(Finding("out_of_bed", text, due_s))
        return found

    def _at_night(self, due_s: float) -> bool:
        return any(self._applies("out_of_bed", due_s + lead_s) for lead_s in (0, BEFORE_HOURS_S))
