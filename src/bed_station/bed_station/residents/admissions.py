"""Keeps the ward in step with the store: who has each bed, and under which plan."""

import json
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bed_alerts.care import Care
from bed_alerts.settings import AlertSettings
from bed_common.errors import InputError, refusing
from bed_common.settings import updated
from bed_station.store import beds
from bed_station.store.residents import Resident, Residents, cares
from bed_station.ward import Ward


class Admissions:
    """A change is stored first and then put in force. Every method may wait for the disk."""

    def __init__(self, ward: Ward) -> None:
        self.residents = Residents(ward.database)
        self._ward = ward
        # Without it, an older state of the store could be put in force after a newer one.
        self._lock = threading.RLock()
        self._remembered: dict[str, beds.Place] = {}

    def change(self, change: Callable[..., None], *arguments: Any, **more: Any) -> None:
        """Call one of the store's changes, which take the time after `arguments`."""
        with self._lock:
            change(*arguments, self._ward.now_s(), **more)
            self.follow_store()

    def set_plan(
        self, resident: str, alerts: Mapping[str, Any], by: str, revision: int | None
    ) -> None:
        with self._lock:
            _check(self.base(self.residents.get(resident)), alerts)
            self.change(self.residents.set_plan, resident, alerts, by, revision=revision)

    def base(self, resident: Resident) -> AlertSettings:
        """Return the rules that a resident's plan changes."""
        bed = self._ward.beds.get(resident.stay.bed) if resident.stay else None
        return bed.settings.alerts if bed else AlertSettings()

    def follow_store(self) -> None:
        """Put the store's state in force. Call this often: it does nothing if the store fails."""
        ward = self._ward
        # The ward meets the same trouble, and reports it.
        with self._lock, suppress(InputError):
            stored = cares(ward.database)
            for bed in list(ward.beds.values()):
                if _differ(bed.care, care := stored.get(bed.id, Care())):
                    ward.set_care(bed.id, care)
            places = {x.id: beds.place_of(x.id, x.settings) for x in list(ward.beds.values())}
            if places != self._remembered:
                beds.remember(ward.database, places)
                self._remembered = places


def _check(base: AlertSettings, alerts: Mapping[str, Any]) -> None:
    with refusing("a plan's numbers must be finite", ValueError, OverflowError):
        updated(base, alerts)
        # The page could not read a plan that holds an infinity.
        json.dumps(alerts, allow_nan=False)


def _differ(one: Care, other: Care) -> bool:
    # The ward follows repositionings by itself, and a vacant bed has nothing else to compare.
    if not (one.resident or other.resident):
        return False
    return replace(one, repositioned_s=0.0) != replace(other, repositioned_s=0.0)
