"""Which beds and residents a login may see. What it may not see does not exist for it."""

import asyncio

from bed_station.errors import NotFoundError
from bed_station.store import beds
from bed_station.store.beds import Place
from bed_station.store.logins import User
from bed_station.store.residents import Resident, Residents
from bed_station.ward import Ward


def present_places(ward: Ward) -> dict[str, Place]:
    return {bed.id: beds.place_of(bed.id, bed.settings) for bed in list(ward.beds.values())}


async def all_places(ward: Ward) -> dict[str, Place]:
    """Return the beds of the facility file, and those that have left it."""
    return await asyncio.to_thread(beds.remembered, ward.database) | present_places(ward)


async def check_bed(ward: Ward, user: User, bed: str) -> Place:
    # A present bed does not wait for the disk: it must be possible to pause it without a store.
    if present := ward.beds.get(bed):
        place: Place | None = beds.place_of(bed, present.settings)
    else:
        place = (await all_places(ward)).get(bed)
    if place is None or not user.sees(place.wing):
        raise NotFoundError(f"there is no bed {bed!r}")
    return place


async def check_resident(ward: Ward, user: User, resident_id: object) -> Resident:
    resident = await asyncio.to_thread(Residents(ward.database).get, str(resident_id))
    if user.wings is not None and not sees_resident(user, resident, await all_places(ward)):
        raise NotFoundError(f"there is no resident {resident.id!r}")
    return resident


def sees_resident(user: User, resident: Resident, places: dict[str, Place]) -> bool:
    """A resident is in the wing of their present or last bed. Any wing may admit a new one."""
    return not resident.stays or user.sees(place_in(places, resident.stays[-1].bed).wing)


def place_in(places: dict[str, Place], bed: str) -> Place:
    return places.get(bed, Place(bed, ""))
