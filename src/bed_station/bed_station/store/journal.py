"""The log of alerts and pauses, and what the rules must know after a restart."""

import math
import sqlite3
import threading
from dataclasses import dataclass, field

from bed_alerts.book import MOST_CLOSED
from bed_alerts.entry import STATION, Entry
from bed_alerts.rules import Memory
from bed_alerts.state_files import State, StateFiles
from bed_common.errors import InputError
from bed_common.results import Alert, Monitoring, Priority
from bed_station.store import audit
from bed_station.store.database import Database

RETRY_S = 2.0
# Some weeks of a large site's alerts, in about 20 MB. Beyond it the oldest unwritten ones go.
MOST_UNWRITTEN = 50_000

Record = Entry | audit.Action | tuple[str, Monitoring] | tuple[str, Memory]

_ENTRY_COLUMNS = ("origin", "follows", "call", "outcome", "note", "revision", "severity", "onset_s")
# An old copy from a host must not undo an acknowledgement or an end.
_WRITE_ALERT = f"""
INSERT INTO alerts (id, bed, cause, kind, technical, priority, text, simulated, changed_s, raised_s,
    cleared_s, acknowledged_s, acknowledged_by, {", ".join(_ENTRY_COLUMNS)})
VALUES ({", ".join("?" * (13 + len(_ENTRY_COLUMNS)))})
ON CONFLICT (id) DO UPDATE SET changed_s = max(changed_s, excluded.changed_s),
    text = iif(excluded.revision < revision, text, excluded.text),
    revision = max(revision, excluded.revision), severity = excluded.severity,
    cleared_s = coalesce(excluded.cleared_s, cleared_s), outcome = max(outcome, excluded.outcome),
    acknowledged_s = coalesce(acknowledged_s, excluded.acknowledged_s),
    acknowledged_by = iif(acknowledged_s IS NULL, excluded.acknowledged_by, acknowledged_by),
    note = iif(note = '', excluded.note, note)
"""


@dataclass(slots=True)
class Restored:
    """One bed as the station last knew it."""

    entries: list[Entry] = field(default_factory=list)
    monitoring: Monitoring | None = None
    memory: Memory | None = None


class Journal:
    """Takes records without waiting for the disk. `run` writes them, and retries until it can."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._unwritten: dict[object, Record] = {}
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._flushing = threading.Lock()
        self._closing = False
        self._error = ""
        # These are apart from the store, so that a bed goes on from them whatever happens to it.
        self.states = StateFiles(database.path.parent, STATION)

    @property
    def error(self) -> str:
        return self._error or self.states.error

    def written(self, alert_id: str) -> bool:
        return alert_id not in self._unwritten

    def add_state(self, bed: str, state: State) -> None:
        if self.states.put(bed, state):
            self._wake.set()

    def add_action(self, action: audit.Action) -> None:
        self._add(action.id, action)

    def forget(self, bed: str, start_s: float, end_s: float, *, removed: bool = False) -> None:
        """Drop what is still unwritten of an erased span, and the state of a `removed` bed."""
        with self._lock:
            for key, record in list(self._unwritten.items()):
                if (place := _place(record)) and place[0] == bed and start_s <= place[1] < end_s:
                    del self._unwritten[key]
        if removed:
            self.states.remove(bed)

    def add_alert(self, entry: Entry) -> None:
        self._add(entry.alert.alert_id, entry)

    def add_monitoring(self, bed: str, monitoring: Monitoring) -> None:
        self._add((bed, repr(monitoring)), (bed, monitoring))

    def add_memory(self, bed: str, memory: Memory) -> None:
        self._add((bed, Memory), (bed, memory))

    def run(self) -> None:
        """Write until `close`. This is a thread's target."""
        while not self._closing:
            self._wake.wait(RETRY_S if self.error else None)
            self._wake.clear()
            self.flush()
        self.flush()

    def close(self) -> None:
        self._closing = True
        self._wake.set()

    def flush(self) -> None:
        """Write what waits. Any thread may call this."""
        self.states.flush()
        with self._flushing:
            self._flush_records()

    def _flush_records(self) -> None:
        with self._lock:
            batch = dict(self._unwritten)
        if not batch:
            self._error = ""
            return
        try:
            with self._database.transaction() as connection:
                for record in batch.values():
                    _write(connection, record)
        except InputError as error:
            self._error = str(error)
            return
        self._error = ""
        with self._lock:
            for key, record in batch.items():
                if self._unwritten.get(key) is record:
                    del self._unwritten[key]

    def restore(self, bed: str) -> Restored:
        with self._database.transaction() as connection:
            alerts = connection.execute(
                # Release 1 gave no origin, and showed only the last alert of each cause.
                "SELECT * FROM alerts WHERE rowid IN"
                " (SELECT max(rowid) FROM alerts WHERE bed = :bed GROUP BY cause) OR rowid IN"
                " (SELECT rowid FROM alerts WHERE bed = :bed AND origin != ''"
                " ORDER BY raised_s DESC LIMIT :most) ORDER BY rowid",
                {"bed": bed, "most": MOST_CLOSED},
            ).fetchall()
            pause = connection.execute(
                "SELECT * FROM monitoring WHERE bed = ? ORDER BY rowid DESC LIMIT 1", (bed,)
            ).fetchone()
            seen = connection.execute("SELECT * FROM occupancy WHERE bed = ?", (bed,)).fetchone()
        return Restored(
            [_entry(row) for row in alerts],
            pause and _monitoring(pause),
            seen and Memory(bool(seen["occupied"]), seen["left_s"]),
        )

    def alerts(self, bed: str | None, since_s: float, before_s: float, limit: int) -> list[Entry]:
        """Return the alerts raised in a span, newest first, written or not."""
        with self._lock:
            unwritten = [item for item in self._unwritten.values() if isinstance(item, Entry)]
        with self._database.transaction() as connection:
            rows = connection.execute(
                f"SELECT * FROM alerts WHERE {'bed = :bed AND' if bed else ''}"
                " raised_s >= :since AND raised_s < :before ORDER BY raised_s DESC LIMIT :limit",
                {"bed": bed, "since": since_s, "before": before_s, "limit": limit},
            ).fetchall()
        found = {row["id"]: _entry(row) for row in rows}
        for entry in unwritten:
            if bed in (None, entry.bed) and since_s <= entry.alert.raised_s < before_s:
                found[entry.alert.alert_id] = entry
        return sorted(found.values(), key=lambda entry: -entry.alert.raised_s)[:limit]

    def monitoring(self, bed: str, limit: int) -> list[Monitoring]:
        """Return a bed's last pauses and resumptions, oldest first, written or not."""
        with self._lock:
            records = [item for item in self._unwritten.values() if isinstance(item, tuple)]
        query = "SELECT * FROM monitoring WHERE bed = ? ORDER BY rowid DESC LIMIT ?"
        rows = self._database.rows(query, bed, limit)
        found = [_monitoring(row) for row in reversed(rows)]
        written = {(change.time_s, change.paused) for change in found}
        for owner, change in records:
            if owner == bed and isinstance(change, Monitoring):
                found += [] if (change.time_s, change.paused) in written else [change]
        return found[-limit:]

    def _add(self, key: object, record: Record) -> None:
        with self._lock:
            self._unwritten[key] = record
            if len(self._unwritten) > MOST_UNWRITTEN:
                del self._unwritten[next(iter(self._unwritten))]
        self._wake.set()


