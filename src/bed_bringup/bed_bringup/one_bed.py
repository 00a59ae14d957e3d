"""The plan of bed.launch.py: one bed, from launch arguments and a ROS parameter file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from bed_alerts.settings import AlertSettings
from bed_bringup.demo import virtual_beds, virtual_plan
from bed_bringup.facility import Bed, Device, Facility
from bed_bringup.facility.document import parse_document
from bed_bringup.facility.reader import SITE_WIDE, parse_facility
from bed_bringup.parameter_file import Overrides, Section, load_sections
from bed_bringup.plan import Process, changed, plan
from bed_common.settings import SettingError, setting, updated
from bed_drivers.settings import DEVICE_SETTINGS
from bed_drivers.twins.ward import WardSettings
from bed_station.settings import StationSettings
from bed_station.views.settings import DrawingSettings

ARGUMENTS = "the launch arguments"
# Each launch argument that stands for a parameter, with that parameter's nodes and name.
_STANDS_FOR = {
    "collector": ("/**/collector", "port"),
    "environment": ("/**/environment", "port"),
    "text_mat": ("/**/text_mat", "port"),
    "strips": ("/**/strips", "i2c_bus"),
    "mat": ("/**", "mat"),
    "data_dir": ("/**", "data_dir"),
    "port": ("/smartbed_station", "port"),
}
# The plan works these out. They are passed over, so that `ros2 param dump` gives a usable file.
_PLANNED = ("beds", "devices", "host", "host_alerts", "sensors", "start_type_description_service")


@dataclass(frozen=True)
class _Name:
    label: str = setting("", "The bed's name.")
    wing: str = setting("", "The bed's wing.")


@dataclass(frozen=True)
class _Rules:
    alerts: AlertSettings = AlertSettings()


@dataclass(frozen=True)
class _Clock:
    use_sim_time: bool = setting(False, "Whether to follow /clock.")


def one_bed_plan(
    values: Mapping[str, str], ports: Path, adjust: Callable[[Facility], Facility] = lambda it: it
) -> tuple[list[Process], list[str]]:
    """Return the processes, and notes for the user. A launch argument wins over the file."""
    sections = load_sections(Path(values["params_file"])) if values["params_file"] else []
    for argument, (pattern, name) in _STANDS_FOR.items():
        if values[argument]:
            given = parse_document(yaml.safe_dump({name: values[argument]}), ARGUMENTS)
            sections.append(Section(pattern, given.keys()))
    overrides = Overrides(sections)
    facility = _wired(values, overrides)
    virtual = not facility.beds[0].devices
    (bed,) = virtual_beds([values["bed"]], ports) if virtual else facility.beds
    bed = _bed(bed, overrides)
    facility = adjust(_site(replace(facility, beds=(bed,)), overrides))
    processes = _virtual(facility, ports, overrides) if virtual else plan(facility)
    nodes = [f"/smartbed_{role}" for role in ("alerts", "station")]
    routes = {node: overrides.entries(node, ["routes_file"]) for node in nodes}
    more = {node: {k: it.text() for k, it in found.items()} for node, found in routes.items()}
    more["/smartbed_views"] = changed(overrides.applied(DrawingSettings(), "/smartbed_views"))
    nodes = [node for process in processes for node in process.parameters]
    clock = changed(overrides.applied(_Clock(), *nodes))
    for node in nodes:
        overrides.entries(node, _PLANNED)
    notes = ["No device is given, so this bed is simulated."] * virtual + overrides.unused()
    return [_with(process, more, clock) for process in processes], notes


def _wired(values: Mapping[str, str], overrides: Overrides) -> Facility:
    """Return a site with the bed, and each device whose launch argument or port is given."""
    devices = []
    for kind in DEVICE_SETTINGS:
        entry = overrides.entries(f"/{values['bed']}/{kind}", ["port"]).get("port")
        if (port := entry.text() if entry else "") or values[kind]:
            devices.append({"kind": kind, "port": port})
    document = {"beds": [{"id": values["bed"], "devices": devices}]}
    return parse_facility(yaml.safe_dump(document), ARGUMENTS, Path.cwd())


def _bed(bed: Bed, overrides: Overrides) -> Bed:
    wired, devices = {device.kind: device.settings for device in bed.devices}, []
    for kind, defaults in DEVICE_SETTINGS.items():
        node = f"/{bed.id}/{kind}"
        settings = overrides.applied(wired.get(kind, defaults()), node, without=["port"])
        overrides.entries(node, ["use_sim_time", *_PLANNED])
        if kind in wired:
            try:
                settings.check()
            except SettingError as error:
                raise overrides.blame(error, node) from None
            devices.append(Device(kind, settings))
    watchers = f"/{bed.id}/alerts", f"/{bed.id}/station"
    name = overrides.applied(_Name(), *watchers, f"/{bed.id}/views")
    return replace(
        bed,
        devices=tuple(devices),
        label=name.label or bed.label,
        wing=name.wing,
        processing=overrides.applied(bed.processing, f"/{bed.id}/processing"),
        alerts=overrides.applied(_Rules(), *watchers).alerts,
        place=overrides.applied(bed.place, f"/{bed.id}/views"),
    )


def _site(site: Facility, overrides: Overrides) -> Facility:
    sharing = [f"/smartbed_{role}" for role in ("station", "recorder", "alerts", "processing")]
    base = StationSettings(timezone=site.timezone)
    shared = overrides.applied(base, *sharing, without=vars(base).keys() - SITE_WIDE)
    return replace(
        site,
        data_dir=Path(shared.data_dir or "data").expanduser().absolute(),
        timezone=shared.timezone,
        station=overrides.applied(site.station, sharing[0], without=SITE_WIDE),
        recording=overrides.applied(site.recording, sharing[1], without=SITE_WIDE),
    )


def _virtual(facility: Facility, ports: Path, overrides: Overrides) -> list[Process]:
    """Return the plan of a virtual bed, whose mat is the one that its driver expects."""
    node, (bed,) = "/smartbed_virtual_bed", facility.beds
    collector: Any = bed.devices[0].settings
    base = updated(WardSettings(script=("demo",)), {"mat": collector.mat})
    overrides.entries(node, ["folder", "kinds", "mat"])
    settings = overrides.applied(base, node, without=["folder", "kinds", "mat"])
    processes = virtual_plan(facility, ports, settings.speed)
    return [_with(process, {node: changed(settings)}, {}) for process in processes]


def _with(
    process: Process, by_node: Mapping[str, dict[str, Any]], for_role: dict[str, Any]
) -> Process:
    parameters = {node: given | by_node.get(node, {}) for node, given in process.parameters.items()}
    parameters[f"/smartbed_{process.executable}"] |= for_role
    return replace(process, parameters=parameters)
