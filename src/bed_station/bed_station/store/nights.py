"""Stored nights, each with its summary, and how far each bed's nights are complete."""

import json
import logging
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from bed_common.errors import InputError
from bed_common.nights import night_of
from bed_common.topics import Sample
from bed_station.archive.coverage import Coverage, Span
from bed_station.archive.spans import BedSpan
from bed_station.care.pressure import Accumulation
from bed_station.night import series
from bed_station.night.night import Night, extent_s
from bed_station.night.summary import summarize
from bed_station.store.database import Database, StoreError

Summary = dict[str, Any]

# The field that summaries gained last.
_NEWEST_FIELD = "resting"

_log = logging.getLogger(__name__)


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

    def save(
        self,
        bed: str,
        nights: Iterable[Night],
        coverage: Coverage | None = None,
        pressure: Accumulation | None = None,
    ) -> None:
        """Write all in one transaction, so that a crash leaves a gap that is known."""
        rows = [_row(bed, night) for night in nights]
        with self._database.transaction() as connection:
            connection.executemany("INSERT OR REPLACE INTO nights VALUES (?, ?, ?, ?)", rows)
            if coverage:
                _write_coverage(connection, bed, coverage)
            if pressure:
                query = "INSERT OR REPLACE INTO accumulated_pressure VALUES (?, ?, ?)"
                connection.execute(query, (bed, pressure.time_s, pressure.to_bytes()))

    def load(self, bed: str, name: str) -> Night | None:
        rows = self._database.rows("SELECT data FROM nights WHERE bed = ? AND date = ?", bed, name)
        try:
            return Night.from_bytes(_bytes(rows[0]["data"])) if rows else None
        except InputError as error:
            raise InputError(f"{self._database.path}: {bed}, night {name}: {error}") from None

    def names(self, bed: str) -> list[str]:
        return [
            row["date"] for row in self._database.rows("SELECT date FROM nights WHERE bed = ?", bed)
        ]

    def summaries(self, bed: str, limit: int, until: str = "9999") -> list[Summary]:
        """Return the summaries of the nights up to that date, newest first."""
        rows = self._database.rows(
            "SELECT date, summary FROM nights WHERE bed = ? AND date <= ?"
            " ORDER BY date DESC LIMIT ?",
            *(bed, until, limit),
        )
        return list(filter(None, (self._summary(bed, *row) for row in rows)))

    def coverage(self, bed: str) -> Coverage:
        """Return the bed's gaps. If that row is damaged, tonight is fetched again."""
        for row in self._database.rows("SELECT * FROM coverage WHERE bed = ?", bed):
            with suppress(ValueError, TypeError):
                gaps = [(float(start), float(end)) for start, end in json.loads(row["gaps"])]
                return Coverage(float(row["until_s"]), gaps)
        return Coverage()

    def pressure(self, bed: str) -> Accumulation | None:
        """Return the accumulated pressure. If that row is damaged, the sum starts again."""
        for row in self._database.rows("SELECT data FROM accumulated_pressure WHERE bed = ?", bed):
            with suppress(InputError):
                return Accumulation.from_bytes(row["data"])
        return None

    def erased(self, bed: str) -> list[Span]:
        rows = self._database.rows("SELECT start_s, end_s FROM erased_spans WHERE bed = ?", bed)
        return [(start_s, end_s) for start_s, end_s in rows]

    def erase(self, span: BedSpan, timezone: str) -> None:
        """Blank a span of a bed's nights, and delete those of which nothing is left."""
        first, last = (night_of(time_s, timezone).isoformat() for time_s in span[1:])
        coverage, pressure = self.coverage(span.bed), self.pressure(span.bed)
        coverage.filled(span.start_s, span.end_s)
        with self._database.transaction() as connection:
            connection.execute("INSERT INTO erased_spans VALUES (?, ?, ?)", span)
            _write_coverage(connection, span.bed, coverage)
            if pressure is None or (
                pressure.began_s < span.end_s and span.start_s <= pressure.time_s
            ):
                connection.execute("DELETE FROM accumulated_pressure WHERE bed = ?", span[:1])
            query = "DELETE FROM repositionings WHERE bed = ? AND time_s >= ? AND time_s < ?"
            connection.execute(query, span)
            query = "DELETE FROM nights WHERE bed = ? AND date > ? AND date < ?"
            connection.execute(query, (span.bed, first, last))
        for name in {first, last}:
            self._erase_from(name, span)

    def delete_before(self, time_s: float, timezone: str) -> None:
        """Delete the nights, alerts, pauses and repositionings that ended before that time."""
        with self._database.transaction() as connection:
            first = night_of(time_s, timezone).isoformat()
            connection.execute("DELETE FROM nights WHERE date < ?", (first,))
            for table, end in (
                ("alerts", "cleared_s"),
                ("monitoring", "coalesce(until_s, time_s)"),
                ("repositionings", "time_s"),
                ("accumulated_pressure", "time_s"),
                ("erased_spans", "end_s"),
            ):
                connection.execute(f"DELETE FROM {table} WHERE {end} < ?", (time_s,))

    def _erase_from(self, name: str, span: BedSpan) -> None:
        try:
            night = self.load(span.bed, name)
        except StoreError:
            raise
        except InputError:
            # A damaged night cannot be cut, and may still hold the person's data.
            night = None
        if night is not None:
            night.copy_from(night.emptied(), span.start_s, span.end_s)
        with self._database.transaction() as connection:
            connection.execute("DELETE FROM nights WHERE bed = ? AND date = ?", (span.bed, name))
            if night is not None and series.recorded_epochs(night).any():
                connection.execute("INSERT INTO nights VALUES (?, ?, ?, ?)", _row(span.bed, night))

    def _summary(self, bed: str, name: str, text: str) -> Summary | None:
        """Return a stored summary. One from an earlier release, or damaged, is made again."""
        with suppress(ValueError, TypeError):
            found: Summary = json.loads(text)
            if _NEWEST_FIELD in found:
                return found
        try:
            night = self.load(bed, name)
        except StoreError:
            raise
        except InputError as error:
            _log.warning("%s", error)
            return None
        if night is None:
            return None
        found = summarize(night)
        with suppress(StoreError), self._database.transaction() as connection:
            query = "UPDATE nights SET summary = ? WHERE bed = ? AND date = ? AND summary = ?"
            connection.execute(query, (json.dumps(found), bed, name, text))
        return found


def _row(bed: str, night: Night) -> tuple[str, str, str, bytes]:
    return bed, night.name, json.dumps(summarize(night)), night.to_bytes()


def _bytes(value: object) -> bytes:
    # A damaged cell can have any type.
    return value if isinstance(value, bytes) else b""


def _write_coverage(connection: sqlite3.Connection, bed: str, coverage: Coverage) -> None:
    if coverage.until_s is not None:
        row = bed, coverage.until_s, json.dumps(coverage.gaps)
        connection.execute("INSERT OR REPLACE INTO coverage VALUES (?, ?, ?)", row)
