"""A long apnea, no sign of life, shaking, and rates that cannot be measured."""

import math

from bed_alerts.episode import Episode, Finding, Transitions, duration_text, lasted_text
from bed_alerts.rules.rates import RATE_STEP_S, RECOVERED_S
from bed_alerts.settings import AlertSettings
from bed_common.results import Event, Rate, Reason, SignsOfLife

# Slow breathing leaves this long between two signs of life.
BETWEEN_SIGNS_S = 15.0
# Signs of life, or stillness after shaking, must last this long: a twitch or a lull is shorter.
RECOVERY_S = 30.0
# A second with a rate takes this many off the time without, so that a stray value hides nothing.
KNOWN_WEIGHT = 20.0
# With the other rate known, one may stay unknown this many times as long.
ONE_RATE_FACTOR = 3.0

_NOT_MEASURED = (Reason.NO_SENSOR, Reason.SENSOR_SILENT, Reason.EMPTY_BED)


class BreathingPause:
    """A long apnea. Only measured breathing ends it: the event also ends if the signal is lost."""

    def __init__(self) -> None:
        self._episode = Episode(RECOVERED_S)
        self.episodes = {"breathing_pause": self._episode}
        self._apnea_until_s = -math.inf

    def see(self, event: Event, after_s: float) -> Transitions:
        withdrawn = not event.ongoing and event.quality == 0
        if event.kind != "apnea" or event.duration_s < after_s or withdrawn:
            return ()
        self._apnea_until_s = event.time_s + event.duration_s
        text = f"No breathing seen for {duration_text(event.duration_s)}."
        # With its start as the severity, each further apnea counts as a worsening.
        apnea = Finding("breathing_pause", text, event.time_s + after_s, severity=event.time_s)
        return self._episode.holds(apnea)

    def see_rate(self, rate: Rate) -> Transitions:
        # A rate comes late, and may describe the time before the apnea.
        earlier = self._apnea_until_s - RECOVERED_S < rate.time_s < self._apnea_until_s
        return self._episode.absent(RATE_STEP_S) if rate.per_minute > 0 and not earlier else ()

    def end(self) -> Transitions:
        return self._episode.end()


class Life:
    """No sign of life, and lasting shaking. Processing counts both, so a restart loses none."""

    def __init__(self) -> None:
        self._still, self._shaking = Episode(RECOVERY_S), Episode(RECOVERY_S)
        self.episodes = {"no_vitals": self._still, "shaking": self._shaking}
        self._interrupted = False

    @property
    def lifeless(self) -> bool:
        return self._still.finding is not None and self._still.finding.present

    def see(self, life: SignsOfLife, settings: AlertSettings) -> Transitions:
        calm = life.lifeless_s == life.shaking_s == 0 and not life.reason
        if calm and not (self._still.finding or self._shaking.finding):
            self._interrupted = True
            return ()
        if math.isnan(life.lifeless_s) and life.reason is Reason.EMPTY_BED:
            return self._still.end() + self._shaking.end()
        found = self._see_stillness(life, settings.no_vitals.after_s)
        after_s = settings.shaking.after_s
        if math.isfinite(life.shaking_s) and life.shaking_s >= max(after_s, 1.0):
            text = f"Strong shaking for {lasted_text(life.shaking_s, after_s)}, as in a seizure."
            onset_s = life.time_s - life.shaking_s + after_s
            return found + self._shaking.holds(Finding("shaking", text, onset_s))
        calm = life.shaking_s == 0 and life.reason is not Reason.SENSOR_SILENT
        return found + self._shaking.absent(1.0) if calm else found

    def _see_stillness(self, life: SignsOfLife, after_s: float) -> Transitions:
        if not math.isfinite(life.lifeless_s):
            return ()
        if life.lifeless_s < after_s:
            self._interrupted = True
            return self._still.absent(1.0) if life.lifeless_s < BETWEEN_SIGNS_S else ()
        before, onset_s = self._still.finding, life.time_s - life.lifeless_s + after_s
        # The severity is when the latest stillness fell due, so that each further one calls again.
        severity = onset_s if before is None or self._interrupted else before.severity
        self._interrupted = False
        text = f"No sign of life for {lasted_text(life.lifeless_s, after_s)}."
        if life.may_have_left:
            text = f"{text[:-1]}: left the bed or stopped breathing."
        still = Finding("no_vitals", text, onset_s, severity, ambiguous=life.may_have_left)
        return self._still.holds(still)


class UnknownRates:
    """Someone lies in the bed, and the limits of their rates cannot be watched."""

    def __init__(self) -> None:
        causes = ("vitals_unknown", "vitals_unknown:heart_rate", "vitals_unknown:breathing_rate")
        self.episodes = {cause: Episode(RECOVERY_S, KNOWN_WEIGHT) for cause in causes}
        # Of each rate that the bed measures now, by its cause, whether it is known.
        self._known: dict[str, bool] = {}

    def see_rate(self, kind: str, rate: Rate) -> None:
        cause = f"vitals_unknown:{kind}"
        if rate.reason in _NOT_MEASURED:
            self._known.pop(cause, None)
        else:
            self._known[cause] = math.isfinite(rate.per_minute)

    def count(self, time_s: float, after_s: float) -> Transitions:
        """Count one second in bed."""
        if True not in self._known.values():
            return self._count("vitals_unknown", time_s, after_s) if self._known else ()
        found = _relieve(self.episodes["vitals_unknown"])
        for cause, known in self._known.items():
            if known:
                found += _relieve(self.episodes[cause])
            else:
                found += self._count(cause, time_s, ONE_RATE_FACTOR * after_s)
        return found

    def _count(self, cause: str, time_s: float, after_s: float) -> Transitions:
        episode = self.episodes[cause]
        if episode.finding is None and episode.count_s + 1.0 < after_s:
            # Wording a finding that is not due would cost more than all the other rules.
            episode.count_s += 1.0
            return ()
        causes = [cause] if cause in self._known else sorted(self._known)
        rates = " or ".join(each.partition(":")[2] for each in causes)
        lasted = lasted_text(episode.lasted_s(time_s, after_s), after_s)
        text = f"No {rates.replace('_', ' ')} could be measured for {lasted}."
        return episode.holds(Finding(cause, text, time_s), 1.0, after_s)


def _relieve(episode: Episode) -> Transitions:
    return episode.absent(1.0) if episode.count_s or episode.finding else ()
