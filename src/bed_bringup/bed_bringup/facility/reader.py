"""Reads and checks a facility file. Every mistake is reported with its line."""

import difflib
import ipaddress
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from bed_bringup.facility.document import Entry, parse_document
from bed_bringup.facility.model import Bed, Device, Facility, HostSettings, NetworkSettings
from bed_bringup.facility.notify import read_routes
from bed_common.settings import suggest
from bed_drivers.settings import DEVICE_SETTINGS, StripsSettings
from bed_processing.settings import ProcessingSettings
from bed_recording.text import read_text

FORMAT_VERSION = 1
# A thousand beds take 0.2 MB.
MAX_BYTES = 4 * 2**20
MAX_ID_LENGTH = 100
ROS_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
SITE_KEYS = (
    *("version", "timezone", "data_dir", "beds", "hosts", "network"),
    *("station", "recording", "processing", "alerts", "notify", "heartbeat", "processes"),
)
BED_KEYS = ("id", "label", "wing", "host", "devices", "processing", "alerts", "place")
# Set once for the site, at the top of the file.
SITE_WIDE = ("data_dir", "timezone")
SHIPPED_MODELS = ("", "default", "permissive")

Keys = Mapping[str, Entry]


def load_facility(path: str | Path) -> Facility:
    """Read a facility file. Relative paths in it count from its folder."""
    path = Path(path)
    return parse_facility(read_text(path, limit_bytes=MAX_BYTES), str(path), path.resolve().parent)


def parse_facility(text: str, name: str, folder: Path) -> Facility:
    root = parse_document(text, name)
    version = root.keys().get("version")
    if version and version.value(int) != FORMAT_VERSION:
        cause = f"this smartbed reads version {FORMAT_VERSION}, not {version.text()!r}; update it"
        raise version.error(cause)
    keys = root.keys(SITE_KEYS)
    if "beds" not in keys or not keys["beds"].items():
        raise keys.get("beds", root).error("the file needs 'beds:', with at least one bed")
    site = _site(keys, folder)
    shared = _with_methods(Bed(id="", devices=(), host=site.station_host), keys, folder)
    beds: dict[str, tuple[Bed, Entry]] = {}
    wired: dict[object, str] = {}
    for entry in keys["beds"].items():
        bed = _bed(entry, shared, site, folder)
        # Bed ids name folders too, and some file systems ignore case.
        if earlier := beds.get(bed.id.lower()):
            raise entry.error(f"the id {bed.id!r} is already used on line {earlier[1].line}")
        beds[bed.id.lower()] = bed, entry
        _claim_ports(bed, entry, wired)
    site = replace(site, beds=tuple(bed for bed, _ in beds.values()))
    for bed, entry in beds.values():
        if site.hosts and not bed.host:
            raise entry.error(f"{bed.id} needs a host; choose from {', '.join(site.hosts)}")
    return replace(site, delivery=read_routes(keys, site.beds, folder))


def bed_id_fault(name: str) -> str | None:
    """Return why a name cannot be a bed's id, with one that can."""
    if ROS_NAME.fullmatch(name) and len(name) <= MAX_ID_LENGTH:
        return None
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Za-z0-9]+", plain[: MAX_ID_LENGTH // 2]) or ["1"]
    better = "_".join(words if words[0][0].isalpha() else ["bed", *words])
    return (
        f"{name!r} is not a ROS name, which is a letter and then letters, digits and single "
        f"underscores; try {better!r}"
    )


def _site(keys: Keys, folder: Path) -> Facility:
    data_dir = keys["data_dir"].text() if "data_dir" in keys else ""
    site = Facility(beds=(), data_dir=_resolved(data_dir or "data", folder))
    if "timezone" in keys and (zone := keys["timezone"].text()):
        site = replace(site, timezone=_timezone(zone, keys["timezone"]))
    if "network" in keys:
        site = replace(site, network=keys["network"].settings(NetworkSettings()))
    if "processes" in keys:
        site = replace(site, processes=keys["processes"].settings(site.processes))
    if "hosts" in keys:
        site = replace(site, hosts=_hosts(keys["hosts"], site.network))
    if entry := keys.get("station"):
        station = entry.settings(site.station, besides=["host"], without=SITE_WIDE)
        files: dict[str, Any] = {
            name: str(_resolved(getattr(station, name), folder))
            for name in ("tls_certificate", "tls_key")
            if getattr(station, name)
        }
        host = entry.get("host")
        site = replace(site, station=replace(station, **files), station_host=_host(host, site))
    if entry := keys.get("recording"):
        recording = entry.settings(site.recording, besides=["enabled"], without=SITE_WIDE)
        enabled = entry.get("enabled")
        if enabled and not isinstance(enabled.value(bool), bool):
            raise enabled.error(f"enabled must be true or false, not {enabled.text()!r}")
        site = replace(site, recording=recording, recorded=not enabled or enabled.value(bool))
    return site


