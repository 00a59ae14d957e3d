"""Every bed that the station has served, so that a removed one keeps its label and its wing."""

from collections.abc import Mapping
from typing import NamedTuple

from bed_station.settings import BedSettings
from bed_station.store.database import Database


class Place(NamedTuple):
    label: str
    wing: str


def place_of(bed: str, settings: BedSettings) -> Place:
    return Place(settings.label or bed, settings.wing)


def remember(database: Database, places: Mapping[str, Place]) -> None:
    with database.transaction() as connection:
        rows = [(bed, *place) for bed, place in places.items()]
        connection.executemany("INSERT OR REPLACE INTO beds VALUES (?, ?, ?)", rows)


def remembered(database: Database) -> dict[str, Place]:
    with database.transaction() as connection:
        found = {bed: Place(*rest) for bed, *rest in connection.execute("SELECT * FROM beds")}
        # `store_nights` can give history to a bed that was never served.
        query = "SELECT DISTINCT bed FROM nights UNION SELECT bed FROM stays"
        return {bed: Place(bed, "") for (bed,) in connection.execute(query)} | found
