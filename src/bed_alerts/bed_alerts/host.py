"""One bed on its own host, which raises and delivers its alerts whatever the station does."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.message import Place
from bed_alerts.entry import HOST, Change, Entry, entry_from, to_saved
from bed_alerts.equipment import Causes
from bed_alerts.mirror import HostLog, Orders
from bed_alerts.monitor import BedMonitor
from bed_alerts.retuning import check_change
from bed_alerts.settings import AlertSettings
from bed_alerts.state_files import SaveTimer, State, StateFiles
from bed_common.health import Health, Level
from bed_common.results import Alert, Presence, Result
from bed_common.settings import setting

# While this process was down or hung, the station raised the alerts. Results wait this long at
# most for its orders, so that the same is not raised again.
STARTING_WAIT_S, STALLED_WAIT_S = 2.0, 1.0
# Checks come twice a second. A longer silence is a stall.
STALL_S = 2.0
# Some weeks of alerts. Beyond it the oldest that the station has not stored go.
MOST_UNSTORED = 1000
# A log holds this many closed alerts from either end of those.
BATCH = 10
REPEAT_S = 5.0


@dataclass(frozen=True)
class HostBedSettings:
    """Parameters of the node `/<bed>/alerts`."""

    label: str = setting("", "The bed's name in messages; by default its id.")
    wing: str = setting("", "The bed's wing, which routes can be limited to.")
    alerts: AlertSettings = AlertSettings()


@dataclass(frozen=True, slots=True)
class Outlets:
    """Where a bed's changes go: the routes, the disk, the station, and the `alerts` topic."""

    dispatcher: Dispatcher
    states: StateFiles
    send_log: Callable[[HostLog], None]
    publish: Callable[[Alert], None]


