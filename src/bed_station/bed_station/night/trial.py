"""The live alert rules, tried on a recording's results."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC

from bed_alerts.offline import AlertLog
from bed_alerts.settings import AlertSettings, RuleSettings
from bed_common.nights import zone_of
from bed_common.results import Alert, Result
from bed_common.settings import updated
from bed_common.topics import Sample


class Trial:
    """`to_epoch_s` turns a sample time into a Unix time, and is None where the date is unknown."""

    def __init__(self, rules: AlertSettings, to_epoch_s: float | None, timezone: str) -> None:
        each = {name: x for name, x in vars(rules).items() if isinstance(x, RuleSettings)}
        by_hours = any((x.hours or rules.hours).strip().lower() != "always" for x in each.values())
        self.notes = []
        if by_hours and to_epoch_s is None:
            self.notes.append("The recording has no clock times, so alerts apply at all hours.")
            rules = updated(rules, {"hours": "always"} | {name: {"hours": ""} for name in each})
        # Only the hours need the clock, and shifting every result takes time.
        self._shift_s = (to_epoch_s or 0.0) if by_hours else 0.0
        self._log = AlertLog(rules, zone_of(timezone) or UTC)

    def add(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            if self._shift_s and isinstance(sample, Result):
                sample = replace(sample, time_s=sample.time_s + self._shift_s)
            self._log.add(sample)

    def alerts(self) -> list[Alert]:
        """Return the alerts in sample time, oldest first."""
        shift_s = self._shift_s
        return [
            replace(alert, raised_s=alert.raised_s - shift_s, cleared_s=alert.cleared_s - shift_s)
            for alert in self._log.alerts
        ]
