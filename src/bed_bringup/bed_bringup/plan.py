"""The one plan: a facility becomes a list of processes and their parameters.

The launch files and `smartbed run` start the same list.
"""

import os
import socket
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import yaml

from bed_alerts.delivery.settings import Heartbeat, RelayRoute, Routes
from bed_bringup.dds import addresses_on
from bed_bringup.facility import Bed, Facility
from bed_bringup.facility.reader import ROS_NAME
from bed_bringup.places import with_places
from bed_common.drafts import replace_text
from bed_common.errors import InputError
from bed_common.settings import describe, suggest
from bed_common.topics import BUNDLE_PREFIX
from bed_drivers.settings import bed_topics
from bed_processing.settings import SENSOR_TOPICS
from bed_station.settings import BedSettings

Parameters = dict[str, Any]
# Fewer beds gain little from bundles, and keep a graph that shows how the data flow.
BUNDLED_FROM_BEDS = 5


@dataclass(frozen=True)
class Process:
    """An executable, with the parameters of each of its nodes by the node's full name."""

    package: str
    executable: str
    parameters: Mapping[str, Parameters] = field(default_factory=dict)
    # Routes hold secrets, so they reach the process in a private file of their own.
    routes: Routes = Routes()
    # `_2`, `_3` and so on, where a role has several processes.
    part: str = ""

    @property
    def name(self) -> str:
        return self.executable + self.part

    @property
    def own(self) -> Parameters:
        """Return the parameters of the role's own node."""
        return self.parameters.get(f"/smartbed_{self.name}", {})

    @property
    def streamed_beds(self) -> Sequence[str]:
        """Return the beds whose topics pass through the process all the time."""
        streams = self.executable in ("drivers", "processing", "alerts", "recorder", "station")
        return self.own.get("beds", ()) if streams else ()

    def write_parameters(self, folder: Path) -> Path:
        """Write the ROS parameter file into `folder`, and beside it the routes."""
        path, routes = folder / f"{self.name}.yaml", folder / f"{self.name}.routes"
        if self.routes:
            replace_text(routes, self.routes.dump(), private=True)
        more = {"routes_file": str(routes)} if self.routes else {}
        path.write_text(self.parameter_text(more), "utf-8")
        return path

    def parameter_text(self, more: Parameters) -> str:
        """Return the ROS parameter file, with `more` for the role's own node."""
        nodes = {**self.parameters, f"/smartbed_{self.name}": self.own | more}
        # ROS cannot tell the type of an empty list, and refuses it.
        tree = {
            node: {"ros__parameters": given}
            for node, values in nodes.items()
            if (given := {name: value for name, value in values.items() if value not in ([], ())})
        }
        return yaml.dump(tree, Dumper=_QuotingDumper, allow_unicode=True)


class _QuotingDumper(yaml.SafeDumper):
    """ROS guesses types by other rules than PyYAML, and knows no aliases."""

    def ignore_aliases(self, data: object) -> bool:
        return True


_QuotingDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


def changed(settings: Any) -> Parameters:
    """Return the settings that differ from their defaults, as node parameters."""
    defaults = describe(type(settings)())
    return {
        name: value for name, (value, _) in describe(settings).items() if value != defaults[name][0]
    }


def role(
    package: str,
    name: str,
    own: Parameters,
    nodes: Mapping[str, Parameters] | None = None,
    part: str = "",
) -> Process:
    """Return the process of a role, whose node `smartbed_<name>` gets the parameters `own`."""
    return Process(package, name, {f"/smartbed_{name}{part}": own, **(nodes or {})}, part=part)


def choose_host(facility: Facility, host: str) -> str:
    """Return the host that this machine is; the empty name runs all hosts' beds here."""
    names = facility.host_names
    if host and not names:
        raise InputError(f"the facility file names no hosts, so leave out the host {host!r}")
    if host and host not in names:
        raise InputError(f"the facility file has no host {host!r}; {suggest(host, names)}")
    if host or not names:
        return host
    for name, settings in facility.hosts.items():
        if settings.address in addresses_on(settings.interface):
            return name
    if socket.gethostname() in names:
        return socket.gethostname()
    if facility.hosts or len({bed.host for bed in facility.beds if bed.host}) > 1:
        raise InputError(f"say with --host which machine this is: {', '.join(names)}")
    return ""


