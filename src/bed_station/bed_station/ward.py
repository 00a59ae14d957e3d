"""All the beds of the station. The node feeds it, and the web server's thread reads and acts."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from zoneinfo import ZoneInfo

from bed_alerts.care import Care
from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.message import Place
from bed_alerts.entry import HOST, STATION, Entry
from bed_alerts.episode import duration_text
from bed_alerts.mirror import HOST_PART, HostLog, Orders
from bed_alerts.site_faults import site_faults
from bed_alerts.state_files import State
from bed_common import topics
from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.pauses import is_private, private_note
from bed_common.results import Monitoring, Presence, Result
from bed_common.samples import Pressure, Waveform
from bed_station.archive.keeper import Keeper
from bed_station.bed import Bed, Publish
from bed_station.errors import NotFoundError
from bed_station.mirror.host_link import HostLink
from bed_station.names import LONGEST_NOTE, one_line, person_name
from bed_station.restorer import Restorer
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.audit import Action
from bed_station.store.database import Database
from bed_station.store.journal import Journal

CHECK_S = 0.5
# Checks wait in line with the messages. When three in a row are this late, the line is too long.
LATE_S = 0.5
LATE_CHECKS = 3
# Pictures stay shed for this long, so that they do not come and go.
OVERLOAD_HOLD_S = 10.0
# Monitoring waits no longer than this for a store that another program holds.
STARTING_WAIT_S = 1.0
# Parts on /diagnostics that come from the station's machine, and say nothing of the bed's host.
OWN_PARTS = ("station", "views")
PAGE_DOWN = "The station cannot serve its page. Its log says why."


class Ward:
    """Hold `lock` to read `beds`. Nothing that is done under it waits for the disk.

    `host_alerts` says that the beds' hosts raise and deliver their own alerts. The `dispatcher`
    delivers those that the station raises.
    """

    def __init__(
        self,
        settings: StationSettings,
        beds: Mapping[str, BedSettings],
        database: Database,
        publish: Publish,
        now_s: Callable[[], float],
        steady_s: Callable[[], float] = time.monotonic,
        *,
        host_alerts: bool = False,
        dispatcher: Dispatcher | None = None,
    ) -> None:
        self.database, self._dispatcher = database, dispatcher
        self._inherited: set[str] = set()
        # Why the page is not served, while it is not.
        self.page_trouble = ""
        self.settings, self.now_s, self.steady_s = settings, now_s, steady_s
        self.lock = threading.RLock()
        self.journal = Journal(database)
        self.keeper = Keeper(database, self.journal, settings, beds, steady_s, now_s=now_s)
        # Called, under the lock, when an alert or a pause changes.
        self.on_change: Callable[[], object] = lambda: None
        self._publish = publish
        self._speed = 1.0
        self._checked = now_s(), steady_s()
        self._late_checks, self._overloaded_until_s = 0, -math.inf
        zone = ZoneInfo(settings.timezone)

        def make(bed: str, saved: State | None) -> Bed:
            outlets = self.journal, self._changed, self._deliver
            link = HostLink(host_alerts, steady_s())
            return Bed(bed, beds[bed], zone, saved, *outlets, link, steady_s())

        self.beds = {bed: self.journal.states.load(bed, partial(make, bed)) for bed in beds}
        self._restorer = Restorer(database, self.journal, self.beds.values(), self.lock, now_s)
        self._restorer.attempt(steady_s(), STARTING_WAIT_S)
        for bed in self._restorer.waiting:
            bed.announce()

    @property
    def overloaded(self) -> bool:
        return self.steady_s() < self._overloaded_until_s

    def bed(self, bed_id: str) -> Bed:
        if bed_id not in self.beds:
            raise NotFoundError(f"there is no bed {bed_id!r}")
        return self.beds[bed_id]

    def see(self, bed_id: str, sample: topics.Sample) -> None:
        """Take a result or room data. Its alert is published before this returns."""
        if isinstance(sample, Result):
            with self.lock:
                self.beds[bed_id].see(sample, self.now_s() or sample.time_s, self.steady_s())
        self.keeper.add(bed_id, sample)

    def see_picture(self, bed_id: str, block: Pressure | Waveform) -> None:
        with self.lock:
            bed = self.beds[bed_id]
            if bed.knows_pause and not bed.paused:
                # What comes late may still show the pause, or the resident before this one.
                shown_s = max(bed.monitoring.time_s, bed.care.since_s) + bed.clock_offset_s
                bed.pictures.add(block, self.steady_s(), min(shown_s, self.now_s()))

    def see_log(self, bed_id: str, log: HostLog) -> None:
        """Take the alerts of a bed's host."""
        with self.lock:
            self.beds[bed_id].see_log(log, self.now_s())

    def take_orders(self) -> dict[str, Orders]:
        """Return what to tell the hosts of the beds for which that may have changed."""
        found = {}
        with self.lock:
            for bed in self.beds.values():
                if bed.orders_due and (bed.link.expected or bed.link.log):
                    found[bed.id] = orders = bed.orders(self.now_s())
                    # The host keeps an alert until it hears that the store has it.
                    bed.orders_due = len(orders.stored) < len(orders.entries)
        return found

    def see_health(self, bed_id: str, part: str, health: Health, stamp_s: float) -> None:
        """Take a status from /diagnostics, stamped by its host's clock."""
        bed = self.beds.get(bed_id)
        if bed is None or part.removesuffix("_fault") in OWN_PARTS:
            return
        with self.lock:
            bed.equipment.see_health(part, health, self.steady_s())
            if part == HOST_PART:
                bed.link.see_status(health, bed.monitor.seen_s, self.steady_s())
            if part == "processing" and Presence in bed.latest and stamp_s > 0:
                # Under a fast simulated clock, only what a person would notice counts as a delay.
                bed.equipment.lag_s = (stamp_s - bed.latest[Presence][0].time_s) / self._speed
                bed.clock_offset_s = (stamp_s - self.now_s()) / self._speed

    def check(self) -> None:
        """Run the watchdogs. Call this every `CHECK_S`."""
        now_s, steady_s = self.now_s(), self.steady_s()
        (before_s, steady_before_s), self._checked = self._checked, (now_s, steady_s)
        seconds = steady_s - steady_before_s
        if seconds > 0 and before_s > 0:
            self._speed = max(1.0, (now_s - before_s) / seconds)
        self._late_checks = self._late_checks + 1 if seconds > CHECK_S + LATE_S else 0
        if self._late_checks >= LATE_CHECKS or self.keeper.behind:
            self._overloaded_until_s = steady_s + OVERLOAD_HOLD_S
        # While the station itself stood still, it could not have heard anyone.
        seconds = min(seconds, CHECK_S + LATE_S)
        self._restorer.attempt(steady_s)
        trouble = self._store_trouble()
        of_all = {"disk_full:station": trouble} if trouble else {}
        shared = {"page_down": PAGE_DOWN} if self.page_trouble else {}
        # Simulated time is 0 until it is heard, and an alert needs a time.
        if now_s > 0:
            with self.lock:
                places = {bed.id: bed.place for bed in self.beds.values()}
                faults = site_faults(places, shared, self._dispatcher, STATION)
                for bed in self.beds.values():
                    bed.check(now_s, steady_s, seconds, of_all | faults[bed.id])
                    self._inherit(bed)

    def watched(self) -> set[str]:
        """Return the beds whose pictures are wanted, and forget the others' pressure maps."""
        steady_s, shed = self.steady_s(), self.overloaded
        found = set()
        with self.lock:
            for bed in self.beds.values():
                if bed.pictures.wanted(steady_s) and not shed and not bed.paused:
                    found.add(bed.id)
                else:
                    bed.pictures.frame = None
        return found

    def health(self) -> Health:
        """Return the station's own health."""
        values = {"beds": len(self.beds), "overloaded": self.overloaded}
        if self.page_trouble:
            return Health(
                Level.ERROR, f"Alerts go on, but the page is down: {self.page_trouble}.", values
            )
        if error := self._store_error():
            return Health(Level.ERROR, f"Alerts go on, but are not saved: {error}.", values)
        if self.overloaded:
            return Health(Level.WARN, "The station is overloaded, and shows no pictures.", values)
        if trouble := self._store_trouble() or self.keeper.unreadable():
            return Health(Level.WARN, trouble, values)
        return Health(Level.OK, "The station is running.", values)

    def acknowledge(
        self, alert_id: str, by: object, bed_id: str | None = None, note: object = ""
    ) -> Entry:
        """Acknowledge an alert that is open or has lately ended. A repeat may add the note."""
        name, line = person_name(by), one_line(note, "the note", LONGEST_NOTE)
        with self.lock:
            for bed in self.beds.values() if bed_id is None else [self.bed(bed_id)]:
                if (before := bed.book.get(alert_id)) is None:
                    continue
                entry = bed.acknowledge(alert_id, name, line, self.now_s())
                if not before.acknowledged or line:
                    # An alert from before this resident came is about someone else.
                    text = entry.alert.text if entry.alert.raised_s >= bed.care.since_s else ""
                    self._audit(name, "acknowledge", bed, f"{text} {line}".strip())
                self.on_change()
                return entry
        raise NotFoundError(f"there is no open alert {alert_id!r}")

    def pause(
        self, bed_id: str, duration_s: object, by: object, note: object, privacy: object = None
    ) -> None:
        """Pause a bed's monitoring; a duration of 0 stands for the station's default.

        It is for privacy if `privacy` is true, or the note has that word.
        """
        bed, name = self.bed(bed_id), person_name(by)
        longest_s = self.settings.longest_pause_s
        if type(duration_s) is bool or not (
            isinstance(duration_s, int | float) and 0 <= duration_s <= longest_s
        ):
            raise InputError(f"duration_s must be a number from 0 to {longest_s:g}")
        if not isinstance(privacy, bool | None):
            raise InputError("privacy must be true or false")
        line, length_s = (
            one_line(note, "the note", LONGEST_NOTE),
            duration_s or self.settings.pause_s,
        )
        with self.lock:
            bed.pause(length_s, name, private_note(line) if privacy else line, self.now_s())
            purpose = "privacy" if is_private(bed.monitoring) else "care"
            detail = f"{duration_text(length_s)}, for {purpose}. {line}".rstrip()
            self._audit(name, "pause", bed, detail)

    def resume(self, bed_id: str, by: object) -> None:
        bed, name = self.bed(bed_id), person_name(by)
        with self.lock:
            if bed.paused:
                self._audit(name, "resume", bed)
            bed.resume(name, self.now_s())

    def set_care(self, bed_id: str, care: Care) -> None:
        """Put a bed's resident and care plan in force, once the store has them."""
        with self.lock:
            bed = self.bed(bed_id)
            left = bed.care.resident not in ("", care.resident)
            bed.set_care(care, self.now_s())
            # The pause was theirs, and the next person must not arrive unmonitored.
            if left:
                bed.resume("", self.now_s())
            self.on_change()

    def reposition(self, bed_id: str, by: object) -> None:
        """Restart the turn clock, since the staff have turned the resident."""
        person_name(by)
        with self.lock:
            self.bed(bed_id).reposition(self.now_s(), self.now_s())
            self.on_change()

    def forget(self, bed_id: str, start_s: float, end_s: float) -> None:
        """Drop the alerts and pauses of a span from all but the store's own rows."""
        with self.lock:
            if bed := self.beds.get(bed_id):
                bed.monitor.forget(start_s, end_s)
                bed.orders_due = True
                bed.save()
            self.journal.forget(bed_id, start_s, end_s, removed=bed is None)
        if self._dispatcher:
            self._dispatcher.erase(bed_id, start_s, end_s)

    def _audit(self, by: str, action: str, bed: Bed, detail: str = "") -> None:
        self.journal.add_action(Action(self.now_s(), by, action, bed.id, bed.care.resident, detail))

    def _store_error(self) -> str:
        return self.journal.error or self.keeper.error or self._restorer.error

    def _store_trouble(self) -> str:
        if self._store_error():
            return "The station cannot save alerts and nights. Check its disk."
        return "The station's disk is nearly full." if self.keeper.disk_low else ""

    def _deliver(self, entry: Entry, place: Place) -> None:
        if self._dispatcher and (entry.origin != HOST or entry.id in self._inherited):
            self._dispatcher.update(entry, place, inherited=entry.origin == HOST)
        if not entry.open:
            self._inherited.discard(entry.id)

    def _inherit(self, bed: Bed) -> None:
        """Take over the escalation of a silent host's alerts."""
        if "host_silent" in bed.book.active or "alerts_silent" in bed.book.active:
            for entry in bed.alerts:
                if entry.origin == HOST and entry.id not in self._inherited:
                    self._inherited.add(entry.id)
                    self._deliver(entry, bed.place)

    def _changed(self, bed: str, change: Result) -> None:
        self._publish(bed, change)
        if isinstance(change, Monitoring):
            self.keeper.add(bed, change)
        self.on_change()