def _write(connection: sqlite3.Connection, record: Record) -> None:
    # SQLite stores NaN as NULL.
    if isinstance(record, Entry):
        alert = record.alert
        connection.execute(
            _WRITE_ALERT,
            (
                *(alert.alert_id, record.bed, record.cause, alert.kind, alert.technical),
                *(int(alert.priority), alert.text, alert.simulated, alert.time_s, alert.raised_s),
                *(alert.cleared_s, alert.acknowledged_s, alert.acknowledged_by),
                *(getattr(record, name) for name in _ENTRY_COLUMNS),
            ),
        )
        return
    if isinstance(record, audit.Action):
        audit.write(connection, record)
        return
    bed, item = record
    if isinstance(item, Monitoring):
        row = bed, item.time_s, item.paused, item.until_s, item.by, item.note
        connection.execute("INSERT INTO monitoring VALUES (?, ?, ?, ?, ?, ?)", row)
    else:
        seen = bed, item.occupied, item.left_s
        connection.execute("INSERT OR REPLACE INTO occupancy VALUES (?, ?, ?)", seen)


def _place(record: Record) -> tuple[str, float] | None:
    """Return the bed and the time of an alert or a pause."""
    if isinstance(record, Entry):
        return record.bed, record.alert.raised_s
    if isinstance(record, tuple) and isinstance(record[1], Monitoring):
        return record[0], record[1].time_s
    return None


def _time(value: float | None) -> float:
    return math.nan if value is None else value


def _entry(row: sqlite3.Row) -> Entry:
    alert = Alert(
        time_s=row["changed_s"],
        simulated=bool(row["simulated"]),
        alert_id=row["id"],
        kind=row["kind"],
        text=row["text"],
        raised_s=row["raised_s"],
        technical=bool(row["technical"]),
        priority=Priority(row["priority"]),
        cleared_s=_time(row["cleared_s"]),
        acknowledged_s=_time(row["acknowledged_s"]),
        acknowledged_by=row["acknowledged_by"],
    )
    cause = row["cause"]
    if cause in ("heart_rate", "breathing_rate"):
        # Release 1 had one cause for both limits.
        cause += ":below" if " below " in alert.text else ":above"
    return Entry(row["bed"], cause, alert, **{name: row[name] for name in _ENTRY_COLUMNS})


def _monitoring(row: sqlite3.Row) -> Monitoring:
    return Monitoring(
        time_s=row["time_s"],
        paused=bool(row["paused"]),
        until_s=_time(row["until_s"]),
        by=row["changed_by"],
        note=row["note"],
    )
