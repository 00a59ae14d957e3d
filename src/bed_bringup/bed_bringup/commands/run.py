"""Run the beds of a facility file, and the station."""

import argparse
from pathlib import Path

from bed_bringup.arguments import add_host_argument
from bed_bringup.supervisor import supervise, systemd
from bed_bringup.supervisor.source import Source

# At boot a service waits until this long after it for the clock, and then monitors without.
CLOCK_WAIT_S = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("facility", type=Path, metavar="FACILITY.yaml")
    add_host_argument(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    if systemd.is_service():
        from bed_drivers.checkup.host import wait_for_clock

        wait_for_clock(CLOCK_WAIT_S)
    source = Source(args.facility, args.host)
    return supervise(source.processes, source.network, source=source)
