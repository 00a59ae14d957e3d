"""Validate many nights against polysomnography, with figures by subject and for the group."""

import argparse
import os
import sys
from copy import copy
from pathlib import Path

from bed_bringup.arguments import within
from bed_bringup.cli import VERSION
from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_common.errors import InputError
from bed_common.settings import describe, suggest
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from bed_research.comparison.outputs import PAGE
from bed_research.study.listing import add_night_arguments, read_study
from bed_research.study.nights import folder_name
from bed_research.study.run import run_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=Path, metavar="STUDY.csv", help="a row a night: subject, bed, psg, hypnogram")
    add("--out", required=True, type=Path, metavar="DIR", help="nights that it holds are kept")
    cores = os.cpu_count() or 1
    add("--jobs", type=within(int, 1, 1024), default=cores, metavar="N", help="nights at a time")
    add(
        "--beside",
        action="append",
        default=[],
        metavar="METHOD",
        help="also score a paper's methods, such as haghi, or NAME=VALUE,…; may be repeated",
    )
    add_night_arguments(parser)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> int:
    first = chosen_methods(args)
    methods = {"auto" if first == ProcessingSettings() else "chosen": first}
    methods |= {text: _beside(args, text) for text in args.beside}
    if len({folder_name(name).lower() for name in methods}) < len(methods):
        raise InputError("two of --beside begin alike, and would share a folder; reorder one")
    for settings in methods.values():
        # A missing model is the fault of no night.
        stage_builder(settings)()
    notes: list[str] = []
    rows = read_study(args.table, args, notes)
    summary = run_study(
        args.table, rows, methods, args.out, at_once=args.jobs, version=VERSION, notes=notes
    )
    failed = [night for night in summary["nights"] if night["error"]]
    for night in failed:
        print(f"smartbed: {night['night']} is left out: {night['error']}", file=sys.stderr)
    print(*notes, f"Nights compared: {len(rows) - len(failed)} of {len(rows)}.", sep="\n")
    print(args.out / PAGE)
    return 2 if failed else 0


def _beside(args: argparse.Namespace, text: str) -> ProcessingSettings:
    """Return the chosen methods, changed as one `--beside` says."""
    choices = {
        name: limits.choices
        for name, (_, limits) in describe(ProcessingSettings()).items()
        if name.endswith(".method")
    }
    changes = [f"{name}={text}" for name, known in choices.items() if text in known]
    if not changes and "=" not in text:
        known = dict.fromkeys(method for own in choices.values() for method in own)
        raise InputError(f"--beside {text} is no method; {suggest(text, known)}")
    changed = copy(args)
    changed.set = [*args.set, *(changes or text.split(","))]
    return chosen_methods(changed)