class HostBed:
    """`now_s` is on the clock of the stamps; `steady_s` is on one that never jumps."""

    def __init__(
        self,
        bed: str,
        settings: HostBedSettings,
        zone: tzinfo,
        host: str,
        outlets: Outlets,
        steady_s: float,
        saved: State | None,
    ) -> None:
        self.id, self._settings, self._out = bed, settings, outlets
        self.monitor = BedMonitor(
            bed, settings.alerts, zone, saved, origin=HOST, host=host, steady_s=steady_s
        )
        self.unstored = {x.id: x for x in map(entry_from, saved["unstored"] if saved else ())}
        self._waiting: deque[Result] = deque()
        self._wait_until_s: float | None = None
        self._active_s, self._logged_s = steady_s, -math.inf
        self._published: dict[str, Entry] = {}
        self._timer = SaveTimer()
        outlets.dispatcher.see(bed, self.place, self.monitor.monitoring)
        for entry in (self.unstored | dict(self.monitor.entries)).values():
            self._deliver(entry)
        self._send_log()

    @property
    def place(self) -> Place:
        return Place(self._settings.label or self.id, self._settings.wing, self.monitor.care.name)

    def health(self) -> Health:
        seen_s = self.monitor.seen_s
        values = {
            "seen_s": seen_s if math.isfinite(seen_s) else 0.0,
            "unstored": len(self.unstored),
        }
        if error := self._out.states.error:
            return Health(
                Level.WARN, f"alerts go on, but a restart would lose them: {error}", values
            )
        return Health(Level.OK, "raising alerts", values)

    def see(self, result: Result, now_s: float, steady_s: float) -> None:
        if isinstance(result, Presence):
            self.monitor.equipment.see_presence(result, steady_s)
        if self._wait_until_s is None:
            self._wait_until_s = steady_s + STARTING_WAIT_S
        self._waiting.append(result)
        self._judge(now_s, steady_s)

    def see_health(self, part: str, health: Health, lag_s: float, steady_s: float) -> None:
        self.monitor.equipment.see_health(part, health, steady_s)
        if part == "processing" and math.isfinite(lag_s):
            self.monitor.equipment.lag_s = lag_s

    def see_orders(self, orders: Orders, now_s: float) -> None:
        monitor, changes = self.monitor, []
        if self._wait_until_s is None:
            self._wait_until_s = -math.inf
        if (care := orders.care) is not None:
            same = care.resident == monitor.care.resident
            changes += monitor.set_care(
                replace(care, name=monitor.care.name if same else ""), now_s
            )
        changes += monitor.merge(orders.entries, now_s)
        # A pause that has run out here may still be the station's last word.
        pause, before = orders.monitoring, monitor.monitoring
        if pause is not None and not (pause.paused and pause.until_s <= now_s):
            changes += monitor.set_monitoring(pause, now_s)
            self._out.dispatcher.see(self.id, self.place, pause)
        self._tell(changes)
        stored = [
            copy.id
            for copy in orders.entries
            if copy.id in orders.stored and copy.id in self.unstored
            if copy.same_state(self.unstored[copy.id])
        ]
        for alert_id in stored:
            del self.unstored[alert_id]
        if stored or monitor.monitoring.time_s != before.time_s:
            self._send_log()
        self.save()

    def retune(self, settings: HostBedSettings, now_s: float) -> str:
        """Take new alert settings and return remarks, or raise `InputError`."""
        remarks = check_change(self.monitor, self._settings.alerts, settings.alerts)
        self._settings = settings
        self._tell(self.monitor.set_settings(settings.alerts, now_s))
        return remarks

    def name(self, resident: str, name: str) -> bool:
        """Take the resident's name, unless the bed is someone else's."""
        if resident != self.monitor.care.resident:
            return False
        self.monitor.care = replace(self.monitor.care, name=name)
        self.save()
        return True

    def erase(self, start_s: float, end_s: float) -> bool:
        """Drop the alerts of a span, and tell whether the disk has none of them left."""
        self.monitor.forget(start_s, end_s)
        for held in (self.unstored, self._published):
            for key in [key for key, x in held.items() if start_s <= x.alert.raised_s < end_s]:
                del held[key]
        self._send_log()
        self.save()
        return self._out.dispatcher.erase(self.id, start_s, end_s) and self._out.states.written(
            self.id
        )

    def check(
        self, now_s: float, steady_s: float, seconds: float, faults: Causes, alone: bool
    ) -> None:
        """Run the watchdogs over the last `seconds`. The host is `alone` without the station."""
        if not self._judge(now_s, steady_s):
            return
        self.monitor.alone, before = alone, self.monitor.monitoring
        self._tell(self.monitor.check_equipment(now_s, steady_s, seconds, faults))
        if self.monitor.monitoring is not before:
            self._out.dispatcher.see(self.id, self.place, self.monitor.monitoring)
        if alone:
            for entry in self.unstored.values():
                self._publish(entry)
        self._published = {
            key: entry
            for key, entry in self._published.items()
            if entry.open or key in self.unstored
        }
        if self.unstored and steady_s - self._logged_s > REPEAT_S:
            self._send_log()
        if self._timer.due(self.monitor, steady_s):
            self.save()

    def save(self) -> None:
        unstored = [to_saved(entry) for entry in self.unstored.values()]
        self._out.states.put(self.id, self.monitor.state() | {"unstored": unstored})

    def _judge(self, now_s: float, steady_s: float) -> bool:
        """Give the rules the results that wait, and tell whether none is left waiting."""
        stalled = steady_s - self._active_s > STALL_S
        # Results that have waited through one stall do not wait for the next.
        if stalled and self._wait_until_s is not None and self._active_s >= self._wait_until_s:
            self._wait_until_s = steady_s + STALLED_WAIT_S
        self._active_s = steady_s
        if self._wait_until_s is not None and steady_s < self._wait_until_s:
            return False
        while self._waiting:
            result = self._waiting.popleft()
            self._tell(self.monitor.see(result, now_s or result.time_s))
            self._out.dispatcher.see(self.id, self.place, result)
        return True

    def _tell(self, changes: list[Change]) -> None:
        for change in changes:
            entry = self.unstored[change.entry.id] = change.entry
            self._deliver(entry)
            # A late subscriber must not find a state here that has since changed.
            if entry.id in self._published:
                self._publish(entry)
        while len(self.unstored) > MOST_UNSTORED:
            del self.unstored[next(iter(self.unstored))]
        if changes:
            self._send_log()
            self.save()

    def _deliver(self, entry: Entry) -> None:
        self._out.dispatcher.update(entry, self.place, relays_only=entry.origin != HOST)

    def _publish(self, entry: Entry) -> None:
        before, self._published[entry.id] = self._published.get(entry.id), entry
        if before is None or not before.same_state(entry):
            self._out.publish(entry.alert)

    def _send_log(self) -> None:
        entries = self.monitor.entries
        closed = [entry for entry in self.unstored.values() if entry.id not in entries]
        sent = (*closed[:BATCH], *closed[BATCH:][-BATCH:], *entries.values())
        self._logged_s = self._active_s
        self._out.send_log(HostLog(sent, self.monitor.monitoring, self._out.dispatcher.wants_names))
