"""The rules about the person. They run on sample time, and "unknown" never ends an episode."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bed_alerts.episode import Causes, Episode
from bed_alerts.settings import AlertSettings, RangeSettings
from bed_common.results import (
    BreathingRate,
    Event,
    HeartRate,
    Occupancy,
    Pose,
    Posture,
    Presence,
    Rate,
    Reason,
    Result,
)

# Shorter than this on the mat is someone leaning on the bed or making it.
SETTLED_S = 3.0
# Back for less than this, and out again, is the same exit.
RETURNED_S = 10.0
# Lying down for less than this between two spells on the edge is the same restlessness.
OFF_EDGE_S = 30.0
# An absence that grew too long more than this before the alert's hours is the person's day.
BEFORE_HOURS_S = 3600.0
# A rate's episode ends after this long inside the range, by this share of the nearer limit.
RECOVERED_S = 120.0
RECOVERED_MARGIN = 0.04
# A reading in range outweighs two outside it, so scattered errors never add up to an alert.
IN_RANGE_WEIGHT = 2.0
# Someone who is unwell is restless, so rates must raise an alert when known a third of the time.
UNKNOWN_WEIGHT = 0.25
# Rates come at least this often. A longer step is a gap, which is no evidence.
RATE_STEP_S = 5.0
# Postures come each second. After a longer gap the stage may have restarted and lost its count.
POSTURE_GAP_S = 5.0

_LYING = (Pose.SUPINE, Pose.LEFT, Pose.RIGHT, Pose.PRONE)

# Tells whether a kind of alert applies at a time.
Applies = Callable[[str, float], bool]


@dataclass(frozen=True, slots=True)
class Memory:
    """What the rules keep across a restart of the station."""

    occupied: bool = False
    left_s: float | None = None


def duration_text(seconds: float) -> str:
    """Return a length of time as the staff would say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


class Whereabouts:
    """Bed exit, sitting on the edge, and out of bed too long."""

    def __init__(
        self, settings: AlertSettings, causes: Causes, applies: Applies, memory: Memory | None
    ) -> None:
        self.memory = memory or Memory()
        self._applies = applies
        self._first_sight = memory is None
        self._away_s = settings.out_of_bed.after_s
        self._away_text = f"Out of bed for {duration_text(self._away_s)}."
        self._exit = Episode(causes, "bed_exit", settings.bed_exit.after_s, RETURNED_S)
        self._edge = Episode(causes, "on_edge", settings.on_edge.after_s, OFF_EDGE_S)
        self._away = Episode(causes, "out_of_bed", 0.0, RETURNED_S)
        self._in_bed_s = 0.0

    def see(self, presence: Presence) -> None:
        if presence.assumed or presence.state is Occupancy.UNKNOWN:
            return
        if presence.state is Occupancy.IN_BED:
            self._in_bed()
        elif presence.state is Occupancy.ON_EDGE:
            self._on_edge()
        else:
            self._empty(presence.time_s)
        self._first_sight = False

    def _in_bed(self) -> None:
        self._in_bed_s += 1.0
        if self._in_bed_s >= SETTLED_S and not self.memory.occupied:
            self.memory = Memory(occupied=True)
        for episode in (self._exit, self._edge, self._away):
            episode.absent(1.0)

    def _on_edge(self) -> None:
        # Sitting down on an empty bed is the way in, or a visitor. Only the way out is an alert.
        if self._first_sight:
            self.memory = Memory(occupied=True)
        if self.memory.occupied:
            self._edge.holds(1.0, "Sitting on the edge of the bed.")

    def _empty(self, time_s: float) -> None:
        self._in_bed_s = 0.0
        self._edge.end()
        left_s = self.memory.left_s
        if self.memory.occupied or (left_s is not None and left_s > time_s):
            left_s = time_s
            self.memory = Memory(left_s=left_s)
        if left_s is not None:
            self._exit.holds(1.0, "Left the bed.")
            due_s = left_s + self._away_s
            if time_s >= due_s and self._at_night(due_s):
                self._away.holds(1.0, self._away_text)

    def _at_night(self, due_s: float) -> bool:
        return any(self._applies("out_of_bed", due_s + lead_s) for lead_s in (0, BEFORE_HOURS_S))


