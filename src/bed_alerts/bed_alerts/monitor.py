"""One bed's rules and alerts, without ROS or a clock. Every runner uses this one object."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, tzinfo
from typing import Any

from bed_alerts.book import AlertBook
from bed_alerts.care import Care
from bed_alerts.entry import RESIDENT_CHANGED, STATION, SWITCHED_OFF, Change, Entry
from bed_alerts.episode import Episode, Finding
from bed_alerts.equipment import Equipment
from bed_alerts.hours import Hours
from bed_alerts.kinds import KINDS, WHEREABOUTS, is_local, kind_of
from bed_alerts.rules import CareRules
from bed_alerts.saved import load_state, save_state
from bed_alerts.settings import AlertSettings
from bed_common.pauses import is_private, private_note
from bed_common.results import Monitoring, Presence, Priority, Result
from bed_common.settings import SettingError, updated

# Time services correct a clock by less than this.
CLOCK_SLACK_S = 60.0
# Two processes that see the same results date an onset within this of each other.
SAME_ONSET_S = 5.0
# A process that is behind with its results is given this long to see what the other has seen.
CATCH_UP_S = 30.0
# The movement of getting up, which is a sign of life, may outlast the exit by this long.
GETTING_UP_S = 15.0
# A fault that leaves someone in bed unwatched turns urgent if nobody has answered it by then. A
# restart of a host takes less.
UNWATCHED_S = 300.0

# What an arrest or a seizure also causes, and would only be a second alarm for it.
_EXPLAINED = {
    "no_vitals": (
        "heart_rate",
        "breathing_rate",
        "breathing_pause",
        "vitals_unknown",
        "turn_overdue",
    ),
    "shaking": ("vitals_unknown",),
}


class BedMonitor:
    """Results, pauses, acknowledgements and care plans go in, and changes of alerts come out.

    `now_s` is on the clock of the stamps. `saved` is an earlier `state()`. Two processes may run
    one each, and `merge` the other's alerts. Each keeps up those that it raised, and all of them
    while it is `alone`. With a `hold_s`, it raises only what the other has not within that time.
    """

    def __init__(
        self,
        bed: str,
        settings: AlertSettings,
        zone: tzinfo = UTC,
        saved: Mapping[str, Any] | None = None,
        *,
        origin: str = STATION,
        host: str = "",
        steady_s: float = 0.0,
    ) -> None:
        self._own_settings, self._zone = settings, zone
        self.book = AlertBook(bed, origin)
        self.rules = CareRules(self.applies)
        self.equipment = Equipment(host, origin, steady_s)
        self.care = Care()
        self.monitoring = Monitoring(time_s=0.0, paused=False)
        self.left_in_pause = self.simulated = False
        self.hold_s, self.alone = 0.0, origin == STATION
        # When the resident came, or came back from being away.
        self.arrived_s = 0.0
        # The sample time of the last presence.
        self.seen_s = math.nan
        self._ended_elsewhere: dict[str, float] = {}
        if saved is not None:
            load_state(self, saved)
        self._configure()

    @property
    def entries(self) -> Mapping[str, Entry]:
        """Return the open alerts by id."""
        return self.book.entries

    @property
    def paused(self) -> bool:
        return self.monitoring.paused

    def state(self) -> dict[str, Any]:
        """Return what a restart needs, in types that JSON holds."""
        return save_state(self)

    def applies(self, kind: str, time_s: float) -> bool:
        """Tell whether an alert about the person is switched on, and within its hours."""
        return kind in self._hours and self._hours[kind].include(time_s, self._zone)

    def episode(self, cause: str) -> Episode | None:
        if KINDS[kind_of(cause)].technical:
            return self.equipment.episode(cause)
        return self.rules.episodes.get(cause)

    def see(self, result: Result, now_s: float) -> list[Change]:
        self.simulated = result.simulated
        if isinstance(result, Presence):
            self.seen_s = result.time_s
            whereabouts = self.rules.whereabouts
            occupied = whereabouts.memory.occupied
            transitions = self.rules.see_presence(result, self.settings)
            if occupied and not whereabouts.memory.occupied and self.paused:
                self.left_in_pause = True
        else:
            transitions = self.rules.see(result, self.settings)
        if not transitions:
            return []
        self.book.note(transitions, now_s)
        return self._follow(now_s)

    def check(self, now_s: float) -> list[Change]:
        """End a pause that is over, remind, and raise what waited for its hours."""
        # A clock that steps back must not prolong a pause.
        pause = self.monitoring
        if pause.paused and not pause.time_s - CLOCK_SLACK_S < now_s < pause.until_s:
            ended = Monitoring(time_s=now_s, simulated=self.simulated, paused=False)
            return self.set_monitoring(ended, now_s)
        self.book.expire(now_s)
        return self._follow(now_s)

    def check_equipment(
        self, now_s: float, steady_s: float, seconds: float, faults: Mapping[str, str]
    ) -> list[Change]:
        """Run the watchdogs over the last `seconds`. `faults` are the process's own, by cause."""
        if self._plan_error:
            text = f"The bed's own limits apply instead of the care plan: {self._plan_error}."
            faults = {**faults, "plan_refused": text}
        unplugged = self.paused or self.care.away
        after_s = self.settings.silent_after_s
        self.book.note(self.equipment.check(steady_s, seconds, after_s, faults, unplugged), now_s)
        return self.check(now_s)

    def set_monitoring(self, monitoring: Monitoring, now_s: float) -> list[Change]:
        """Begin or end a pause. The rules run on, so that its end finds them up to date."""
        self.monitoring = monitoring
        if self.left_in_pause and not self.paused:
            self.left_in_pause = False
            self.book.note(self.rules.whereabouts.excuse(), now_s)
        self.book.set_paused(self.paused)
        return self._follow(now_s)

    def acknowledge(self, alert_id: str, by: str, now_s: float, note: str = "") -> list[Change]:
        """Acknowledge an alert, also one that has just ended; KeyError for an unknown one."""
        if (entry := self.book.get(alert_id)) is None:
            raise KeyError(alert_id)
        self.book.acknowledge(entry, by, note, now_s)
        return self.book.take_changes()

    def set_care(self, care: Care, now_s: float) -> list[Change]:
        before = self.care
        # Assigning or erasing history moves `since_s`, and changes nothing in the bed.
        same = care.resident == before.resident
        self.care = replace(care, since_s=before.since_s) if same else care
        self._configure()
        if not same:
            self.arrived_s = care.since_s or now_s
            self._start_afresh(now_s)
        elif before.away and not care.away:
            self.arrived_s = now_s
            self.book.note(self.rules.whereabouts.forget_absence(now_s), now_s)
        if care.repositioned_s:
            self.book.note(self.rules.turns.reposition(care.repositioned_s), now_s)
        if care.plan != before.plan:
            self.book.note(self.rules.reconsider(self.settings), now_s)
        return self._follow(now_s)

    def set_settings(self, settings: AlertSettings, now_s: float) -> list[Change]:
        """Replace the bed's own settings. The rules keep what they have counted."""
        self._own_settings = settings
        self._configure()
        self.book.note(self.rules.reconsider(self.settings), now_s)
        return self._follow(now_s)

    def merge(self, copies: Iterable[Entry], now_s: float) -> list[Change]:
        """Take the other process's alerts, or the store's, and bring the rules in line."""
        book, before = self.book, dict(self.book.active)
        book.merge(copies, now_s)
        for change in (changes := book.take_changes()):
            entry = change.entry
            if change.event in ("raised", "cleared") and not (entry.active or entry.outcome):
                self._ended_elsewhere[entry.cause] = entry.alert.cleared_s
        for cause in before.keys() - book.active.keys() - book.due.keys():
            if episode := self.episode(cause):
                book.note(episode.end(), now_s)
        for cause, entry in book.active.items():
            new = cause not in before or before[cause].id != entry.id
            if new and book.judges(entry) and (episode := self.episode(cause)):
                book.due.pop(cause, None)
                if episode.finding is None:
                    book.found[cause] = Finding(
                        cause, entry.alert.text, entry.onset_s, entry.severity
                    )
                    episode.take(book.found[cause])
        # A host that was cut off may have raised alerts about the resident before this one.
        self._close_inherited([change.entry for change in changes], now_s)
        return changes + book.take_changes()

    def forget(self, start_s: float, end_s: float) -> None:
        """Drop the alerts and the pause's note of an erased span, and refuse copies of them."""
        if start_s <= self.monitoring.time_s < end_s:
            note = private_note("") if is_private(self.monitoring) else ""
            self.monitoring = replace(self.monitoring, note=note)
        before = set(self.book.active)
        self.book.forget(start_s, end_s)
        for cause in before - self.book.active.keys():
            if episode := self.episode(cause):
                self.book.note(episode.end(), end_s)

    def _configure(self) -> None:
        try:
            self.settings, self._plan_error = updated(self._own_settings, self.care.plan), ""
        except SettingError as error:
            self.settings, self._plan_error = self._own_settings, str(error)
        # An away resident's bed is empty, and whoever makes it is not leaving it.
        off = (*WHEREABOUTS, "turn_overdue") if self.care.away else ()
        self._hours = {
            name: Hours.parse(self.settings.hours_of(name))
            for name, kind in KINDS.items()
            if not kind.technical and self.settings.rule(name).enabled and name not in off
        }

    def _start_afresh(self, now_s: float) -> None:
        """Keep nothing of the last resident, but for what was raised since this one came."""
        book = self.book
        self._close_inherited(list(book.entries.values()), now_s, self.care.since_s or math.inf)
        for cause, episode in self.rules.episodes.items():
            if cause not in book.active:
                book.note(episode.end(), now_s)
        if "bed_exit" not in book.active:
            book.note(self.rules.whereabouts.forget_absence(now_s), now_s)
        self.rules.turns.start_afresh(self.arrived_s)

    def _close_inherited(self, entries: list[Entry], now_s: float, since_s: float = 0.0) -> None:
        for entry in entries:
            theirs = entry.alert.raised_s <= (since_s or self.care.since_s)
            if theirs and entry.id in self.entries and not entry.alert.technical:
                self.book.end(self.entries[entry.id], now_s, RESIDENT_CHANGED)
                if entry.active and (episode := self.episode(entry.cause)):
                    self.book.note(episode.end(), now_s)

    def _follow(self, now_s: float) -> list[Change]:
        book = self.book
        if not (book.due or book.active):
            return book.take_changes()
        for cause, since_s in sorted(book.due.items()):
            self._consider(book.found[cause], abs(now_s - since_s), now_s)
        for entry in list(book.active.values()):
            if (entry.origin or STATION) == book.origin or (self.alone and book.judges(entry)):
                self._keep_up(entry, now_s)
        return book.take_changes()

    def _consider(self, finding: Finding, waited_s: float, now_s: float) -> None:
        """Raise the alert of a finding that has none, if it is time."""
        book, cause = self.book, finding.cause
        active = book.active.get(cause)
        if active is not None and finding.onset_s <= active.onset_s + SAME_ONSET_S:
            del book.due[cause]
        elif not self._may_call(finding, now_s):
            # An exit is a moment, and no news some hours later.
            if cause == "bed_exit":
                del book.due[cause]
        elif waited_s >= self._wait_s(finding):
            if active is not None:
                book.end(active, now_s)
            facts = (cause, round(finding.onset_s or now_s), self.care.resident)
            after = book.active.get("breathing_pause") if cause == "no_vitals" else None
            book.call(finding, book.id_for(*facts), now_s, self.simulated, after)

    def _wait_s(self, finding: Finding) -> float:
        if is_local(finding.cause):
            return 0.0
        ended_s = self._ended_elsewhere.get(finding.cause, -math.inf)
        behind = 0 < finding.onset_s < ended_s - SAME_ONSET_S and self.seen_s < ended_s
        return CATCH_UP_S if behind else self.hold_s

    def _may_call(self, finding: Finding, now_s: float) -> bool:
        kind, active = kind_of(finding.cause), self.book.active
        if KINDS[kind].technical:
            return True
        if not finding.present or not self.applies(kind, now_s):
            return False
        if kind != "no_vitals":
            explained = any(kind in kinds for cause, kinds in _EXPLAINED.items() if cause in active)
            return not self.paused and not explained
        return not (finding.ambiguous and self._known_to_have_left(finding))

    def _known_to_have_left(self, still: Finding) -> bool:
        """Tell whether a stillness that may be an empty bed is no news to the staff."""
        due_s = still.severity
        vacant = due_s < self.arrived_s and not self.rules.whereabouts.memory.occupied
        if self.care.away or vacant:
            return True
        # An exit that was raised during this stillness has already said that it may be an arrest.
        left = self.book.active.get("bed_exit")
        since_s = due_s - self.settings.no_vitals.after_s - GETTING_UP_S
        return left is not None and left.onset_s >= since_s and (left.calling or left.acknowledged)

    def _keep_up(self, entry: Entry, now_s: float) -> None:
        """End an alert, call again, or bring its text up to date."""
        book, finding = self.book, self.book.found.get(entry.cause)
        if not entry.alert.technical and entry.alert.kind not in self._hours:
            book.end(entry, now_s, SWITCHED_OFF)
            if finding is not None and entry.cause != "bed_exit":
                book.due[entry.cause] = now_s
        elif finding is None:
            ahead = (
                entry.origin != book.origin and 0 < entry.onset_s - self.seen_s < 10 * CATCH_UP_S
            )
            if not ahead:
                book.end(entry, now_s)
        elif self._calls_again(entry, finding, now_s):
            book.call(finding, book.id_for(entry.id), now_s, self.simulated, entry)
        elif self._turns_urgent(entry, now_s):
            book.call(finding, book.id_for(entry.id), now_s, self.simulated, entry, urgent=True)
        elif not entry.suspended:
            book.reword(entry, finding, now_s)

    def _turns_urgent(self, entry: Entry, now_s: float) -> bool:
        alert = entry.alert
        unanswered = alert.priority is Priority.MEDIUM and not entry.acknowledged
        overdue = unanswered and now_s - alert.raised_s >= UNWATCHED_S
        watched = not (self.paused or self.care.away)
        return overdue and watched and self.equipment.leaves_unwatched(entry.cause)

    def _calls_again(self, entry: Entry, finding: Finding, now_s: float) -> bool:
        if entry.alert.technical or not entry.acknowledged:
            return False
        after_s = self.settings.rule(entry.alert.kind).remind_after_s or math.inf
        # Someone who has merely got up must not call all day.
        reminds = not self.paused and not (finding.ambiguous and entry.call > 1)
        overdue = reminds and abs(now_s - entry.alert.acknowledged_s) >= after_s
        worse = finding.severity >= entry.severity + 1
        return (worse or overdue) and self._may_call(finding, now_s)
