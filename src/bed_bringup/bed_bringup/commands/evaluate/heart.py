"""Score the heart methods and NeuroKit2 on public recordings, and on signals without a heart."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.staging import staged
from bed_research.harness import show
from bed_research.heart.evaluation import PARTS, Request
from bed_research.rates.methods import HEART


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="the folder of public recordings")
    add("--only", choices=PARTS, action="append", help="may be repeated (default: the first two)")
    methods = HEART.ours + HEART.neurokit
    add("--method", choices=methods, action="append", help="likewise (default: all)")
    add("--seeds", type=within(int, 1, 1000), default=12, help="signals or beds of each kind")
    add("--seed", type=within(int, 0, 2**31), default=0, help="of the first of them")
    add("--out", type=Path, metavar="DIR", help="gets Bland-Altman plots of the recordings")


def run(args: argparse.Namespace) -> None:
    methods, seeds = HEART.chosen(args.method), range(args.seed, args.seed + args.seeds)
    for part in dict.fromkeys(args.only or list(PARTS)[:2]):
        if part == "recordings" and args.out is not None:
            with staged(args.out, (), ()) as plots:
                show(PARTS[part](Request(args.data, methods, seeds, plots)))
        else:
            show(PARTS[part](Request(args.data, methods, seeds)))
