"""Score the posture methods with people, and whole mats, left out of training."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.errors import InputError
from bed_common.settings import suggest
from bed_drivers.virtual.body import imprint
from bed_research.harness import show
from bed_research.posture.datasets import read_sets, simulated_frames
from bed_research.posture.fitting import FOLD_STEPS
from bed_research.posture.folds import Networks, merge_copies
from bed_research.posture.report import METHODS, finished_model, left_out

UNSEEN_MATS = ("popu", "pmat_ii")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help="a folder that holds posture/<set>/*.npz")
    parser.add_argument(
        "--method",
        action="append",
        choices=METHODS,
        help="score only this one; auto trains a network per fold, which needs PyTorch",
    )
    parser.add_argument("--folds", type=within(int, 2, 100), default=3, help="groups of people")
    parser.add_argument(
        "--unseen",
        action="append",
        metavar="SET",
        help=f"a set to leave out whole (default: {', '.join(UNSEEN_MATS)})",
    )
    parser.add_argument(
        "--steps", type=within(int, 20, 10**6), default=FOLD_STEPS, help="per training"
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep and reuse folds' networks")
    parser.add_argument("--model", help="score this finished model instead, with no training")
    parser.add_argument("--matrices", action="store_true", help="also print confusion matrices")


def run(args: argparse.Namespace) -> None:
    sets = merge_copies(read_sets(args.data))
    if args.model:
        show(finished_model(args.model, sets, args.matrices))
        return
    sources = sorted({frames.source for frames in sets})
    for name in args.unseen or ():
        if name not in sources:
            raise InputError(f"{args.data} holds no set {name!r}; {suggest(name, sources)}")
    if len({frames.person for frames in sets}) < 2:
        raise InputError(f"{args.data} holds one person, so nobody can be left out")
    methods = args.method or METHODS
    networks = None
    if "auto" in methods:
        networks = Networks(sets, simulated_frames(imprint), args.steps, args.keep)
    papers = [method for method in methods if method != "auto"]
    unseen = [name for name in args.unseen or UNSEEN_MATS if name in sources]
    show(left_out(sets, networks, papers, args.folds, unseen, args.matrices))
