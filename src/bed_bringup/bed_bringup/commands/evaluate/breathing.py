"""Score the breathing methods on real recordings, modelled sensors and null signals."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_research.breathing.tables import INPUTS, evaluate
from bed_research.harness import show
from bed_research.rates.methods import BREATHING


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, help="the folder of public recordings")
    add("--method", action="append", choices=BREATHING.ours + BREATHING.neurokit, help="only this")
    add("--input", action="append", choices=INPUTS, help="only this (default: the first three)")
    add("--seed", type=within(int, 0, 10**6), default=0, help="of made-up parts")
    add("--plots", type=Path, metavar="DIR", help="write Bland-Altman plots here")


def run(args: argparse.Namespace) -> None:
    methods = BREATHING.chosen(args.method)
    for name in dict.fromkeys(args.input or INPUTS[:3]):
        show(evaluate(args.data, name, methods, args.seed, args.plots))
