"""Score the posture methods with people, and whole mats, left out of training."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.errors import InputError
from bed_common.results import Pose
from bed_common.settings import suggest
from bed_drivers.virtual.body import imprint
from bed_processing.posture.datasets import Frames, read_sets, simulated_frames
from bed_processing.posture.model import load_model
from bed_processing.posture.network import Network
from bed_processing.posture.settings import PAPER_METHODS
from bed_research.posture.evaluation import (
    Confusion,
    flat_poses,
    network_answers,
    on_faulty_mat,
    percent,
    score_calibrated,
    score_paper,
)
from bed_research.posture.fitting import FOLD_STEPS
from bed_research.posture.folds import Fold, Networks, mat_fold, merge_copies, people_folds
from bed_research.scoring.agreement import markdown_table

METHODS = ("auto", *PAPER_METHODS)
UNSEEN_MATS = ("popu", "pmat_ii")
VIEWS = {"13×15": True, "whole": False}
Scores = dict[tuple[str, str, str], Confusion]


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
        _show(
            f"The model {args.model}, which may have learned from these",
            _finished(args, sets),
            args.matrices,
        )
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
    by_people = people_folds(sets, args.folds)
    unseen = [mat_fold(sets, name) for name in args.unseen or UNSEEN_MATS if name in sources]
    for title, folds in (("People left out", by_people), ("Mat and its people left out", unseen)):
        if folds:
            _show(title, _left_out(sets, folds, networks, papers), args.matrices)
    if networks and (calibrated := _calibrated(unseen, networks)):
        _show(
            "Mat left out, then calibrated on its person's first takes", calibrated, args.matrices
        )
    if papers:
        six = {
            (source, "13×15", method): score_paper(method, sets, by_people, source, six=True)
            for source in sources
            for method in papers
        }
        _show("Six classes, with stand-ins for empty and moving", six, args.matrices)


def _finished(args: argparse.Namespace, sets: Sequence[Frames]) -> Scores:
    scores: Scores = {}
    _add(scores, load_model(args.model).network, sets)
    return scores


def _add(scores: Scores, network: Network, sets: Sequence[Frames]) -> None:
    for frames in sets:
        views = {view: flat_poses(frames, window) for view, window in VIEWS.items()}
        for view, shown in (views | {"13×15, faulty": on_faulty_mat(views["13×15"])}).items():
            confusion = scores.setdefault((frames.source, view, "auto"), Confusion())
            confusion.add(shown.poses, network_answers(network, shown))


def _left_out(
    sets: Sequence[Frames], folds: Sequence[Fold], networks: Networks | None, papers: Sequence[str]
) -> Scores:
    scores: Scores = {}
    if networks:
        for fold in folds:
            print(f"Network without {fold.name} ...", file=sys.stderr)
            own: Scores = {}
            _add(own, networks.without(fold), fold.scored)
            for key, found in own.items():
                said = f"{percent(found.accuracy)} of {found.frames} frames"
                print(f"  {key[0]}, {key[1]}: {said}", file=sys.stderr)
                scores.setdefault(key, Confusion()).counts += found.counts
    for source in {frames.source for fold in folds for frames in fold.scored}:
        for method in papers:
            scores[source, "13×15", method] = score_paper(method, sets, folds, source)
    return scores


def _calibrated(folds: Sequence[Fold], networks: Networks) -> Scores:
    scores: Scores = {}
    for fold in folds:
        for frames in fold.scored:
            for view, window in VIEWS.items():
                shown = frames.through_window() if window else frames
                if found := score_calibrated(networks.without(fold), shown.only(shown.flat)):
                    key = frames.source, view, "auto"
                    scores.setdefault(key, Confusion()).counts += found.counts
    return scores


def _show(title: str, scores: Scores, matrices: bool = False) -> None:
    keys = sorted(scores, key=lambda key: (key[0], METHODS.index(key[2]), key[1]))
    rows = [
        [
            *key,
            str(found.frames),
            *map(percent, (found.accuracy, found.coverage, found.recall(Pose.PRONE))),
        ]
        for key in keys
        for found in [scores[key]]
    ]
    headings = ["Set", "View", "Method", "Frames", "Right", "Answered", "Prone recall"]
    print(f"## {title}\n\n{markdown_table(headings, rows)}\n")
    for key in keys if matrices else ():
        print(f"### {', '.join(key)}\n\n{scores[key].table()}\n")