def plan(facility: Facility, host: str = "", use_sim_time: bool = False) -> list[Process]:
    """Return a host's processes, in the order in which data flows."""
    facility = with_places(facility)
    common = {"host": host, "use_sim_time": use_sim_time}
    site = {"data_dir": str(facility.data_dir), "timezone": facility.timezone}
    processes = []
    if beds := facility.beds_on(host):
        own = common | {"beds": [bed.id for bed in beds]}
        for part, share in _shares(
            [bed for bed in beds if bed.devices], facility.processes.drivers
        ):
            processes.append(_drivers(share, common, part))
        for part, share in _shares(beds, facility.processes.processing):
            processes.append(_processing(share, common | {"data_dir": site["data_dir"]}, part))
        rules = {f"/{bed.id}/alerts": _bed_parameters(bed) for bed in beds}
        alerts = role("bed_alerts", "alerts", site | own, rules)
        processes.append(replace(alerts, routes=routes_of(facility, host, "alerts")))
        if facility.recorded:
            processes.append(
                role("bed_recording", "recorder", changed(facility.recording) | site | own)
            )
    if facility.station_host and host:
        beds = facility.beds if host == facility.station_host else ()
    if beds:
        station, views = watching(replace(facility, beds=beds), common, host_alerts=True)
        processes += [replace(station, routes=routes_of(facility, host, "station")), views]
    if not processes:
        raise InputError(f"host {host} has no beds and is not the station, so nothing runs there")
    return processes


def watching(facility: Facility, common: Parameters, *, host_alerts: bool = False) -> list[Process]:
    """Return the station and the views of all beds; `host_alerts` if their hosts raise alerts."""
    own = common | {"beds": [bed.id for bed in facility.beds]}
    station = replace(facility.station, data_dir=str(facility.data_dir), timezone=facility.timezone)
    tiles = {f"/{bed.id}/station": _bed_parameters(bed) for bed in facility.beds}
    places = {
        f"/{bed.id}/views": changed(bed.place) | {"label": bed.label} for bed in facility.beds
    }
    return [
        role(
            "bed_station", "station", changed(station) | own | {"host_alerts": host_alerts}, tiles
        ),
        role("bed_station", "views", own, places),
    ]


def _bed_parameters(bed: Bed) -> Parameters:
    named = {"wing": bed.wing, "sensors": sensors_of(bed)}
    return changed(BedSettings(bed.label, bed.host, bed.alerts)) | named


def routes_of(facility: Facility, host: str, executable: str) -> Routes:
    """Return what a host's `alerts` or `station` delivers to."""
    delivery = facility.delivery
    # Two writers of one coil or one heartbeat would each hide the other's death.
    beds = facility.beds_on(host) if executable == "alerts" else ()
    routes = tuple(
        route
        for route in delivery.routes
        if not isinstance(route, RelayRoute) or any(route.covers(x.id, x.wing) for x in beds)
    )
    url, has_station = delivery.heartbeat.url, not host or facility.station_host in ("", host)
    heartbeat = Heartbeat()
    if executable == "station" or ("{host}" in url and not has_station):
        name = quote(host or socket.gethostname(), safe="")
        heartbeat = replace(delivery.heartbeat, url=url.replace("{host}", name))
    return replace(delivery, routes=routes, heartbeat=heartbeat)


def _shares(beds: Sequence[Bed], count: int) -> Iterator[tuple[str, list[Bed]]]:
    """Deal beds out by their ids alone, so that adding one moves no other to another process.

    The sum of an id's bytes deals numbered beds out in turn, more evenly than a hash would.
    """
    for number in range(count):
        if share := [bed for bed in beds if sum(bed.id.encode()) % count == number]:
            yield f"_{number + 1}" if number else "", share


def _drivers(beds: Sequence[Bed], common: Parameters, part: str) -> Process:
    devices = {
        f"/{bed.id}/{device.kind}": changed(device.settings)
        for bed in beds
        for device in bed.devices
    }
    listed = {"beds": [bed.id for bed in beds], "devices": [name[1:] for name in devices]}
    return role("bed_drivers", "drivers", common | listed, devices, part)


def _processing(beds: Sequence[Bed], common: Parameters, part: str) -> Process:
    methods = {
        f"/{bed.id}/processing": changed(bed.processing) | {"sensors": sensors_of(bed)}
        for bed in beds
    }
    own = common | {"beds": [bed.id for bed in beds]}
    return role("bed_processing", "processing", own, methods, part)


def bundle_group(processes: Sequence[Process]) -> str:
    """Return the group under which a host's processes exchange bundles, or "" if they do not."""
    beds = {bed for process in processes for bed in process.streamed_beds}
    # A player waits for subscribers of its own. With SROS2, the enclave is not ours to choose.
    plain = (
        any(x.executable == "player" for x in processes)
        or os.environ.get("ROS_SECURITY_ENABLE") == "true"
    )
    if plain or len(beds) < BUNDLED_FROM_BEDS:
        return ""
    host = next(process.own.get("host", "") for process in processes if process.streamed_beds)
    name = host if ROS_NAME.fullmatch(host) else f"host_{zlib.crc32(host.encode()):x}"
    return BUNDLE_PREFIX + (name if host else "local")


def sensors_of(bed: Bed) -> list[str]:
    """Return the names of the raw topics that a bed's devices give to processing."""
    given = bed_topics([device.settings for device in bed.devices])
    return [topic.name for topic in SENSOR_TOPICS if any(topic in topics for topics in given)]
