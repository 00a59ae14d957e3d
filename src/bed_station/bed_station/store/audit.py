"""The audit log: who did what, and when. It holds residents' ids, and never their names."""

import secrets
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice

from bed_common.nights import LATEST_S
from bed_station.store.database import Database


@dataclass(frozen=True, slots=True)
class Action:
    time_s: float
    by: str
    action: str
    bed: str = ""
    resident: str = ""
    detail: str = ""
    id: str = field(default_factory=lambda: secrets.token_hex(8))


def write(connection: sqlite3.Connection, action: Action) -> None:
    """Log an action within the transaction that carries it out. A repeat changes nothing."""
    connection.execute(
        "INSERT OR IGNORE INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            *(action.id, action.time_s, action.by, action.action),
            *(action.bed, action.resident, action.detail),
        ),
    )


def read(
    database: Database, since_s: float, before_s: float, limit: int, keep: Callable[[Action], bool]
) -> list[Action]:
    """Return the actions of a span, newest first. One on a bed is about whoever had the bed."""
    with database.transaction() as connection:
        rows = connection.execute(
            "SELECT time_s, changed_by, action, bed, coalesce(nullif(resident, ''), ("
            " SELECT resident FROM stays WHERE stays.bed = audit.bed AND start_s <= time_s"
            " AND (end_s IS NULL OR time_s < end_s)), ''), detail, id"
            " FROM audit WHERE time_s >= ? AND time_s < ? ORDER BY time_s DESC, rowid DESC",
            (since_s, before_s),
        )
        return list(islice(filter(keep, (Action(*row) for row in rows)), limit))


def span_text(since_s: float, before_s: float) -> str:
    """Describe a span of time. Either end may be open."""
    ends = [
        f"{word} {datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M} UTC"
        for word, time_s in (("from", since_s), ("until", before_s))
        if 0 < time_s < LATEST_S
    ]
    return " ".join(ends) or "all times"
