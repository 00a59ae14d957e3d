"""All the beds of the station. The node feeds it, and the web server's thread reads and acts."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from zoneinfo import ZoneInfo

from bed_alerts.book import Entry
from bed_common import topics
from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.results import Monitoring, Presence, Result
from bed_common.samples import Pressure, Waveform
from bed_station.archive.keeper import Keeper
from bed_station.bed import Bed, Publish
from bed_station.errors import NotFoundError
from bed_station.names import LONGEST_NOTE, one_line, person_name
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.database import Database, StoreError
from bed_station.store.journal import Journal, Restored

CHECK_S = 0.5
# Checks wait in line with the messages. When three in a row are this late, the line is too long.
LATE_S = 0.5
LATE_CHECKS = 3
# Pictures stay shed for this long, so that they do not come and go.
OVERLOAD_HOLD_S = 10.0
# Parts on /diagnostics that come from the station's machine, and say nothing of the bed's host.
OWN_PARTS = ("station", "views")
# What the rules and the nights need. Pictures and the bed's raw signals are not among them.
NIGHT_TOPICS = tuple(
    topic
    for topic in (*topics.RESULTS, topics.ENVIRONMENT, topics.SOUND)
    if topic not in (topics.BREATHING_WAVE, topics.CONFIDENCE_MAP)
)


class Ward:
    """Hold `lock` to read `beds`. Nothing that is done under it waits for the disk."""

    def __init__(
        self,
        settings: StationSettings,
        beds: Mapping[str, BedSettings],
        database: Database,
        publish: Publish,
        now_s: Callable[[], float],
        steady_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.settings, self.now_s, self.steady_s = settings, now_s, steady_s
        self.lock = threading.RLock()
        self.journal = Journal(database)
        self.keeper = Keeper(database, self.journal, settings, beds, steady_s)
        # Called, under the lock, when an alert or a pause changes.
        self.on_change: Callable[[], object] = lambda: None
        self._publish = publish
        self._speed = 1.0
        self._checked = now_s(), steady_s()
        self._late_checks, self._overloaded_until_s = 0, -math.inf
        zone = ZoneInfo(settings.timezone)
        self.beds = {
            bed: Bed(bed, own, zone, self._restore(bed), self.journal, self._changed, steady_s())
            for bed, own in beds.items()
        }
        for bed in self.beds.values():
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
            if not self.beds[bed_id].paused:
                self.beds[bed_id].pictures.add(block, self.steady_s())

    def see_health(self, bed_id: str, part: str, health: Health, stamp_s: float) -> None:
        """Take a status from /diagnostics, stamped by its host's clock."""
        bed = self.beds.get(bed_id)
        if bed is None or part.removesuffix("_fault") in OWN_PARTS:
            return
        with self.lock:
            bed.equipment.see_health(part, health, self.steady_s())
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
        trouble = self._store_trouble()
        # Simulated time is 0 until it is heard, and an alert needs a time.
        if now_s > 0:
            with self.lock:
                for bed in self.beds.values():
                    bed.check(now_s, steady_s, seconds, trouble)

    def watched(self) -> set[str]:
        """Return the beds whose pictures are wanted, and forget the others' pictures."""
        steady_s, shed = self.steady_s(), self.overloaded
        found = set()
        with self.lock:
            for bed in self.beds.values():
                if bed.pictures.wanted(steady_s) and not shed and not bed.paused:
                    found.add(bed.id)
                else:
                    bed.pictures.clear()
        return found

    def health(self) -> Health:
        """Return the station's own health."""
        values = {"beds": len(self.beds), "overloaded": self.overloaded}
        if error := self.journal.error or self.keeper.error:
            return Health(Level.ERROR, f"Alerts go on, but are not saved: {error}.", values)
        if self.overloaded:
            return Health(Level.WARN, "The station is overloaded, and shows no pictures.", values)
        if trouble := self._store_trouble() or self.keeper.unreadable():
            return Health(Level.WARN, trouble, values)
        return Health(Level.OK, "The station is running.", values)

    def acknowledge(self, alert_id: str, by: object, bed_id: str | None = None) -> Entry:
        name = person_name(by)
        with self.lock:
            for bed in self.beds.values() if bed_id is None else [self.bed(bed_id)]:
                if entry := bed.book.acknowledge(alert_id, name, self.now_s()):
                    return entry
        raise NotFoundError(f"there is no open alert {alert_id!r}")

    def pause(self, bed_id: str, duration_s: object, by: object, note: object) -> None:
        """Pause a bed's monitoring; a duration of 0 stands for the station's default."""
        bed, name = self.bed(bed_id), person_name(by)
        longest_s = self.settings.longest_pause_s
        if type(duration_s) is bool or not (
            isinstance(duration_s, int | float) and 0 <= duration_s <= longest_s
        ):
            raise InputError(f"duration_s must be a number from 0 to {longest_s:g}")
        line = one_line(note, "the note", LONGEST_NOTE)
        with self.lock:
            bed.pause(duration_s or self.settings.pause_s, name, line, self.now_s())

    def resume(self, bed_id: str, by: object) -> None:
        bed, name = self.bed(bed_id), person_name(by)
        with self.lock:
            bed.resume(name, self.now_s())

    def _store_trouble(self) -> str:
        if self.journal.error or self.keeper.error:
            return "The station cannot save alerts and nights. Check its disk."
        return "The station's disk is nearly full." if self.keeper.disk_low else ""

    def _restore(self, bed: str) -> Restored:
        try:
            return self.journal.restore(bed)
        except StoreError:
            # The keeper meets the same trouble, and reports it.
            return Restored()

    def _changed(self, bed: str, change: Result) -> None:
        self._publish(bed, change)
        if isinstance(change, Monitoring):
            self.keeper.add(bed, change)
        self.on_change()
