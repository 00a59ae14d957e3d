"""A bed's latest results, for the receivers that show a state."""

import math
from dataclasses import dataclass, field

from bed_alerts.delivery.message import Document, Place
from bed_common import results

# How long each value describes the present. A sleep stage comes once an epoch.
FRESH_S = {
    "presence": 10.0,
    "posture": 10.0,
    "heart_rate": 30.0,
    "breathing_rate": 30.0,
    "sleep": 120.0,
}


@dataclass
class Vitals:
    place: Place
    paused_until_s: float = -math.inf
    _latest: dict[str, tuple[str | float | None, float]] = field(default_factory=dict)

    def see(self, result: object, now_s: float) -> None:
        match result:
            case results.Monitoring(paused=paused, until_s=until_s, time_s=time_s):
                left_s = math.inf if math.isnan(until_s) else until_s - time_s
                self.paused_until_s = now_s + left_s if paused else -math.inf
                self._latest.clear()
            case results.Presence():
                self._latest["presence"] = _known(result.state), now_s
            case results.Posture():
                self._latest["posture"] = _known(result.posture), now_s
            case results.SleepStage():
                self._latest["sleep"] = _known(result.stage), now_s
            case results.HeartRate(per_minute=rate) | results.BreathingRate(per_minute=rate):
                name = "heart_rate" if isinstance(result, results.HeartRate) else "breathing_rate"
                self._latest[name] = round(rate, 1) if math.isfinite(rate) else None, now_s

    def document(self, now_s: float) -> Document:
        """Return each value, or None where it is unknown, stale or hidden by a pause."""
        paused = now_s < self.paused_until_s
        values: Document = dict.fromkeys(FRESH_S)
        for name, (value, seen_s) in self._latest.items():
            if not paused and now_s - seen_s <= FRESH_S[name]:
                values[name] = value
        return {"label": self.place.label, "wing": self.place.wing, "paused": paused} | values


def _known(value: results.Labelled) -> str | None:
    return None if value.label == "unknown" else value.label
