"""What a bed's host and the station tell each other. Each message is whole, so any may be lost."""

from dataclasses import dataclass

from bed_alerts.care import Care
from bed_alerts.entry import Entry
from bed_common.results import Monitoring

# Each side's status on /diagnostics is its sign of life, and comes each second.
HOST_PART, STATION_PART = "alerts", "station"


@dataclass(frozen=True, slots=True)
class HostLog:
    """A host's open alerts, those that the station has yet to store, and the pause it goes by."""

    entries: tuple[Entry, ...]
    monitoring: Monitoring
    wants_name: bool = False


@dataclass(frozen=True, slots=True)
class Orders:
    """The station's alerts, of which the ids in `stored` are on its disk, and what the staff set.

    `monitoring` and `care` are None while the station cannot read its own records.
    """

    entries: tuple[Entry, ...]
    stored: frozenset[str]
    monitoring: Monitoring | None
    care: Care | None
