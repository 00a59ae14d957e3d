"""Whom a row of the care pages is about: a resident, or else whoever lies in a bed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bed_station.archive.spans import BedSpan, Whose
from bed_station.store.residents import Resident, Residents
from bed_station.ward import Ward


@dataclass(frozen=True, slots=True)
class Person:
    bed: str | None
    label: str | None
    resident: Resident | None
    whose: Whose

    @property
    def away(self) -> bool:
        return bool(self.resident and self.resident.stay and self.resident.stay.away)

    def heading(self) -> dict[str, Any]:
        resident = self.resident and {"id": self.resident.id, "name": self.resident.name}
        return {"bed": self.bed, "label": self.label, "resident": resident}

    def report_url(self, night: str) -> str:
        owner = f"residents/{self.resident.id}" if self.resident else f"beds/{self.bed}"
        return f"/api/{owner}/nights/{night}/report.html"


def in_beds(ward: Ward, beds: Iterable[str]) -> list[Person]:
    """Return who is in each bed. A bed with nobody admitted has nothing of its last resident's."""
    residents = Residents(ward.database).all()
    admitted = {resident.stay.bed: resident for resident in residents if resident.stay}
    free_s: dict[str, float] = {}
    for stay in (stay for resident in residents for stay in resident.stays if not stay.lasts):
        free_s[stay.bed] = max(stay.end_s, free_s.get(stay.bed, 0.0))
    return [
        _of(ward, admitted[bed])
        if bed in admitted
        else Person(bed, _label(ward, bed), None, [BedSpan(bed, free_s.get(bed, 0.0))])
        for bed in beds
    ]


def of_resident(ward: Ward, resident: str) -> Person:
    return _of(ward, Residents(ward.database).get(resident))


def _of(ward: Ward, resident: Resident) -> Person:
    bed = resident.stay.bed if resident.stay else None
    return Person(bed, bed and _label(ward, bed), resident, resident.spans)


def _label(ward: Ward, bed: str) -> str:
    found = ward.beds.get(bed)
    return (found and found.settings.label) or bed
