"""Stored nights, each with its summary, and how far each bed's nights are complete."""

import json
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from bed_common.errors import InputError
from bed_common.nights import night_of
from bed_common.topics import Sample
from bed_station.archive.coverage import Coverage
from bed_station.night.night import Night, extent_s
from bed_station.night.summary import summarize
from bed_station.store.database import Database

Summary = dict[str, Any]


def store_nights(data_dir: Path, bed: str, samples: Iterable[Sample], timezone: str) -> list[str]:
    """Store a bed's results and room data as nights, replacing those of the same dates.

    It works beside a running station, except for the night that the station is still adding to.
    """
    nights: dict[date, Night] = {}
    for sample in filter(Night.takes, samples):
        for day in {night_of(time_s, timezone) for time_s in extent_s(sample)}:
            if day not in nights:
                nights[day] = Night.of(day, timezone)
            nights[day].add(sample)
    NightStore(Database(data_dir)).save(bed, nights.values())
    return sorted(night.name for night in nights.values())


class NightStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, bed: str, nights: Iterable[Night], coverage: Coverage | None = None) -> None:
        """Write both in one transaction, so that a crash leaves a gap that is known."""
        rows = [(bed, x.name, json.dumps(summarize(x)), x.to_bytes()) for x in nights]
        with self._database.transaction() as connection:
            connection.executemany("INSERT OR REPLACE INTO nights VALUES (?, ?, ?, ?)", rows)
            if coverage and coverage.until_s is not None:
                row = bed, coverage.until_s, json.dumps(coverage.gaps)
                connection.execute("INSERT OR REPLACE INTO coverage VALUES (?, ?, ?)", row)

    def load(self, bed: str, name: str) -> Night | None:
        with self._database.transaction() as connection:
            query = "SELECT data FROM nights WHERE bed = ? AND date = ?"
            row = connection.execute(query, (bed, name)).fetchone()
        try:
            return None if row is None else Night.from_bytes(row["data"])
        except InputError as error:
            raise InputError(f"{self._database.path}: {bed}, night {name}: {error}") from None

    def summaries(self, bed: str, limit: int, until: str = "9999") -> list[Summary]:
        """Return the summaries of the nights up to that date, newest first."""
        with self._database.transaction() as connection:
            rows = connection.execute(
                "SELECT summary FROM nights WHERE bed = ? AND date <= ? ORDER BY date DESC LIMIT ?",
                (bed, until, limit),
            ).fetchall()
        return [json.loads(row["summary"]) for row in rows]

    def coverage(self, bed: str) -> Coverage:
        with self._database.transaction() as connection:
            row = connection.execute("SELECT * FROM coverage WHERE bed = ?", (bed,)).fetchone()
        if row is None:
            return Coverage()
        return Coverage(row["until_s"], [(start, end) for start, end in json.loads(row["gaps"])])

    def delete_before(self, time_s: float, timezone: str) -> None:
        """Delete the nights, alerts and pauses that ended before that time."""
        with self._database.transaction() as connection:
            connection.execute("PRAGMA secure_delete = ON")
            first = night_of(time_s, timezone).isoformat()
            connection.execute("DELETE FROM nights WHERE date < ?", (first,))
            connection.execute("DELETE FROM alerts WHERE cleared_s < ?", (time_s,))
            query = "DELETE FROM monitoring WHERE coalesce(until_s, time_s) < ?"
            connection.execute(query, (time_s,))
