"""One bed's open alerts, which follow the causes that the rules find."""

import math
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo

from bed_alerts.episode import Causes
from bed_alerts.hours import Hours
from bed_alerts.kinds import KINDS, kind_of, priority_of
from bed_alerts.settings import AlertSettings, RuleSettings
from bed_common.results import Alert


@dataclass(frozen=True, slots=True)
class Entry:
    """An alert as it is logged."""

    bed: str
    cause: str
    alert: Alert

    @property
    def active(self) -> bool:
        return math.isnan(self.alert.cleared_s)

    @property
    def acknowledged(self) -> bool:
        return not math.isnan(self.alert.acknowledged_s)

    @property
    def open(self) -> bool:
        """Tell whether the staff still have to see it."""
        return self.active or (KINDS[self.alert.kind].latching and not self.acknowledged)


class AlertBook:
    """Raises an alert when a cause begins and clears it when the cause ends.

    It holds the latest open alert of each cause, and passes every change to `changed`.
    """

    def __init__(
        self,
        bed: str,
        settings: AlertSettings,
        zone: tzinfo,
        changed: Callable[[Entry], None],
        restored: Iterable[Entry] = (),
    ) -> None:
        self._bed, self._zone, self._changed = bed, zone, changed
        rules: dict[str, RuleSettings] = {
            kind: getattr(settings, kind) for kind in KINDS if not KINDS[kind].technical
        }
        self._hours = {
            kind: Hours.parse(rule.hours or settings.hours)
            for kind, rule in rules.items()
            if rule.enabled
        }
        self.entries = {entry.cause: entry for entry in restored if entry.open}
        self.causes: Causes = {
            cause: entry.alert.text for cause, entry in self.entries.items() if entry.active
        }
        self._raised = set(self.causes)

    def applies(self, kind: str, time_s: float) -> bool:
        """Tell whether an alert about the person is switched on, and within its hours."""
        return kind in self._hours and self._hours[kind].include(time_s, self._zone)

    def follow(self, now_s: float, simulated: bool) -> None:
        """Bring the alerts in line with `causes`."""
        if self.causes.keys() == self._raised:
            return
        for cause in self._raised - self.causes.keys():
            self._raised.remove(cause)
            if (entry := self.entries.get(cause)) and entry.active:
                self._put(cause, replace(entry.alert, time_s=now_s, cleared_s=now_s))
        for cause in sorted(self.causes.keys() - self._raised):
            name = kind_of(cause)
            kind = KINDS[name]
            if kind.technical or self.applies(name, now_s):
                self._raised.add(cause)
                alert = Alert(
                    time_s=now_s,
                    simulated=simulated,
                    alert_id=secrets.token_hex(8),
                    kind=name,
                    text=self.causes[cause],
                    raised_s=now_s,
                    technical=kind.technical,
                    priority=priority_of(cause),
                )
                self._put(cause, alert)
            elif name == "bed_exit":
                self.pass_over(cause)

    def pass_over(self, cause: str) -> None:
        """Raise no alert for this episode. An exit is a moment, and no news some hours later."""
        self.causes.setdefault(cause, "")
        self._raised.add(cause)

    def acknowledge(self, alert_id: str, by: str, now_s: float) -> Entry | None:
        """Return the alert with its first acknowledgement, or None if it is not open."""
        for cause, entry in self.entries.items():
            if entry.alert.alert_id == alert_id:
                if entry.acknowledged:
                    return entry
                alert = replace(entry.alert, time_s=now_s, acknowledged_s=now_s, acknowledged_by=by)
                return self._put(cause, alert)
        return None

    def _put(self, cause: str, alert: Alert) -> Entry:
        entry = self.entries[cause] = Entry(self._bed, cause, alert)
        if not entry.open:
            del self.entries[cause]
        self._changed(entry)
        return entry
