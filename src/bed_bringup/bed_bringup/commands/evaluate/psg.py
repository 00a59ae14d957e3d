"""Score the alignment of clocks, and the breathing rate that `compare` takes as its reference."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_research.comparison.evaluation import PARTS, sections
from bed_research.harness import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="the folder of public recordings")
    add("--only", choices=PARTS, action="append", help="may be repeated (default: all)")
    add("--offsets", type=within(int, 1, 1000), default=12, help="driven beds, each at its own")
    add("--nights", type=within(int, 1, 1000), default=3, help="simulated nights")
    add("--hours", type=within(float, 0.25, 24), default=8.0, help="length of each of those")
    add("--seed", type=within(int, 0, 2**31), default=0, help="of the first bed and night")


def run(args: argparse.Namespace) -> None:
    beds, nights = (range(args.seed, args.seed + count) for count in (args.offsets, args.nights))
    show(sections(args.data, args.only or PARTS, beds, nights, args.hours))
