"""Time bed exits on the virtual bed, and count false ones in nights of turning."""

import argparse

from bed_bringup.arguments import within
from bed_common.mats import PROFILES
from bed_research.presence.exits import evaluate_exits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = within(int, 0, 100_000)
    parser.add_argument("--exits", type=count, default=100, help="short scenes, each with an exit")
    parser.add_argument(
        "--turning", type=count, default=100, help="nights cut down to their turns and movements"
    )
    parser.add_argument("--nights", type=count, default=10, help="whole nights")
    parser.add_argument("--hours", type=within(float, 0.1, 24), default=8.0, help="of a night")
    parser.add_argument("--seed", type=count, default=0, help="of the first scene and night")
    parser.add_argument("--mat", choices=PROFILES, default="pisa")


def run(args: argparse.Namespace) -> None:
    counts = args.exits, args.turning, args.nights
    for text in evaluate_exits(*counts, args.hours, args.seed, args.mat):
        print(text, flush=True)
