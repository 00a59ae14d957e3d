"""One alert as it is logged, and how two processes' copies of it become one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from bed_alerts.kinds import KINDS, title_of
from bed_common.results import Alert, Priority

HOST, STATION = "host", "station"
# Why an alert was closed though its cause may last.
REPLACED, RESIDENT_CHANGED, SWITCHED_OFF = "replaced", "resident_changed", "switched_off"


@dataclass(frozen=True, slots=True)
class Entry:
    """An alert is acknowledged once and ends once. To call again, another one `follows` it.

    `origin` is the process that raised it, and delivers it. `note` came with the acknowledgement.
    `revision` counts its texts. `onset_s` and `severity` are those of its `Finding`; the severity
    stays as it was acknowledged.
    """

    bed: str
    cause: str
    alert: Alert
    origin: str = ""
    follows: str = ""
    call: int = 1
    outcome: str = ""
    suspended: bool = False
    note: str = ""
    revision: int = 0
    severity: float = 0.0
    onset_s: float = 0.0

    @property
    def id(self) -> str:
        return self.alert.alert_id

    @property
    def active(self) -> bool:
        return math.isnan(self.alert.cleared_s)

    @property
    def acknowledged(self) -> bool:
        return not math.isnan(self.alert.acknowledged_s)

    @property
    def calling(self) -> bool:
        return self.active and not self.acknowledged and not self.suspended

    @property
    def open(self) -> bool:
        """Tell whether the staff still have to see it."""
        unseen = KINDS[self.alert.kind].latching and not self.acknowledged and not self.outcome
        return self.active or unseen

    def with_alert(self, now_s: float, **changes: Any) -> "Entry":
        return replace(self, alert=replace(self.alert, time_s=now_s, **changes))

    def same_state(self, other: "Entry") -> bool:
        """Compare what two processes must agree on."""
        return self._state() == other._state()

    def _state(self) -> tuple[object, ...]:
        alert = self.alert
        cleared_s = None if self.active else alert.cleared_s
        acknowledged_s = alert.acknowledged_s if self.acknowledged else None
        return alert.text, cleared_s, acknowledged_s, self.outcome


@dataclass(frozen=True, slots=True)
class Change:
    """`event` is raised, updated, acknowledged, cleared, closed, suspended or resumed."""

    event: str
    entry: Entry


def event_of(before: Entry | None, after: Entry) -> str:
    """Return the word for a change, or nothing if people would see none."""
    if before is None:
        return "raised"
    if after.outcome and not before.outcome:
        return "closed"
    if before.active and not after.active:
        return "cleared"
    if after.acknowledged and not before.acknowledged:
        return "acknowledged"
    if after.suspended != before.suspended:
        return "suspended" if after.suspended else "resumed"
    return "" if after.same_state(before) and after.note == before.note else "updated"


def merged(own: Entry, other: Entry) -> Entry:
    """Join two copies of an alert. The order of the two, or a repeat, changes no state."""
    worded = max(own, other, key=lambda entry: (entry.revision, entry.alert.text))
    seen = min(own, other, key=lambda entry: _first(entry.alert.acknowledged_s))
    ended = min(own, other, key=lambda entry: _first(entry.alert.cleared_s))
    entry = own.with_alert(
        max(own.alert.time_s, other.alert.time_s),
        text=worded.alert.text,
        cleared_s=ended.alert.cleared_s,
        acknowledged_s=seen.alert.acknowledged_s,
        acknowledged_by=seen.alert.acknowledged_by,
    )
    return replace(
        entry,
        outcome=max(own.outcome, other.outcome),
        note=max(own.note, other.note),
        revision=worded.revision,
        severity=(seen if seen.acknowledged else worded).severity,
    )


def _first(time_s: float) -> float:
    return math.inf if math.isnan(time_s) else time_s


def alert_document(entry: Entry) -> dict[str, Any]:
    """Return an alert as the API and the webhook give it."""
    alert = entry.alert
    return {
        "id": alert.alert_id,
        "bed": entry.bed,
        "kind": alert.kind,
        "title": title_of(entry.cause),
        "text": alert.text,
        "priority": alert.priority.label,
        "technical": alert.technical,
        "simulated": alert.simulated,
        "raised_s": alert.raised_s,
        "called_s": alert.raised_s,
        "cleared_s": alert.cleared_s if not entry.active else None,
        "acknowledged_s": alert.acknowledged_s if entry.acknowledged else None,
        "acknowledged_by": alert.acknowledged_by or None,
        "acknowledged_note": entry.note,
        "suspended": entry.suspended,
        "follows": entry.follows or None,
        "call": entry.call,
        "outcome": entry.outcome or None,
    }


def to_saved(result: Any) -> dict[str, Any]:
    """Return a dataclass for a state file, where NaN is left out because JSON has none."""
    values = ((field.name, getattr(result, field.name)) for field in fields(result))
    return {
        name: to_saved(value) if isinstance(value, Alert) else value
        for name, value in values
        if not (isinstance(value, float) and math.isnan(value))
    }


def entry_from(saved: Mapping[str, Any]) -> Entry:
    alert = Alert(**{**saved["alert"], "priority": Priority(saved["alert"]["priority"])})
    if alert.kind not in KINDS:
        raise ValueError(f"{alert.kind!r} is no kind of alert")
    return Entry(**{**saved, "alert": alert})
