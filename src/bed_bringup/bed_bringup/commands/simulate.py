"""Write a seeded night of the virtual bed as a bag."""

import argparse
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

from bed_bringup.arguments import within
from bed_bringup.facility.reader import bed_id_fault
from bed_common import topics
from bed_common.errors import InputError, refusing
from bed_common.mats import PROFILES
from bed_common.samples import Block
from bed_common.settings import suggest
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.script_file import load_script
from bed_recording.bags.writer import BagWriter

DEFAULT_HOURS = 8.0
# A fixed evening on this machine's clock, so that one seed always gives the same night.
DEFAULT_START = "2026-01-01T22:30"
# Drivers send blocks of this length, and a replay should look like them.
BLOCK_S = 0.5
SENSORS = {topic.name: cast(type[Block], topic.sample) for topic in topics.RAW}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="BAG", help="a new folder")
    parser.add_argument(
        "--hours", type=within(float, 0.001, 744), metavar="H", help="default: 8, or the script's"
    )
    parser.add_argument("--seed", type=within(int, 0, 2**32 - 1), default=0, metavar="N")
    parser.add_argument("--script", type=Path, metavar="FILE", help="play this, not a seeded night")
    parser.add_argument("--bed", default="bed_1", metavar="ID", help="default: %(default)s")
    parser.add_argument("--mat", default="pisa", choices=PROFILES)
    parser.add_argument(
        "--sensors",
        default="pressure,accelerometers,environment,sound",
        metavar="A,B",
        help="raw topics to write (default: %(default)s; there is also strips)",
    )
    parser.add_argument(
        "--start", default=DEFAULT_START, metavar="DATE", help="ISO time (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    if fault := bed_id_fault(args.bed):
        raise InputError(f"--bed {fault}")
    for name in args.sensors.split(","):
        if name not in SENSORS:
            raise InputError(f"--sensors has no {name!r}; {suggest(name, SENSORS)}")
    start_s = _start_s(args.start)
    duration_s = 3600 * (args.hours or DEFAULT_HOURS)
    script = load_script(args.script) if args.script else Script.night(args.seed, duration_s / 3600)
    if args.hours is None and math.isfinite(script.duration_s):
        duration_s = script.duration_s
    sensors = [SENSORS[name] for name in args.sensors.split(",")]
    bed = VirtualBed(script, mat=args.mat, sensors=sensors, start_s=start_s)
    with BagWriter(args.out) as bag:
        for block in bed.blocks(start_s + duration_s):
            step = max(1, round(BLOCK_S * block.rate_hz))
            for first in range(0, len(block), step):
                bag.write(args.bed, block.cut(first, first + step))
    print(f"{args.out}: {duration_s / 3600:g} h of {args.bed}, simulated")


def _start_s(text: str) -> float:
    with refusing(
        f"--start {text!r} is no time such as {DEFAULT_START}", ValueError, OverflowError
    ):
        start = datetime.fromisoformat(text).astimezone(UTC)
    if not 1971 <= start.year <= 2037:
        raise InputError(f"--start {text} is outside the years 1971 to 2037, which stamps can hold")
    return start.timestamp()
