"""Score the notices of lasting change on simulated months of nights."""

import argparse

from bed_bringup.arguments import within
from bed_research.harness import show
from bed_research.trends.scoring import FIRST_UNSEEN_SEED, sections


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--people", type=within(int, 1, 10**6), default=1000, help="how many to simulate"
    )
    parser.add_argument(
        "--seed",
        type=within(int, 0, 10**9),
        default=FIRST_UNSEEN_SEED,
        help="the first person's; the limits were chosen on those below the default",
    )


def run(args: argparse.Namespace) -> None:
    print("These months are simulated. The figures say nothing certain about real people.\n")
    show(sections(args.people, args.seed))
