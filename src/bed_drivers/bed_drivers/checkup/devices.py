"""Runs the real drivers for a while, and says how each device does."""

import json
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import fields

from bed_common.health import Health, Level
from bed_drivers.checkup.ports import identify
from bed_drivers.devices.board import Owners
from bed_drivers.devices.device import POLL_S, DeviceError, State
from bed_drivers.devices.port import allow_many_ports
from bed_drivers.kinds import make_device
from bed_drivers.settings import BoardSettings, DeviceSettings, MatSettings
from bed_drivers.timing.host import HostClock

_HELD = Health(Level.WARN, "in use, so left alone; a running driver reports on /diagnostics")


def examine(devices: Mapping[str, DeviceSettings], seconds: float) -> dict[str, Health]:
    """Return the health of each device after listening to them all."""
    allow_many_ports()
    clock, found = HostClock(), {}
    owners: Owners = {}
    with ExitStack() as stack:
        drivers = {
            name: stack.enter_context(closing(make_device(name, settings, clock, owners)))
            for name, settings in devices.items()
        }
        until_s = time.monotonic() + seconds
        while drivers:
            time.sleep(POLL_S)
            for name, driver in list(drivers.items()):
                driver.poll()
                health = driver.health()
                state = health.values["state"]
                # A port that is held is not tried again, lest its driver restart just then.
                settled = state in (State.BUSY, State.MISSING, State.NOT_PERMITTED)
                if settled or time.monotonic() >= until_s:
                    found[name] = _HELD if state == State.BUSY else _advised(health, devices[name])
                    drivers.pop(name).close()
    return {name: found[name] for name in devices}


def survey(ports: Sequence[str], seconds: float) -> dict[str, Health]:
    """Identify and examine what is on each port, and give its entry for the facility file."""
    found: dict[str, Health] = {}
    devices: dict[str, tuple[str, DeviceSettings]] = {}
    with ThreadPoolExecutor(max(len(ports), 1)) as pool:
        for port, job in [(port, pool.submit(identify, port)) for port in ports]:
            try:
                devices[port] = job.result()
            except DeviceError as error:
                found[port] = (
                    _HELD if error.state is State.BUSY else Health(Level.ERROR, str(error))
                )
    examined = examine({port: settings for port, (_, settings) in devices.items()}, seconds)
    for port, health in examined.items():
        values = {**health.values, "entry": _entry(*devices[port])}
        found[port] = Health(health.level, f"{devices[port][0]}, {health.summary}", values)
    return {port: found[port] for port in ports}


def _advised(health: Health, settings: DeviceSettings) -> Health:
    found = health.values["device_id"]
    if not isinstance(settings, BoardSettings) or settings.device_id or not found:
        return health
    advice = f"add `device_id: {found}`, so that swapped cables are caught across restarts"
    return Health(max(health.level, Level.WARN), f"{health.summary}; {advice}", health.values)


def _entry(kind: str, settings: DeviceSettings) -> str:
    given = {
        field.name: json.dumps(value) if field.name == "port" else value
        for field in fields(settings)
        if (value := getattr(settings, field.name)) != field.default or field.name == "mat"
    }
    if isinstance(settings, MatSettings) and settings.mat == "custom":
        unknown = ("rows", "columns") if settings.rows == 1 else ()
        given |= dict.fromkeys((*unknown, "length_m", "width_m", "rate_hz"), "?")
    return (
        "{" + ", ".join(f"{name}: {value}" for name, value in {"kind": kind, **given}.items()) + "}"
    )
