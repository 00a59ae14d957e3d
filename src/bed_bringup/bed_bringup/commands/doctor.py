"""Check the devices, this machine and the alerts, and send a test through each route."""

import argparse
import getpass
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from bed_bringup.arguments import add_host_argument, within
from bed_common.errors import InputError
from bed_common.health import Health, Level

_WORDS = {Level.OK: "ok", Level.WARN: "WARN", Level.ERROR: "FAIL", Level.STALE: "FAIL"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 when a check fails."
    parser.add_argument(
        "facility",
        nargs="?",
        type=Path,
        metavar="FACILITY.yaml",
        help="check these devices; without it, every USB serial port is listened to",
    )
    add_host_argument(parser.add_argument)
    parser.add_argument(
        "--port", action="append", default=[], help="identify the device on this port; may repeat"
    )
    parser.add_argument(
        "--duration",
        type=within(float, 1, 3600),
        default=20.0,
        metavar="S",
        help="seconds to listen for (default 20, which faulty cells need to show)",
    )
    parser.add_argument(
        "--no-send", action="store_true", help="send no test, so that nobody's phone or bell rings"
    )
    files = parser.add_mutually_exclusive_group()
    files.add_argument("--udev-rule", action="store_true", help="print the udev rule and stop")
    files.add_argument("--systemd-unit", action="store_true", help="print the service and stop")


def run(args: argparse.Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("the drivers do not run on Windows")
    # Imported here, so that --help works where the terminal modules do not exist.
    from bed_bringup.facility import checkup, load_facility
    from bed_bringup.plan import choose_host
    from bed_drivers.checkup import devices, host, ports, system_files

    if args.udev_rule:
        print(system_files.udev_rule(), end="")
        return 0
    facility = load_facility(args.facility) if args.facility else None
    if facility is None and (args.systemd_unit or args.host):
        raise InputError("--systemd-unit and --host need the facility file")
    name = choose_host(facility, args.host) if facility else ""
    if args.systemd_unit:
        command = [sys.executable, "-m", "bed_bringup", "run", str(args.facility.resolve())]
        command += ["--host", name] if name else []
        user = os.environ.get("SUDO_USER") or getpass.getuser()
        print(system_files.systemd_unit(user, command), end="")
        return 0

    found = {
        "permissions": host.check_permissions(),
        "disk": host.check_disk(facility.data_dir if facility else Path()),
        "clock": host.check_clock(),
    }
    _show("This machine", found)
    listed = ports.usb_ports()
    print("\nUSB serial ports")
    none = "  none" if facility or args.port else "  none: plug a board in, or name one with --port"
    print("\n".join(f"  {port}  {text}" for port, text in listed.items()) or none)
    configured = {
        f"{bed.id}/{device.kind}": device.settings
        for bed in (facility.beds_on(name) if facility else ())
        for device in bed.devices
    }
    unknown = args.port or ([] if facility else list(listed))
    if configured or unknown:
        print(f"\nListening for {args.duration:g} s.", flush=True)
        examined = devices.examine(configured, args.duration) | devices.survey(
            unknown, args.duration
        )
        _show("Devices", examined)
        found |= examined
    if facility:
        alerts = checkup.check_alerts(facility, name) | checkup.check_models(facility, name)
        delivery = checkup.check_routing(facility, args.facility)
        delivery |= {} if args.no_send else checkup.try_routes(facility, name)
        for heading, checks in (("\nAlerts", alerts), ("\nDelivery", delivery)):
            if checks:
                _show(heading, checks)
        found |= {f"alerts/{key}": health for key, health in alerts.items()} | delivery
    return int(any(health.level >= Level.ERROR for health in found.values()))


def _show(heading: str, found: Mapping[str, Health]) -> None:
    print(heading)
    for name, health in found.items():
        print(f"  {_WORDS[health.level]:4}  {name}: {health.summary}")
        values = {key: value for key, value in health.values.items() if value != ""}
        rates = [f"{key[:-3]} {value} Hz" for key, value in values.items() if key.endswith("_hz")]
        counts = [
            f"{key.replace('_', ' ')} {value}"
            for key, value in values.items()
            if key.endswith(("_id", "_frames", "_cells", "_ppm"))
        ]
        lines = [", ".join(rates), ", ".join(counts)] if rates else []
        lines += [f"for the facility file: - {values['entry']}"] if "entry" in values else []
        for line in lines:
            print(f"        {line}")
