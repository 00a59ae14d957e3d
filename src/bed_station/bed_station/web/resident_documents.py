"""The JSON documents about residents."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable

from bed_alerts.entry import Entry
from bed_alerts.settings import AlertSettings
from bed_common.errors import InputError
from bed_common.settings import updated
from bed_station.store.beds import Place
from bed_station.store.residents import Resident, Residents, Stay
from bed_station.ward import Ward
from bed_station.web import access
from bed_station.web.documents import Document, alert_document, rules_document


def resident_document(resident: Resident, places: dict[str, Place]) -> Document:
    stay, plan = resident.stay, resident.plan
    status = "discharged" if resident.stays else "new"
    if stay:
        status = "away" if stay.away else "admitted"
    last = access.place_in(places, resident.stays[-1].bed) if resident.stays else None
    return {
        "id": resident.id,
        "name": resident.name,
        "simulated": resident.simulated,
        "status": status,
        "bed": stay and stay.bed,
        "label": last.label if stay and last else None,
        "wing": last and last.wing,
        "stays": [stay_document(x, places) for x in resident.stays],
        "plan": {
            "alerts": plan.alerts,
            "revision": plan.revision,
            "changed_s": plan.changed_s,
            "changed_by": plan.changed_by,
        },
    }


def plan_rules(resident: Resident, base: AlertSettings) -> Document:
    """Return a resident's rules with and without their plan."""
    try:
        rules = updated(base, resident.plan.alerts)
    except InputError:
        # The bed's settings have changed under the plan. The bed says so in an alert.
        rules = base
    return {
        "rules": rules_document(rules),
        "default_rules": rules_document(base),
        "hours": rules.hours,
        "default_hours": base.hours,
    }


def stay_document(stay: Stay, places: dict[str, Place]) -> Document:
    return {
        "bed": stay.bed,
        "label": access.place_in(places, stay.bed).label,
        "start_s": stay.start_s or None,
        "end_s": None if stay.lasts else stay.end_s,
        "away": stay.away,
    }


def reference(resident: Resident) -> Document:
    return {"id": resident.id, "name": resident.name}


async def alert_log(ward: Ward, entries: Iterable[Entry]) -> Document:
    """Return alerts, and beside them whose each was. An alert itself never holds a name."""
    places = await access.all_places(ward)
    spans: dict[str, list[tuple[Stay, Resident]]] = defaultdict(list)
    for resident in await asyncio.to_thread(Residents(ward.database).all):
        for stay in resident.spans:
            spans[stay.bed].append((stay, resident))
    log: Document = {"alerts": [], "residents": {}, "labels": {}}
    for entry in entries:
        place = access.place_in(places, entry.bed)
        log["alerts"].append(alert_document(entry) | place._asdict())
        log["labels"][entry.bed] = place.label
        for stay, resident in spans[entry.bed]:
            if stay.start_s <= entry.alert.raised_s < stay.end_s:
                log["residents"][entry.alert.alert_id] = reference(resident)
    return log
