"""The life of one bed's alerts: they follow the rules' transitions, the staff and the peer."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import replace

from bed_alerts.entry import REPLACED, STATION, Change, Entry, event_of, merged
from bed_alerts.episode import Finding, Step, Transitions
from bed_alerts.kinds import KINDS, is_local, kind_of, priority_of
from bed_common.results import Alert, Priority

__all__ = ["AlertBook", "Entry"]

# Closed alerts are remembered, so that a late acknowledgement or an old copy finds them.
MOST_CLOSED = 50
CLOSED_KEPT_S = 86400.0
MOST_ERASED = 20
# Where nobody acknowledges, older alerts that have ended leave the page for the log.
MOST_UNSEEN = 20


class AlertBook:
    """`entries` are the open alerts by id, and `active` those whose cause lasts, by cause.

    `found` is what the rules find now. `due` holds, with the time, each finding that has neither
    an alert yet nor been passed over. `take_changes` gives what happened since its last call.
    """

    def __init__(self, bed: str, origin: str) -> None:
        self.bed, self.origin = bed, origin
        self.entries: dict[str, Entry] = {}
        self.active: dict[str, Entry] = {}
        self.closed: dict[str, Entry] = {}
        self.found: dict[str, Finding] = {}
        self.due: dict[str, float] = {}
        self.erased: list[tuple[float, float]] = []
        self.paused = False
        self._changes: list[Change] = []

    def get(self, alert_id: str) -> Entry | None:
        return self.entries.get(alert_id) or self.closed.get(alert_id)

    def judges(self, entry: Entry) -> bool:
        """Tell whether this process can see the alert's cause."""
        return not is_local(entry.cause) or (entry.origin or STATION) == self.origin

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def note(self, transitions: Transitions, now_s: float) -> None:
        for transition in transitions:
            cause = transition.finding.cause
            if transition.step is Step.ENDED:
                self.found.pop(cause, None)
                self.due.pop(cause, None)
                continue
            self.found[cause] = transition.finding
            if transition.step is Step.BEGAN:
                self.due[cause] = now_s

    def id_for(self, *facts: object) -> str:
        """Return an id from the facts alone, so that host and station arrive at the same."""
        return hashlib.sha256(repr((self.bed, *facts)).encode()).hexdigest()[:16]

    def call(
        self,
        finding: Finding,
        alert_id: str,
        now_s: float,
        simulated: bool,
        after: Entry | None,
        urgent: bool = False,
    ) -> None:
        """Raise an alert, which takes the place of the one that it comes `after`."""
        if after is not None:
            self.end(after, now_s, REPLACED)
        while self.get(alert_id):
            alert_id = self.id_for(alert_id)
        kind = kind_of(finding.cause)
        alert = Alert(
            time_s=now_s,
            simulated=simulated,
            alert_id=alert_id,
            kind=kind,
            text=finding.text,
            raised_s=now_s,
            technical=KINDS[kind].technical,
            priority=Priority.HIGH if urgent else priority_of(finding.cause),
        )
        self.due.pop(finding.cause, None)
        entry = Entry(self.bed, finding.cause, alert, self.origin)
        if after is not None:
            call = after.call + 1 if after.cause == finding.cause else 1
            entry = replace(entry, follows=after.id, call=call)
        self.put(replace(entry, severity=finding.severity, onset_s=finding.onset_s))

    def reword(self, entry: Entry, finding: Finding, now_s: float) -> None:
        severity = entry.severity if entry.acknowledged else finding.severity
        if (finding.text, severity) != (entry.alert.text, entry.severity):
            worded = entry.with_alert(now_s, text=finding.text)
            self.put(replace(worded, revision=entry.revision + 1, severity=severity))

    def end(self, entry: Entry, now_s: float, outcome: str = "") -> None:
        ended = entry.with_alert(now_s, cleared_s=now_s if entry.active else entry.alert.cleared_s)
        self.put(replace(ended, outcome=outcome))

    def acknowledge(self, entry: Entry, by: str, note: str, now_s: float) -> None:
        """Keep the first acknowledgement, and the first note, which may come after it."""
        if not entry.acknowledged:
            entry = entry.with_alert(now_s, acknowledged_s=now_s, acknowledged_by=by)
        self.put(replace(entry, note=entry.note or note))

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        for entry in list(self.active.values()):
            self.put(entry)

    def merge(self, copies: Iterable[Entry], now_s: float) -> None:
        """Take alerts from the other process, or from the disk."""
        for copy in sorted(copies, key=lambda entry: (entry.active, entry.alert.raised_s)):
            if any(start_s <= copy.alert.raised_s < end_s for start_s, end_s in self.erased):
                continue
            own = self.get(copy.id)
            entry = copy if own is None else merged(own, copy)
            rival = self.active.get(entry.cause)
            if entry.active and rival is not None and rival.id != entry.id:
                # Both raised it. The later one stays, as the earlier may be of a past episode.
                earlier, entry = sorted((entry, rival), key=lambda x: (x.alert.raised_s, x.id))
                self.end(earlier, now_s, REPLACED)
            self.put(entry)

    def forget(self, start_s: float, end_s: float) -> None:
        if (start_s, end_s) not in self.erased:
            self.erased = [*self.erased[1 - MOST_ERASED :], (start_s, end_s)]
        for held in (self.entries, self.active, self.closed):
            for key in [key for key, x in held.items() if start_s <= x.alert.raised_s < end_s]:
                del held[key]

    def expire(self, now_s: float) -> None:
        oldest = next(iter(self.closed.values())) if self.closed else None
        if oldest is not None and now_s - oldest.alert.time_s > CLOSED_KEPT_S:
            del self.closed[oldest.id]

    def put(self, entry: Entry) -> None:
        # No sign of life calls in a pause too, until someone has answered.
        exempt = entry.alert.technical or (entry.cause == "no_vitals" and not entry.acknowledged)
        if entry.suspended != (suspended := self.paused and entry.active and not exempt):
            entry = replace(entry, suspended=suspended)
        before = self.get(entry.id)
        if entry.active:
            self.active[entry.cause] = entry
        elif entry.cause in self.active and self.active[entry.cause].id == entry.id:
            del self.active[entry.cause]
        if entry.open and entry.id not in self.closed:
            self.entries[entry.id] = entry
        else:
            self.entries.pop(entry.id, None)
            self.closed[entry.id] = entry
        self._trim()
        if event := event_of(before, entry):
            self._changes.append(Change(event, entry))

    def _trim(self) -> None:
        if len(self.entries) - len(self.active) > MOST_UNSEEN:
            oldest = min(
                self.entries.values(), key=lambda x: math.inf if x.active else x.alert.raised_s
            )
            self.closed[oldest.id] = self.entries.pop(oldest.id)
        if len(self.closed) > MOST_CLOSED:
            del self.closed[next(iter(self.closed))]
