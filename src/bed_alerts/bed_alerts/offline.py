"""The alerts in a recording's results, by the monitor that runs live."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, tzinfo

from bed_alerts.monitor import BedMonitor
from bed_alerts.settings import AlertSettings
from bed_common.results import Alert, Movement, Presence, Result
from bed_common.topics import Sample


class AlertLog:
    """What the live rules raise for results that come in the order that the stages gave."""

    def __init__(self, settings: AlertSettings, zone: tzinfo = UTC) -> None:
        self._monitor = BedMonitor("bed", settings, zone)
        self._alerts: dict[str, Alert] = {}
        self._now_s = math.nan

    @property
    def alerts(self) -> list[Alert]:
        """Return the alerts, oldest first, each with its end and its first text."""
        return list(self._alerts.values())

    def add(self, sample: Sample) -> None:
        # A second's results are known at its end, and rates describe a time well before that.
        if isinstance(sample, Presence):
            now_s = self._now_s = sample.time_s + 1.0
            changes = self._monitor.see(sample, now_s) + self._monitor.check(now_s)
        elif isinstance(sample, Result) and type(sample) is not Movement:
            if not sample.time_s <= self._now_s:
                self._now_s = sample.time_s
            changes = self._monitor.see(sample, self._now_s)
        else:
            return
        for change in changes:
            alert = change.entry.alert
            first = self._alerts.get(alert.alert_id, alert)
            self._alerts[alert.alert_id] = replace(alert, text=first.text)


def alerts_in(
    results: Iterable[Sample], settings: AlertSettings | None = None, zone: tzinfo = UTC
) -> list[Alert]:
    """Return the alerts about the person in a recording's results, as `AlertLog` does."""
    log = AlertLog(settings or AlertSettings(), zone)
    for result in results:
        log.add(result)
    return log.alerts