class TurnClock:
    """Turn overdue. A restart of the bed's host is no turn, though its count begins again."""

    def __init__(self, settings: AlertSettings, causes: Causes) -> None:
        self._interval_s = settings.turn_overdue.after_s
        self._text = f"No turn for {duration_text(self._interval_s)}."
        self._episode = Episode(causes, "turn_overdue", 0.0, 0.0)
        self._last: Posture | None = None
        self._heard_s = -math.inf
        self._unseen = False
        self._carried_s = 0.0
        self.since_turn_s = math.nan

    def see(self, posture: Posture) -> None:
        silent = posture.reason is Reason.SENSOR_SILENT
        self._unseen |= silent or posture.time_s - self._heard_s > POSTURE_GAP_S
        self._heard_s = posture.time_s
        if posture.posture is Pose.EMPTY:
            self._last, self._carried_s, self.since_turn_s = None, 0.0, math.nan
            self._episode.end()
        if posture.posture not in _LYING or not math.isfinite(posture.since_turn_s):
            return
        last, self._last = self._last, posture
        if last is not None and posture.since_turn_s < last.since_turn_s:
            self._carried_s = 0.0
            if self._unseen and posture.posture is last.posture:
                unturned_s = self.since_turn_s + max(0.0, posture.time_s - last.time_s)
                self._carried_s = unturned_s - posture.since_turn_s
        self._unseen = False
        self.since_turn_s = posture.since_turn_s + self._carried_s
        if self.since_turn_s >= self._interval_s:
            self._episode.holds(1.0, self._text)
        else:
            self._episode.end()


class RateRange:
    """A heart or breathing rate that stays out of range."""

    def __init__(self, cause: str, settings: RangeSettings, causes: Causes) -> None:
        self._name = cause.replace("_", " ").capitalize()
        self._settings = settings
        self.episode = Episode(causes, cause, settings.after_s, RECOVERED_S, IN_RANGE_WEIGHT)
        self._last_s = -math.inf
        # Evidence that the rate has crossed from the limit that its alert names to the other.
        self._crossed_s = 0.0

    def see(self, rate: Rate) -> None:
        step_s, self._last_s = abs(rate.time_s - self._last_s), rate.time_s
        seconds = min(step_s, RATE_STEP_S)
        self.episode.fade(UNKNOWN_WEIGHT * (step_s - seconds))
        low, high = self._settings.low_per_minute, self._settings.high_per_minute
        value = rate.per_minute
        if not math.isfinite(value):
            self.episode.fade(UNKNOWN_WEIGHT * seconds)
        elif not low <= value <= high:
            self._outside(value, *(("below", low) if value < low else ("above", high)), seconds)
        elif low * (1 + RECOVERED_MARGIN) <= value <= high * (1 - RECOVERED_MARGIN):
            self.episode.absent(seconds)
        else:
            self.episode.fade(seconds)

    def _outside(self, value: float, side: str, limit: float, seconds: float) -> None:
        after_s = self._settings.after_s
        text = f"{self._name} {value:.0f}/min, {side} {limit:g} for {duration_text(after_s)}."
        self.episode.holds(seconds, text)
        crossed = self.episode.active and side not in self.episode.text
        self._crossed_s = self._crossed_s + seconds if crossed else 0.0
        if crossed and self._crossed_s >= after_s:
            self.episode.renew()


class BreathingPause:
    """A long pause. Only measured breathing ends it: the event also ends if the signal is lost."""

    def __init__(self, settings: AlertSettings, causes: Causes) -> None:
        self._after_s = settings.breathing_pause.after_s
        self.episode = Episode(causes, "breathing_pause", 0.0, RECOVERED_S)

    def see(self, event: Event) -> None:
        withdrawn = not event.ongoing and event.quality == 0
        if event.kind == "apnea" and event.duration_s >= self._after_s and not withdrawn:
            self.episode.holds(0.0, f"No breathing seen for {duration_text(event.duration_s)}.")

    def see_rate(self, rate: Rate) -> None:
        if rate.per_minute > 0:
            self.episode.absent(RATE_STEP_S)


class CareRules:
    """All the rules about the person in one bed."""

    def __init__(
        self, settings: AlertSettings, causes: Causes, applies: Applies, memory: Memory | None
    ) -> None:
        self.whereabouts = Whereabouts(settings, causes, applies, memory)
        self.turns = TurnClock(settings, causes)
        self._heart = RateRange("heart_rate", settings.heart_rate, causes)
        self._breathing = RateRange("breathing_rate", settings.breathing_rate, causes)
        self._pause = BreathingPause(settings, causes)

    def see(self, result: Result) -> None:
        if isinstance(result, Presence):
            self.whereabouts.see(result)
            if result.state is Occupancy.EMPTY:
                for rule in (self._heart, self._breathing, self._pause):
                    rule.episode.end()
        elif isinstance(result, Posture):
            self.turns.see(result)
        elif isinstance(result, HeartRate):
            self._heart.see(result)
        elif isinstance(result, BreathingRate):
            self._breathing.see(result)
            self._pause.see_rate(result)
        elif isinstance(result, Event):
            self._pause.see(result)
