"""What is left to do of erasures. It is kept until it is done, since a bed's host may be away."""

import sqlite3
from typing import NamedTuple

from bed_station.store.database import Database

# A span of a bed's bags, and of its host's alerts and outbox. Each has a service `erase_<part>`.
ON_HOSTS = ("recordings", "alerts")
# What deleted rows leave in the store's file, and the copies made before upgrades.
STORE = "store"


class Erasure(NamedTuple):
    bed: str
    part: str
    start_s: float
    end_s: float
    error: str = ""

    @property
    def key(self) -> tuple[str, str, float, float]:
        return self.bed, self.part, self.start_s, self.end_s


_WHERE = "WHERE bed = ? AND part = ? AND start_s = ? AND end_s = ?"


def add(connection: sqlite3.Connection, erasure: Erasure) -> None:
    connection.execute("INSERT OR IGNORE INTO erasures VALUES (?, ?, ?, ?, ?)", erasure)


def pending(database: Database) -> list[Erasure]:
    return [Erasure(*row) for row in database.rows("SELECT * FROM erasures ORDER BY rowid")]


def done(database: Database, erasure: Erasure) -> None:
    database.rows(f"DELETE FROM erasures {_WHERE}", *erasure.key)


def failed(database: Database, erasure: Erasure, error: str) -> None:
    if error != erasure.error:
        database.rows(f"UPDATE erasures SET error = ? {_WHERE}", error, *erasure.key)
