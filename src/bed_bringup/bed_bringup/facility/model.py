"""What a facility file says."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from bed_alerts.delivery.settings import Routes
from bed_alerts.settings import AlertSettings
from bed_common.settings import setting
from bed_drivers.settings import DeviceSettings
from bed_processing.settings import ProcessingSettings
from bed_recording.settings import RecorderSettings
from bed_station.settings import StationSettings
from bed_station.views.settings import PlaceSettings


def machine_zone() -> str:
    """Return the IANA name of this machine's time zone, or UTC if it has none."""
    named = os.environ.get("TZ", "").lstrip(":") or os.path.realpath("/etc/localtime")
    try:
        return ZoneInfo(named.rpartition("zoneinfo/")[2]).key
    except (KeyError, ValueError, OSError):
        return "UTC"


@dataclass(frozen=True)
class NetworkSettings:
    interface: str = setting("", "The one network interface that DDS may use, such as wg0.")
    domain_id: int = setting(
        -1, "ROS domain of the site; -1 leaves it to ROS_DOMAIN_ID.", minimum=-1, maximum=101
    )


@dataclass(frozen=True)
class HostSettings:
    address: str = setting("", "The host's IPv4 address on the site's interface.")
    interface: str = setting("", "Its name for that interface, if not `network.interface`.")


@dataclass(frozen=True)
class ProcessCounts:
    drivers: int = setting(1, "Processes that share a host's devices.", minimum=1, maximum=8)
    processing: int = setting(1, "Processes that share a host's stages.", minimum=1, maximum=12)


@dataclass(frozen=True)
class Device:
    kind: str
    settings: DeviceSettings


@dataclass(frozen=True, kw_only=True)
class Bed:
    id: str
    devices: tuple[Device, ...]
    label: str = ""
    wing: str = ""
    host: str = ""
    processing: ProcessingSettings = ProcessingSettings()
    alerts: AlertSettings = AlertSettings()
    place: PlaceSettings = PlaceSettings()


@dataclass(frozen=True, kw_only=True)
class Facility:
    """A site. Without `hosts`, which holds their addresses, no traffic leaves a machine."""

    beds: tuple[Bed, ...]
    timezone: str = field(default_factory=machine_zone)
    data_dir: Path = Path("data")
    hosts: Mapping[str, HostSettings] = field(default_factory=dict)
    network: NetworkSettings = NetworkSettings()
    # Empty where each host serves a station for its own beds.
    station_host: str = ""
    station: StationSettings = StationSettings()
    recorded: bool = True
    recording: RecorderSettings = RecorderSettings()
    delivery: Routes = Routes()
    processes: ProcessCounts = ProcessCounts()

    @property
    def host_names(self) -> tuple[str, ...]:
        names = (*self.hosts, *(bed.host for bed in self.beds), self.station_host)
        return tuple(dict.fromkeys(filter(None, names)))

    def beds_on(self, host: str) -> tuple[Bed, ...]:
        """Return the beds of a host; the empty name stands for all hosts in one machine."""
        return tuple(bed for bed in self.beds if host in ("", bed.host))
