"""The time since the last turn."""

import math
from dataclasses import dataclass

from bed_alerts.episode import Episode, Finding, Transitions, lasted_text
from bed_common.results import LYING, Pose, Posture, Reason

# Postures come each second. After a longer gap the stage may have restarted and lost its count.
POSTURE_GAP_S = 5.0
# After this long unseen, lying as before says nothing of what happened in between.
LONGEST_UNSEEN_S = 4 * 3600.0
# The stage's count and its stamps are whole seconds, and may differ by one.
COUNT_SLACK_S = 2.0


@dataclass(slots=True)
class Turn:
    """The last turn. `counted_s` is where the posture stage counts from, which a restart moves."""

    turned_s: float
    counted_s: float
    pose: int
    seen_s: float


class TurnClock:
    """Turn overdue. A restart, of the stage or of this rule, is no turn."""

    def __init__(self) -> None:
        self._episode = Episode()
        self.episodes = {"turn_overdue": self._episode}
        self.turn: Turn | None = None
        self.repositioned_s = -math.inf
        self._heard_s = -math.inf
        self._unseen = True

    @property
    def turned_s(self) -> float:
        """Return the time of the last turn, detected or recorded by the staff; NaN if unknown."""
        if self.turn is None:
            return self.repositioned_s if math.isfinite(self.repositioned_s) else math.nan
        return max(self.turn.turned_s, self.repositioned_s)

    @property
    def since_turn_s(self) -> float:
        return math.nan if self.turn is None else max(0.0, self.turn.seen_s - self.turned_s)

    def start_afresh(self, time_s: float) -> None:
        """Count from a new resident's arrival at the earliest."""
        self.repositioned_s = -math.inf
        if self.turn is not None:
            self.turn.turned_s = max(self.turn.turned_s, min(time_s, self.turn.seen_s))

    def reposition(self, time_s: float) -> Transitions:
        if time_s <= self.repositioned_s:
            return ()
        self.repositioned_s = time_s
        return self._episode.end()

    def see_empty(self) -> Transitions:
        """Forget the last turn. Presence tells this too, since an overloaded host sheds posture."""
        self.turn = None
        return self._episode.end()

    def see(self, posture: Posture, interval_s: float) -> Transitions:
        time_s = posture.time_s
        silent = posture.reason is Reason.SENSOR_SILENT
        self._unseen |= silent or abs(time_s - self._heard_s) > POSTURE_GAP_S
        self._heard_s = time_s
        if posture.posture is Pose.EMPTY:
            return self.see_empty()
        if posture.posture not in LYING or not math.isfinite(posture.since_turn_s):
            return ()
        self._follow(posture)
        if self.since_turn_s < interval_s:
            return self._episode.end()
        text = f"No turn for {lasted_text(self.since_turn_s, interval_s)}."
        return self._episode.holds(Finding("turn_overdue", text, self.turned_s + interval_s))

    def _follow(self, posture: Posture) -> None:
        last, time_s = self.turn, posture.time_s
        turned_s = counted_s = time_s - posture.since_turn_s
        if last is not None and time_s < last.seen_s - POSTURE_GAP_S:
            # The clock has stepped back, and takes the earlier times along.
            step_s = time_s - last.seen_s
            last.turned_s, last.seen_s = last.turned_s + step_s, time_s
            self.repositioned_s = min(self.repositioned_s, self.repositioned_s + step_s)
        if last is not None and time_s - last.seen_s < LONGEST_UNSEEN_S:
            if abs(counted_s - last.counted_s) <= COUNT_SLACK_S:
                turned_s, counted_s = last.turned_s, last.counted_s
            elif counted_s < last.counted_s:
                turned_s = last.turned_s + counted_s - last.counted_s
            elif self._unseen and posture.posture == last.pose:
                turned_s = last.turned_s
        self.turn = Turn(turned_s, counted_s, int(posture.posture), time_s)
        self._unseen = False
