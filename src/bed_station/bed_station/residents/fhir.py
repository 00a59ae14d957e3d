"""A resident's nights as FHIR R4 Observations with LOINC codes."""

import statistics
import uuid
from collections.abc import Sequence
from datetime import datetime, tzinfo
from itertools import groupby
from typing import Any, NamedTuple

from bed_station.night.words import unix_s
from bed_station.store.residents import Resident

Resource = dict[str, Any]

_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_SIMULATED = {
    "security": [
        {"system": f"{_TERMINOLOGY}/v3-ActReason", "code": "HTEST", "display": "test health data"}
    ]
}
# Ids are derived from what a resource is about, so a second export updates and adds no twins.
_NAMESPACE = uuid.UUID("5f0c9d0e-6a0b-4c55-9a53-0d6d6f1b7c21")


class _Measure(NamedTuple):
    loinc: str
    display: str
    unit: str
    category: str


_RATES = {
    "heart_rate": _Measure("8867-4", "Heart rate", "/min", "vital-signs"),
    "breathing_rate": _Measure("9279-1", "Respiratory rate", "/min", "vital-signs"),
}
_SLEEP = {
    "total_sleep_min": _Measure("93832-4", "Sleep duration", "min", "activity"),
    "rem_min": _Measure("93829-0", "REM sleep duration", "min", "activity"),
}


class Bundle:
    """A collection of one Patient and their Observations. What is unknown is left out."""

    def __init__(self, resident: Resident, zone: tzinfo, now_s: float) -> None:
        self._resident, self._zone, self._now_s = resident, zone, now_s
        self._patient = {
            "resourceType": "Patient",
            "id": self._id("patient"),
            **({"meta": _SIMULATED} if resident.simulated else {}),
            "identifier": [{"system": f"urn:uuid:{_NAMESPACE}", "value": resident.id}],
            "name": [{"text": resident.name}],
        }
        self._observations: list[Resource] = []

    def add(self, summary: dict[str, Any], minutes: Sequence[dict[str, Any]]) -> None:
        """Add a night: each hour's rates, and its sleep if enough of it is known."""
        simulated = summary["simulated"]
        for name, measure in _RATES.items():
            known = [row for row in minutes if row[name] is not None]
            for hour, group in groupby(known, lambda row: int(row["time_s"] // 3600)):
                rows = list(group)
                value = round(statistics.median(row[name] for row in rows), 1)
                span_s = rows[0]["time_s"], rows[-1]["time_s"] + 60
                method = f"Contact-free bed sensor; median of {len(rows)} measured minutes"
                self._observe(measure, hour, value, span_s, method, simulated)
        if summary["scored"]:
            sleep = summary["sleep"]
            span_s = unix_s(sleep["in_bed"]["start"]), unix_s(sleep["in_bed"]["end"])
            for name, measure in _SLEEP.items():
                if sleep[name] is not None:
                    method = "Estimated by a contact-free bed sensor"
                    self._observe(measure, summary["night"], sleep[name], span_s, method, simulated)

    def document(self) -> Resource:
        return {
            "resourceType": "Bundle",
            "type": "collection",
            "timestamp": self._moment(self._now_s),
            "entry": [
                {"fullUrl": f"urn:uuid:{resource['id']}", "resource": resource}
                for resource in (self._patient, *self._observations)
            ],
        }

    def _observe(
        self,
        measure: _Measure,
        key: object,
        value: float,
        span_s: Sequence[float],
        method: str,
        simulated: bool,
    ) -> None:
        category = {"system": f"{_TERMINOLOGY}/observation-category", "code": measure.category}
        code = {"system": "http://loinc.org", "code": measure.loinc, "display": measure.display}
        unit = {"unit": measure.unit, "system": "http://unitsofmeasure.org", "code": measure.unit}
        self._observations.append(
            {
                "resourceType": "Observation",
                "id": self._id(f"{measure.loinc}/{key}"),
                **({"meta": _SIMULATED} if simulated else {}),
                "status": "final",
                "category": [{"coding": [category]}],
                "code": {"coding": [code], "text": measure.display},
                "subject": {"reference": f"urn:uuid:{self._patient['id']}"},
                "effectivePeriod": {
                    "start": self._moment(span_s[0]),
                    "end": self._moment(span_s[1]),
                },
                "valueQuantity": {"value": value, **unit},
                "method": {"text": method},
            }
        )

    def _id(self, what: str) -> str:
        return str(uuid.uuid5(_NAMESPACE, f"{self._resident.id}/{what}"))

    def _moment(self, time_s: float) -> str:
        return datetime.fromtimestamp(time_s, self._zone).isoformat("T", "seconds")
