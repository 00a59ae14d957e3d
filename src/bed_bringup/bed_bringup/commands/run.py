"""Run the beds of a facility file, and the station."""

import argparse
from pathlib import Path

from bed_bringup.dds import network_of
from bed_bringup.facility import load_facility
from bed_bringup.plan import choose_host, plan
from bed_bringup.supervisor import supervise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("facility", type=Path, metavar="FACILITY.yaml")
    parser.add_argument(
        "--host",
        default="",
        metavar="NAME",
        help="the host in the file that this machine is (default: found by its address or name)",
    )


def run(args: argparse.Namespace) -> int:
    facility = load_facility(args.facility)
    host = choose_host(facility, args.host)
    return supervise(plan(facility, host), network_of(facility, host))
