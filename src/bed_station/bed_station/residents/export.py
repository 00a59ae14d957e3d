"""One resident's data for a span of time, as a zip archive of tables and reports."""

import csv
import io
import json
import math
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from bed_alerts.entry import alert_document
from bed_common.pauses import is_private, typed_note
from bed_common.spreadsheets import as_text
from bed_station.archive import reading
from bed_station.night.minutes import minute_rows
from bed_station.night.summary import summarize
from bed_station.residents import fhir, history
from bed_station.store.residents import Resident, Stay
from bed_station.ward import Ward

FORMAT_VERSION = 1
ALL_ROWS = 2**31

Row = dict[str, Any]

# The columns of nights.csv, and where each stands in a night's summary.
_NIGHT_COLUMNS = {
    "night": "night",
    "scored": "scored",
    "time_in_bed_min": "sleep.time_in_bed_min",
    "total_sleep_min": "sleep.total_sleep_min",
    "unknown_min": "sleep.unknown_min",
    "efficiency_percent": "sleep.efficiency_percent",
    "latency_min": "sleep.latency_min",
    "wake_after_onset_min": "sleep.wake_after_onset_min",
    "bed_exits": "bed_exits",
    "turns": "turns",
    "heart_rate_median": "heart_rate.median_per_minute",
    "heart_rate_coverage_percent": "heart_rate.coverage_percent",
    "breathing_rate_median": "breathing_rate.median_per_minute",
    "breathing_rate_coverage_percent": "breathing_rate.coverage_percent",
    "simulated": "simulated",
}
_HEADINGS = {
    "stays": "bed start_s start end_s end away",
    "nights": " ".join(_NIGHT_COLUMNS),
    "minutes": "time_s time presence posture sleep_stage heart_rate breathing_rate",
    "alerts": (
        "raised_s raised bed kind priority text cleared_s cleared"
        " acknowledged_s acknowledged acknowledged_by acknowledged_note simulated"
    ),
    "pauses": "time_s time bed paused until_s until privacy by note",
    "repositionings": "time_s time bed posture by note",
}
# Each of these columns gives the one that ends in `_s` as a local time.
_CLOCK_COLUMNS = ("start", "end", "time", "raised", "cleared", "acknowledged", "until")


@dataclass(frozen=True)
class Export:
    ward: Ward
    resident: Resident
    since_s: float
    before_s: float

    @property
    def spans(self) -> list[Stay]:
        return history.clipped(self.resident.spans, self.since_s, self.before_s)

    def bundle(self) -> Row:
        """Return the FHIR bundle alone."""
        bundle = self._empty_bundle()
        for night in reading.nights(self.ward.keeper, self.spans):
            bundle.add(summarize(night), list(minute_rows(night)))
        return bundle.document()

    def archive(self) -> bytes:
        zone = ZoneInfo(self.ward.settings.timezone)
        tables = {name: _Table(heading.split(), zone) for name, heading in _HEADINGS.items()}
        bundle, packed, spans = self._empty_bundle(), io.BytesIO(), self.spans
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for night in reading.nights(self.ward.keeper, spans):
                summary, minutes = summarize(night), list(minute_rows(night))
                tables["nights"].add([_night_row(summary)])
                tables["minutes"].add(minutes)
                bundle.add(summary, minutes)
                report = reading.report(self.ward.keeper, spans, night.name, self.resident.name)
                archive.writestr(f"reports/{night.name}.html", report)
            stays = history.clipped(self.resident.stays, self.since_s, self.before_s)
            tables["stays"].add(_stay_row(stay) for stay in stays)
            alerts = history.alerts(self.ward.journal, spans, ALL_ROWS)
            tables["alerts"].add(alert_document(entry) for entry in reversed(alerts))
            tables["pauses"].add(self._pauses())
            tables["repositionings"].add(self._repositionings())
            for name, table in tables.items():
                archive.writestr(f"{name}.csv", table.encoded())
            archive.writestr("resident.json", json.dumps(self._about(), indent=2))
            archive.writestr("fhir.json", json.dumps(bundle.document()))
        return packed.getvalue()

    def _empty_bundle(self) -> fhir.Bundle:
        return fhir.Bundle(self.resident, ZoneInfo(self.ward.settings.timezone), self.ward.now_s())

    def _about(self) -> Row:
        return {
            "format_version": FORMAT_VERSION,
            "id": self.resident.id,
            "name": self.resident.name,
            "simulated": self.resident.simulated,
            "timezone": self.ward.settings.timezone,
            "since_s": _known(self.since_s),
            "before_s": _known(self.before_s),
            "plan": self.resident.plan.alerts,
        }

    def _pauses(self) -> Iterator[Row]:
        for span in self.spans:
            for change in self.ward.journal.monitoring(span.bed, ALL_ROWS):
                if span.start_s <= change.time_s < span.end_s:
                    yield {
                        "time_s": change.time_s,
                        "bed": span.bed,
                        "paused": change.paused,
                        "until_s": _known(change.until_s),
                        "privacy": is_private(change),
                        "by": change.by,
                        "note": typed_note(change),
                    }

    def _repositionings(self) -> list[Row]:
        query = (
            'SELECT time_s, bed, posture, recorded_by AS "by", note FROM repositionings'
            " WHERE bed = ? AND time_s >= ? AND time_s < ? ORDER BY time_s"
        )
        with self.ward.database.transaction() as connection:
            return [
                dict(row)
                for span in self.spans
                for row in connection.execute(query, (span.bed, span.start_s, span.end_s))
            ]


class _Table:
    def __init__(self, columns: list[str], zone: ZoneInfo) -> None:
        self._columns, self._zone = columns, zone
        self._text = io.StringIO()
        self._writer = csv.writer(self._text)
        self._writer.writerow(columns)

    def add(self, rows: Iterable[Row]) -> None:
        self._writer.writerows([self._cell(row, name) for name in self._columns] for row in rows)

    def encoded(self) -> bytes:
        # Without the mark, Excel reads accented names in the machine's own encoding.
        return self._text.getvalue().encode("utf-8-sig")

    def _cell(self, row: Row, name: str) -> object:
        if name in _CLOCK_COLUMNS:
            time_s = row[f"{name}_s"]
            return time_s and datetime.fromtimestamp(time_s, self._zone).isoformat("T", "seconds")
        value = row[name]
        if isinstance(value, bool):
            return str(value).lower()
        return as_text(value) if isinstance(value, str) and name != "night" else value


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _stay_row(stay: Stay) -> Row:
    span = {"start_s": stay.start_s or None, "end_s": _known(stay.end_s)}
    return {"bed": stay.bed, "away": stay.away, **span}


def _night_row(summary: Row) -> Row:
    row = {}
    for column, path in _NIGHT_COLUMNS.items():
        section, _, name = path.rpartition(".")
        row[column] = (summary[section] if section else summary)[name]
    return row
