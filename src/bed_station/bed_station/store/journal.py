"""The log of alerts and pauses, and what the rules must know after a restart."""

import math
import sqlite3
import threading
from dataclasses import dataclass, field

from bed_alerts.book import Entry
from bed_alerts.rules import Memory
from bed_common.errors import InputError
from bed_common.results import Alert, Monitoring, Priority
from bed_station.store.database import Database

RETRY_S = 2.0
# Some weeks of a large site's alerts, in about 20 MB. Beyond it the oldest unwritten ones go.
MOST_UNWRITTEN = 50_000

Record = Entry | tuple[str, Monitoring] | tuple[str, Memory]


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
        self._closing = False
        self.error = ""

    def add_alert(self, entry: Entry) -> None:
        self._add(entry.alert.alert_id, entry)

    def add_monitoring(self, bed: str, monitoring: Monitoring) -> None:
        self._add(object(), (bed, monitoring))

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
        with self._lock:
            batch = dict(self._unwritten)
        if not batch:
            return
        try:
            with self._database.transaction() as connection:
                for record in batch.values():
                    _write(connection, record)
        except InputError as error:
            self.error = str(error)
            return
        self.error = ""
        with self._lock:
            for key, record in batch.items():
                if self._unwritten.get(key) is record:
                    del self._unwritten[key]

    def restore(self, bed: str) -> Restored:
        with self._database.transaction() as connection:
            alerts = connection.execute(
                "SELECT * FROM alerts WHERE rowid IN"
                " (SELECT max(rowid) FROM alerts WHERE bed = ? GROUP BY cause)",
                (bed,),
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
        with self._database.transaction() as connection:
            rows = connection.execute(
                "SELECT * FROM monitoring WHERE bed = ? ORDER BY rowid DESC LIMIT ?", (bed, limit)
            ).fetchall()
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
            "INSERT INTO alerts (id, bed, cause, kind, technical, priority, text, simulated,"
            " changed_s, raised_s, cleared_s, acknowledged_s, acknowledged_by)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
            " ON CONFLICT (id) DO UPDATE SET changed_s = excluded.changed_s,"
            " cleared_s = excluded.cleared_s, acknowledged_s = excluded.acknowledged_s,"
            " acknowledged_by = excluded.acknowledged_by",
            (
                *(alert.alert_id, record.bed, record.cause, alert.kind, alert.technical),
                *(int(alert.priority), alert.text, alert.simulated, alert.time_s, alert.raised_s),
                *(alert.cleared_s, alert.acknowledged_s, alert.acknowledged_by),
            ),
        )
        return
    bed, item = record
    if isinstance(item, Monitoring):
        row = bed, item.time_s, item.paused, item.until_s, item.by, item.note
        connection.execute("INSERT INTO monitoring VALUES (?, ?, ?, ?, ?, ?)", row)
    else:
        seen = bed, item.occupied, item.left_s
        connection.execute("INSERT OR REPLACE INTO occupancy VALUES (?, ?, ?)", seen)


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
    return Entry(row["bed"], row["cause"], alert)


def _monitoring(row: sqlite3.Row) -> Monitoring:
    return Monitoring(
        time_s=row["time_s"],
        paused=bool(row["paused"]),
        until_s=_time(row["until_s"]),
        by=row["changed_by"],
        note=row["note"],
    )
