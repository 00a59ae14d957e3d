"""One bed as the station knows it now: its latest results, its alerts and its pause."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import tzinfo

from bed_alerts.abilities import unavailable_alerts
from bed_alerts.book import AlertBook
from bed_alerts.care import Care
from bed_alerts.delivery.message import Place
from bed_alerts.entry import Change, Entry
from bed_alerts.episode import Finding
from bed_alerts.equipment import Causes, for_staff
from bed_alerts.mirror import HostLog, Orders
from bed_alerts.monitor import CLOCK_SLACK_S, BedMonitor
from bed_alerts.rules import CareRules
from bed_alerts.settings import AlertSettings
from bed_alerts.state_files import SaveTimer, State
from bed_common import topics
from bed_common.health import Level
from bed_common.results import (
    BreathingRate,
    HeartRate,
    Monitoring,
    Occupancy,
    Posture,
    Presence,
    Reason,
    Result,
)
from bed_station.mirror.host_link import HostLink
from bed_station.pictures import Pictures
from bed_station.settings import BedSettings
from bed_station.store.journal import Journal, Restored

__all__ = ["CLOCK_SLACK_S", "Bed", "Publish"]

# A host that was hung goes through its backlog, and must find there what the station raised.
CLOSED_SENT_S = 600.0

Publish = Callable[[str, Result], None]
Deliver = Callable[[Entry, Place], None]


class Bed:
    """`now_s` is on the clock of the stamps; `steady_s` is on one that never jumps."""

    def __init__(
        self,
        bed_id: str,
        settings: BedSettings,
        zone: tzinfo,
        saved: State | None,
        journal: Journal,
        publish: Publish,
        deliver: Deliver,
        link: HostLink,
        steady_s: float,
    ) -> None:
        self.id, self.settings, self.link = bed_id, settings, link
        self._journal, self._publish, self._deliver = journal, publish, deliver
        self.monitor = BedMonitor(
            bed_id, settings.alerts, zone, saved, host=settings.host, steady_s=steady_s
        )
        self.equipment = self.monitor.equipment
        self.latest: dict[type[Result], tuple[Result, float]] = {}
        self.pictures = Pictures()
        # How far the host's clock is ahead of the station's.
        self.clock_offset_s = 0.0
        # Until its state file or the store has been read, a bed may be in a pause for privacy.
        self.knows_pause = bool(saved and saved["knows_pause"])
        self.knows_care = bool(saved and saved["knows_care"])
        self.orders_due = True
        self._care_is_newer, self._timer = False, SaveTimer()
        # The number of the publication that last told of each open alert.
        self._published: dict[str, int] = {}
        self._publications = 0

    @property
    def book(self) -> AlertBook:
        return self.monitor.book

    @property
    def rules(self) -> CareRules:
        return self.monitor.rules

    @property
    def alerts(self) -> list[Entry]:
        return list(self.book.entries.values())

    @property
    def alert_settings(self) -> AlertSettings:
        """Return the settings in force: the bed's own, under the care plan."""
        return self.monitor.settings

    @property
    def care(self) -> Care:
        return self.monitor.care

    @property
    def place(self) -> Place:
        return Place(self.settings.label or self.id, self.settings.wing, self.care.name)

    @property
    def monitoring(self) -> Monitoring:
        return self.monitor.monitoring

    @property
    def paused(self) -> bool:
        return self.monitor.paused

    @property
    def simulated(self) -> bool:
        return self.monitor.simulated

    @property
    def since_turn_s(self) -> float:
        return self.rules.turns.since_turn_s

    @property
    def last_turn_s(self) -> float:
        """Return when the person last turned or was turned; NaN if unknown or the bed is empty."""
        presence = self.latest.get(Presence, (None, 0.0))[0]
        empty = isinstance(presence, Presence) and presence.state is Occupancy.EMPTY
        return math.nan if empty else self.rules.turns.turned_s

    @property
    def left_s(self) -> float | None:
        return self.rules.whereabouts.memory.left_s

    @property
    def unavailable(self) -> dict[str, str]:
        """Return why the bed cannot give a kind of alert, for each such kind."""
        method = getattr(self.latest.get(BreathingRate, (None, 0.0))[0], "method", "")
        no_apneas = {"breathing_pause": f"The breathing method {method} finds no apneas."}
        return (no_apneas if method not in ("", "auto") else {}) | self._without_sensors()

    def _without_sensors(self) -> dict[str, str]:
        if self.settings.sensors:
            return unavailable_alerts(self.settings.sensors)
        # A station started alone is not told the sensors, but results say which are missing.
        given = {Posture: topics.PRESSURE.name, HeartRate: topics.STRIPS.name}
        last = {name: self.latest.get(kind, (None, 0.0))[0] for kind, name in given.items()}
        return unavailable_alerts(
            name for name, x in last.items() if getattr(x, "reason", None) is not Reason.NO_SENSOR
        )

    def warnings(self, steady_s: float) -> list[str]:
        found = [
            f"{part}: {for_staff(part, health.summary)}"
            for part, health in self.equipment.parts(steady_s).items()
            if health.level is not Level.OK
        ]
        if abs(self.clock_offset_s) > CLOCK_SLACK_S:
            found.append(f"The host's clock is {self.clock_offset_s:+.0f} s from the station's.")
        return found

    def restore(self, restored: Restored, now_s: float) -> None:
        """Join what the store holds with what the state file held, and has happened since."""
        stored = {entry.id: entry for entry in restored.entries}
        unsent = self.monitor.merge(restored.entries, now_s)
        self._tell([x for x in unsent if x.event != "raised"])
        for entry in (*self.book.closed.values(), *self.alerts):
            if entry.id not in stored or not entry.same_state(stored[entry.id]):
                self._journal.add_alert(entry)
        if restored.memory is not None and self.rules.whereabouts.first_sight:
            self.rules.whereabouts.remember(restored.memory)
            if restored.memory.left_s is not None and "bed_exit" not in self.book.found:
                # That exit has had its alert.
                left = Finding("bed_exit", "Left the bed.", restored.memory.left_s)
                self.rules.episodes["bed_exit"].take(left)
        self.restore_pause(restored.monitoring, now_s)

    def restore_pause(self, stored: Monitoring | None, now_s: float) -> None:
        own_s, stored_s = self.monitoring.time_s, stored.time_s if stored else 0.0
        if stored is not None and (stored_s > own_s or not self.knows_pause):
            self._tell(self.monitor.set_monitoring(stored, now_s))
        elif own_s > stored_s:
            self._journal.add_monitoring(self.id, self.monitoring)
        self.knows_pause = self.orders_due = True

    def restore_care(self, care: Care, now_s: float) -> None:
        if not self._care_is_newer:
            self.set_care(care, now_s)

    def announce(self) -> None:
        """Publish what was restored, for subscribers that outlived the station."""
        if self.knows_pause:
            self._publish(self.id, self.monitoring)
        for entry in self.alerts:
            self._publish_alert(entry)
            self._deliver(entry, self.place)
        self.save()

    def see(self, result: Result, now_s: float, steady_s: float) -> None:
        self.latest[type(result)] = result, steady_s
        if isinstance(result, Presence):
            self.equipment.see_presence(result, steady_s)
            self.link.see_presence(steady_s)
            self._follow_link(steady_s)
        memory = self.rules.whereabouts.memory
        self._tell(self.monitor.see(result, now_s))
        if self.rules.whereabouts.memory != memory:
            self._journal.add_memory(self.id, self.rules.whereabouts.memory)
            self.save()

    def see_log(self, log: HostLog, now_s: float) -> None:
        self.link.log, self.orders_due = log, True
        if not self.knows_pause and log.monitoring.time_s > 0:
            self._set(log.monitoring, now_s)
        self._tell(self.monitor.merge(log.entries, now_s))

    def orders(self, now_s: float) -> Orders:
        asked = {entry.id for entry in self.link.log.entries} if self.link.log else set()
        closed = self.book.closed.values()
        recent = [x for x in closed if x.id in asked or now_s - x.alert.time_s < CLOSED_SENT_S]
        entries = (*recent, *self.alerts)
        stored = frozenset(entry.id for entry in entries if self._journal.written(entry.id))
        if not (self.knows_pause and self.knows_care):
            return Orders(entries, stored, None, None)
        return Orders(entries, stored, self.monitoring, replace(self.care, name=""))

    def check(self, now_s: float, steady_s: float, seconds: float, faults: Causes) -> None:
        """Run the watchdogs over the last `seconds`, and end a pause that is over."""
        self._follow_link(steady_s)
        if self.link.missing(steady_s) and self.equipment.reachable(steady_s):
            host = f"Host {self.settings.host}" if self.settings.host else "The bed's host"
            text = f"{host} raises no alerts of its own. They depend on the station alone."
            faults = {**faults, "alerts_silent": text}
        before = self.monitoring
        changes = self.monitor.check_equipment(now_s, steady_s, seconds, faults)
        if self.monitoring is not before:
            self._tell_pause()
        self._tell(changes)
        if self._timer.due(self.monitor, steady_s):
            self.save()

    def acknowledge(self, alert_id: str, by: str, note: str, now_s: float) -> Entry:
        self._tell(self.monitor.acknowledge(alert_id, by, now_s, note))
        return self.book.entries.get(alert_id) or self.book.closed[alert_id]

    def pause(self, duration_s: float, by: str, note: str, now_s: float) -> None:
        """Suspend the alerts about the person, and hide their data."""
        pause = Monitoring(time_s=now_s, paused=True, until_s=now_s + duration_s, by=by, note=note)
        self._set(pause, now_s)

    def resume(self, by: str, now_s: float) -> None:
        if self.paused or not self.knows_pause:
            self._set(Monitoring(time_s=now_s, paused=False, by=by), now_s)

    def set_care(self, care: Care, now_s: float) -> None:
        before = self.care
        if care.resident == before.resident:
            care = replace(care, repositioned_s=max(care.repositioned_s, before.repositioned_s))
        else:
            self.pictures.clear()
        self.knows_care = self._care_is_newer = self.orders_due = True
        self._tell(self.monitor.set_care(care, now_s))
        self.save()

    def retune(self, settings: BedSettings, now_s: float) -> None:
        self.settings = settings
        self._tell(self.monitor.set_settings(settings.alerts, now_s))

    def reposition(self, time_s: float, now_s: float) -> None:
        care = replace(self.care, repositioned_s=max(time_s, self.care.repositioned_s))
        self.orders_due = True
        self._tell(self.monitor.set_care(care, now_s))
        self.save()

    def save(self) -> None:
        knows = {"knows_pause": self.knows_pause, "knows_care": self.knows_care}
        self._journal.add_state(self.id, self.monitor.state() | knows)

    def _follow_link(self, steady_s: float) -> None:
        self.monitor.hold_s = self.link.hold_s(steady_s)
        self.monitor.alone = not self.monitor.hold_s

    def _set(self, monitoring: Monitoring, now_s: float) -> None:
        changes = self.monitor.set_monitoring(replace(monitoring, simulated=self.simulated), now_s)
        self._tell_pause()
        self._tell(changes)

    def _tell_pause(self) -> None:
        self.knows_pause = self.orders_due = True
        self.pictures.clear()
        self._publish(self.id, self.monitoring)
        self._journal.add_monitoring(self.id, self.monitoring)
        self.save()

    def _tell(self, changes: list[Change]) -> None:
        for change in changes:
            # The message has no field for a suspension, which `monitoring` tells.
            if change.event not in ("suspended", "resumed"):
                self._publish_alert(change.entry)
                self._journal.add_alert(change.entry)
            self._deliver(change.entry, self.place)
        if changes:
            self._keep_latched()
            self.orders_due = True
            self.save()

    def _publish_alert(self, entry: Entry) -> None:
        self._publish(self.id, entry.alert)
        self._publications += 1
        self._published[entry.id] = self._publications

    def _keep_latched(self) -> None:
        """Repeat a lasting alert before newer changes push it out of the latched topic."""
        self._published = {x.id: self._published.get(x.id, 0) for x in self.book.active.values()}
        for entry in sorted(self.book.active.values(), key=lambda x: self._published[x.id]):
            if self._publications - self._published[entry.id] >= topics.ALERTS.depth:
                self._publish_alert(entry)