def _resolved(path: str, folder: Path) -> Path:
    return folder / (Path.home() / path[2:] if path.startswith("~/") else path)


def _timezone(zone: str, entry: Entry) -> str:
    names = {name.lower(): name for name in sorted(available_timezones())}
    if zone.lower() in names:
        return names[zone.lower()]
    cities = {name.rpartition("/")[2]: proper for name, proper in names.items()}
    close = difflib.get_close_matches(zone.lower().rpartition("/")[2], cities, n=1)
    hint = f"did you mean {cities[close[0]]!r}?" if close else "use a name such as Europe/Rome"
    raise entry.error(f"there is no time zone {zone!r}; {hint}")


def _hosts(section: Entry, network: NetworkSettings) -> dict[str, HostSettings]:
    hosts: dict[str, HostSettings] = {}
    for name, entry in section.keys().items():
        host = entry.settings(HostSettings(interface=network.interface))
        try:
            address = ipaddress.IPv4Address(host.address)
        except ValueError:
            cause = f"{name} needs an IPv4 address such as 10.77.0.2, not {host.address!r}"
            raise entry.error(cause) from None
        if address.is_unspecified or address.is_multicast:
            raise entry.error(f"{address} is not the address of one machine")
        if not host.interface:
            raise entry.error(f"{name} needs an interface; add 'network: {{interface: wg0}}'")
        if same := [other for other in hosts if hosts[other].address == host.address]:
            raise entry.error(f"{address} is already the address of {same[0]}")
        hosts[name] = host
    return hosts


def _host(entry: Entry | None, site: Facility) -> str:
    name = entry.text() if entry else ""
    if entry and name and site.hosts and name not in site.hosts:
        raise entry.error(f"{name!r} is not under 'hosts:'; {suggest(name, site.hosts)}")
    return name


def _with_methods(bed: Bed, keys: Keys, folder: Path) -> Bed:
    if "alerts" in keys:
        bed = replace(bed, alerts=keys["alerts"].settings(bed.alerts))
    if "processing" in keys:
        bed = replace(bed, processing=_models(keys["processing"].settings(bed.processing), folder))
    return bed


def _models(settings: ProcessingSettings, folder: Path) -> ProcessingSettings:
    def path(model: str) -> str:
        return model if model in SHIPPED_MODELS else str(_resolved(model, folder))

    return replace(
        settings,
        posture=replace(settings.posture, model=path(settings.posture.model)),
        sleep=replace(settings.sleep, model=path(settings.sleep.model)),
    )


def _bed(entry: Entry, shared: Bed, site: Facility, folder: Path) -> Bed:
    keys = entry.keys(BED_KEYS)
    for required in ("id", "devices"):
        if required not in keys:
            raise entry.error(f"this bed needs '{required}:'")
    if fault := bed_id_fault(keys["id"].text()):
        raise keys["id"].error(fault)
    devices: dict[str, Device] = {}
    for item in keys["devices"].items():
        device = _device(item, folder)
        if device.kind in devices:
            raise item.error(f"this bed already has a {device.kind}; it can have one of each kind")
        devices[device.kind] = device
    return replace(
        _with_methods(shared, keys, folder),
        id=keys["id"].text(),
        devices=tuple(devices.values()),
        label=keys["label"].text() if "label" in keys else "",
        wing=keys["wing"].text().strip() if "wing" in keys else "",
        host=_host(keys.get("host"), site) or shared.host,
        place=keys["place"].settings(shared.place) if "place" in keys else shared.place,
    )


def _device(entry: Entry, folder: Path) -> Device:
    named = entry.get("kind")
    if named is None:
        raise entry.error(f"this device needs 'kind:'; choose from {', '.join(DEVICE_SETTINGS)}")
    kind = named.text()
    if kind not in DEVICE_SETTINGS:
        raise named.error(f"there is no device kind {kind!r}; {suggest(kind, DEVICE_SETTINGS)}")
    settings = entry.settings(DEVICE_SETTINGS[kind](), besides=["kind"])
    with entry.blaming():
        settings.check()
    if settings.port:
        settings = replace(settings, port=str(_resolved(settings.port, folder)))
    return Device(kind, settings)


def _claim_ports(bed: Bed, entry: Entry, wired: dict[object, str]) -> None:
    """Refuse one sensor for two beds, which would show one person's vitals as another's."""
    for device, item in zip(bed.devices, entry.keys(BED_KEYS)["devices"].items(), strict=True):
        settings, place = device.settings, device.settings.port
        if isinstance(settings, StripsSettings) and not place:
            place = f"I2C bus {settings.i2c_bus}, address {settings.i2c_address:#x}"
        if (bed.host, place) in wired:
            raise item.error(f"{place} is already used by {wired[bed.host, place]}")
        wired[bed.host, place] = f"{bed.id} on line {item.line}"
