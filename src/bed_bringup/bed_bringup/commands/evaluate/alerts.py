"""Count missed and false alerts: in simulated hazards and nights, and in real recordings."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Block, Pressure, Strips
from bed_research.alerts.hazards import evaluate_hazards
from bed_research.alerts.nights import evaluate_nights
from bed_research.alerts.recordings import evaluate_occupied, evaluate_splices
from bed_research.harness import show

SENSORS: dict[str, type[Block]] = {
    "mat": Pressure,
    "accelerometers": Accelerometers,
    "strips": Strips,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each part runs if one of its options is given. With none, hazards and nights."
    count = within(int, 1, 10_000)
    parser.add_argument("--seed", type=within(int, 0, 2**31), default=0, help="of the first person")
    parser.add_argument(
        "--hazards",
        type=count,
        metavar="N",
        help="play every hazard and timing on every set of sensors, N times (default: 1)",
    )
    parser.add_argument(
        "--splices", type=Path, metavar="DATA", help="splice arrests and exits into real recordings"
    )
    parser.add_argument(
        "--occupied", type=Path, metavar="DATA", help="count alerts in real, occupied recordings"
    )
    nights = parser.add_argument_group("simulated nights")
    nights.add_argument("--nights", type=count, help="how many, each another person (default: 10)")
    nights.add_argument(
        "--hours", type=within(float, 0.1, 24), help="length of an ordinary night (default: 8)"
    )
    nights.add_argument("--mat", choices=PROFILES, help="profile of the mat (default: pisa)")
    nights.add_argument(
        "--sensors",
        nargs="+",
        choices=SENSORS,
        help="what the bed has (default: mat accelerometers)",
    )
    nights.add_argument(
        "--worn",
        action="store_true",
        help="add a dead row, a stuck cell, an air mattress's pump and twice the noise",
    )
    nights.add_argument(
        "--incidents",
        action="store_true",
        help="play short nights with an incident of every kind, instead of ordinary ones",
    )


def run(args: argparse.Namespace) -> None:
    nights = any((args.nights, args.hours, args.mat, args.sensors, args.worn, args.incidents))
    by_default = not (nights or args.hazards or args.splices or args.occupied)
    if args.hazards or by_default:
        show(evaluate_hazards(range(args.seed, args.seed + (args.hazards or 1))))
    if args.splices:
        show(evaluate_splices(args.splices, args.seed))
    if args.occupied:
        show(evaluate_occupied(args.occupied))
    if nights or by_default:
        names = args.sensors or ("mat", "accelerometers")
        sensors = [kind for name, kind in SENSORS.items() if name in names]
        seeds = range(args.seed, args.seed + (args.nights or 10))
        hours, mat = args.hours or 8.0, args.mat or "pisa"
        print(evaluate_nights(seeds, sensors, hours, mat, args.worn, args.incidents))
