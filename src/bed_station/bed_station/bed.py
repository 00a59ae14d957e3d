"""One bed as the station knows it now: its latest results, its alerts and its pause."""

from collections.abc import Callable
from datetime import tzinfo

from bed_alerts.book import AlertBook, Entry
from bed_alerts.equipment import Equipment
from bed_alerts.kinds import KINDS, kind_of
from bed_alerts.rules import CareRules, Memory
from bed_common.results import Monitoring, Occupancy, Presence, Result
from bed_station.pictures import Pictures
from bed_station.settings import BedSettings
from bed_station.store.journal import Journal, Restored

# Time services correct a clock by less than this.
CLOCK_SLACK_S = 60.0

Publish = Callable[[str, Result], None]


class Bed:
    """`now_s` is on the clock of the stamps; `steady_s` is on one that never jumps."""

    def __init__(
        self,
        bed_id: str,
        settings: BedSettings,
        zone: tzinfo,
        restored: Restored,
        journal: Journal,
        publish: Publish,
        steady_s: float,
    ) -> None:
        self.id, self.settings = bed_id, settings
        self._journal, self._publish = journal, publish
        self.book = AlertBook(bed_id, settings.alerts, zone, self._alert_changed, restored.entries)
        self.equipment = Equipment(settings.alerts, self.book.causes, settings.host, steady_s)
        self.monitoring = restored.monitoring or Monitoring(time_s=0.0, paused=False)
        self.latest: dict[type[Result], tuple[Result, float]] = {}
        self.pictures = Pictures()
        self.simulated = False
        # How far the host's clock is ahead of the station's.
        self.clock_offset_s = 0.0
        self._start_rules(restored.memory)

    @property
    def paused(self) -> bool:
        return self.monitoring.paused

    def announce(self) -> None:
        """Publish what was restored, for subscribers that outlived the station."""
        self._publish(self.id, self.monitoring)
        for entry in self.book.entries.values():
            self._publish(self.id, entry.alert)

    def see(self, result: Result, now_s: float, steady_s: float) -> None:
        self.simulated = result.simulated
        self.latest[type(result)] = result, steady_s
        if isinstance(result, Presence):
            self.equipment.see_presence(result, steady_s)
        if self.paused:
            return
        memory = self.rules.whereabouts.memory
        self.rules.see(result)
        self.book.follow(now_s, self.simulated)
        if self.rules.whereabouts.memory is not memory:
            self._journal.add_memory(self.id, self.rules.whereabouts.memory)

    def check(self, now_s: float, steady_s: float, seconds: float, store_trouble: str) -> None:
        """Run the watchdogs over the last `seconds`, and end a pause that is over."""
        # A clock that steps back must not prolong a pause.
        pause = self.monitoring
        if pause.paused and not pause.time_s - CLOCK_SLACK_S < now_s < pause.until_s:
            self.resume("", now_s)
        self.equipment.check(steady_s, seconds, paused=self.paused, store_trouble=store_trouble)
        self.book.follow(now_s, self.simulated)

    def pause(self, duration_s: float, by: str, note: str, now_s: float) -> None:
        """Stop alerts about the person, and hide their data."""
        self._set(
            Monitoring(time_s=now_s, paused=True, until_s=now_s + duration_s, by=by, note=note)
        )
        self.pictures.clear()
        for cause in list(self.book.causes):
            if not KINDS[kind_of(cause)].technical:
                del self.book.causes[cause]
        self.book.follow(now_s, self.simulated)

    def resume(self, by: str, now_s: float) -> None:
        if not self.paused:
            return
        self._set(Monitoring(time_s=now_s, paused=False, by=by))
        # Leaving during a pause is no exit, but the time out of bed counts from here.
        before = self.rules.whereabouts.memory
        presence, _ = self.latest.get(Presence, (None, 0.0))
        state = presence.state if isinstance(presence, Presence) else Occupancy.UNKNOWN
        if state in (Occupancy.IN_BED, Occupancy.ON_EDGE):
            memory = Memory(occupied=True)
        elif state is Occupancy.EMPTY and before != Memory():
            memory = Memory(left_s=now_s + self.clock_offset_s)
        else:
            memory = before
        self._journal.add_memory(self.id, memory)
        self._start_rules(memory)

    def _start_rules(self, memory: Memory | None) -> None:
        self.rules = CareRules(self.settings.alerts, self.book.causes, self.book.applies, memory)
        if memory is not None and memory.left_s is not None:
            self.book.pass_over("bed_exit")

    def _set(self, monitoring: Monitoring) -> None:
        monitoring.simulated = self.simulated
        self.monitoring = monitoring
        self._publish(self.id, monitoring)
        self._journal.add_monitoring(self.id, monitoring)

    def _alert_changed(self, entry: Entry) -> None:
        self._publish(self.id, entry.alert)
        self._journal.add_alert(entry)
