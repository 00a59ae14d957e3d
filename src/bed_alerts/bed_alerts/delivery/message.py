"""What a route is told."""

import secrets
import time
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

Document = dict[str, Any]

# An alert is cleared when its cause ends, and closed when it ends for another reason.
RAISED, ACKNOWLEDGED, CLEARED, CLOSED = "raised", "acknowledged", "cleared", "closed"
TEST = "test"
_HEADS = {ACKNOWLEDGED: "Acknowledged: ", CLEARED: "Over: ", CLOSED: "Closed: "}


@dataclass(frozen=True, slots=True)
class Place:
    """A bed's label and wing, and the name of who lies there."""

    label: str = ""
    wing: str = ""
    resident: str = ""


@dataclass(frozen=True, slots=True)
class Message:
    """One event of one alert, for one route. A retry has the same `id`."""

    event: str
    alert: Document
    id: str = field(default_factory=lambda: secrets.token_hex(8))

    @property
    def calls(self) -> bool:
        """Tell whether it asks someone to come."""
        return self.event == RAISED

    def document(self) -> Document:
        return {"event": self.event, "alert": self.alert}

    def title(self) -> str:
        alert = self.alert
        simulated = " (simulated)" if alert["simulated"] else ""
        head = _HEADS.get(self.event, "Again: " if alert.get("follows") else "")
        title = f"{head}{alert['label']}: {alert['title']}{simulated}"
        # It becomes a header of a mail or a request, where a line break would end it.
        return " ".join(title.split())

    def body(self, zone: tzinfo) -> str:
        """Return text that stands without the title, and gives times, since it may come late."""
        alert = self.alert

        def clock(time_s: float, day: str = "") -> str:
            return datetime.fromtimestamp(time_s, zone).strftime(f"%H:%M{day}")

        who = f" ({alert['resident']})" if alert.get("resident") else ""
        lines = [
            f"{alert['label']}{who}: {alert['text']}",
            f"Raised at {clock(alert['raised_s'], ' on %d %b')}.",
        ]
        if outcome := alert.get("outcome"):
            lines.append(f"No longer followed: {outcome.replace('_', ' ')}.")
        elif alert["cleared_s"] is not None:
            lines.append(f"Over at {clock(alert['cleared_s'])}.")
        if alert["acknowledged_s"] is not None:
            by = f" by {alert['acknowledged_by']}" if alert["acknowledged_by"] else ""
            lines.append(f"Acknowledged{by} at {clock(alert['acknowledged_s'])}.")
        return "\n".join(lines)


def trial_message(host: str) -> Message:
    """Return what `smartbed doctor` sends."""
    alert = {
        "id": secrets.token_hex(8),
        "bed": "",
        "label": f"smartbed on {host}" if host else "smartbed",
        "wing": "",
        "kind": TEST,
        "title": "Test",
        "text": "This is a test from smartbed doctor. Nobody needs help.",
        "priority": "low",
        "technical": True,
        "simulated": False,
        "raised_s": time.time(),
    }
    return Message(TEST, alert | dict.fromkeys(("cleared_s", "acknowledged_s", "acknowledged_by")))
