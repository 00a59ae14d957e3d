"""The rules about the person. They run on sample time, and "unknown" never ends an episode."""

from collections.abc import Callable

from bed_alerts.episode import Episode, Transitions
from bed_alerts.rules.life import BreathingPause, Life, UnknownRates
from bed_alerts.rules.rates import RateRange
from bed_alerts.rules.turns import TurnClock
from bed_alerts.rules.whereabouts import EMPTY, IN_BED, Memory, Whereabouts
from bed_alerts.settings import AlertSettings
from bed_common.results import (
    BreathingRate,
    Event,
    HeartRate,
    Posture,
    Presence,
    Result,
    SignsOfLife,
)

__all__ = ["CareRules", "Memory"]


class CareRules:
    """All the rules about the person in one bed. `applies` tells a kind's hours."""

    def __init__(self, applies: Callable[[str, float], bool]) -> None:
        self.whereabouts = Whereabouts(applies)
        self.turns = TurnClock()
        self._heart, self._breathing = RateRange("heart_rate"), RateRange("breathing_rate")
        self._pause, self._life, self._unknown = BreathingPause(), Life(), UnknownRates()
        self._of_rates = (self._heart, self._breathing, self._pause, self._unknown)
        self.episodes: dict[str, Episode] = {
            cause: episode
            for rule in (self.whereabouts, self.turns, self._life, *self._of_rates)
            for cause, episode in rule.episodes.items()
        }

    def see(self, result: Result, settings: AlertSettings) -> Transitions:
        if isinstance(result, SignsOfLife):
            found = self.whereabouts.see_life(result) + self._life.see(result, settings)
            # What began as an apnea is the same event, and must not come back when this one ends.
            return found + self._pause.end() if self._arrested(settings) else found
        if isinstance(result, Presence):
            return self.see_presence(result, settings)
        if isinstance(result, Posture):
            return self.turns.see(result, settings.turn_overdue.after_s)
        if isinstance(result, HeartRate):
            self._unknown.see_rate("heart_rate", result)
            return self._heart.see(result, settings.heart_rate)
        if isinstance(result, BreathingRate):
            self._unknown.see_rate("breathing_rate", result)
            found = self._breathing.see(result, settings.breathing_rate)
            return found + self._pause.see_rate(result)
        if isinstance(result, Event) and not self._arrested(settings):
            return self._pause.see(result, settings.breathing_pause.after_s)
        return ()

    def reconsider(self, settings: AlertSettings) -> Transitions:
        """End the episodes that new limits do not cover."""
        return (
            self.whereabouts.reconsider(settings)
            + self._heart.reconsider(settings.heart_rate)
            + self._breathing.reconsider(settings.breathing_rate)
        )

    def _arrested(self, settings: AlertSettings) -> bool:
        return self._life.lifeless and settings.no_vitals.enabled

    def see_presence(self, presence: Presence, settings: AlertSettings) -> Transitions:
        found = self.whereabouts.see(presence, settings)
        if presence.state is EMPTY:
            found += self.turns.see_empty()
            for rule in self._of_rates:
                for episode in rule.episodes.values():
                    found += episode.end()
        elif presence.state is IN_BED and not self._life.lifeless:
            found += self._unknown.count(presence.time_s, settings.vitals_unknown.after_s)
        return found
