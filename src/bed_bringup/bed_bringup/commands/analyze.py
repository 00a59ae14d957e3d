"""Turn bags, EDF files and text tables into tables of results and a report."""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bed_alerts.settings import AlertSettings
from bed_bringup.analysis import SiteRules, analyze
from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_common.errors import InputError, sentence
from bed_processing.stages import stage_builder
from bed_recording.inputs import InputOptions, add_input_arguments, open_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT")
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="gets a folder for each input"
    )
    parser.add_argument(
        "--facility",
        type=Path,
        metavar="FILE",
        help="try this site's alert rules, in its time zone, instead of the default ones",
    )
    parser.add_argument(
        "--facility-bed",
        default="",
        metavar="ID",
        help="the bed in that file whose rules apply (default: a bag's own bed)",
    )
    add_input_arguments(parser)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = InputOptions.from_arguments(args)
    if args.facility_bed and not args.facility:
        raise InputError("--facility-bed needs --facility FILE")
    site = SiteRules(args.facility, args.facility_bed) if args.facility else None
    if site and not options.timezone:
        options = replace(options, timezone=site.timezone)
    build = stage_builder(chosen_methods(args))
    # A missing model is the fault of no input.
    build()
    present = [path for path in args.inputs if path.exists()]
    status = 0
    for path, name in zip(args.inputs, _folder_names(args.inputs), strict=True):
        try:
            for recording in open_input(path, options):
                folder = args.out / name / recording.bed
                title = ", ".join(filter(None, [recording.bed, _absolute(path).name]))
                rules = site.of(recording) if site else AlertSettings()
                summary = analyze(recording, build, folder, title, options.timezone, present, rules)
                for note in summary["notes"]:
                    print(f"{path}: {note}")
                print(folder / "report.html")
        except (InputError, OSError) as error:
            print(f"smartbed: {sentence(error)}", file=sys.stderr)
            status = 2
    return status


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """Return each input's stem, numbered where an earlier input has the same."""
    stems = [_absolute(path).stem.strip(".") or "input" for path in paths]
    reserved, taken, names = {stem.lower() for stem in stems}, set(), []
    for stem in stems:
        name, number = stem, 1
        while name.lower() in taken or (number > 1 and name.lower() in reserved):
            number += 1
            name = f"{stem}_{number}"
        taken.add(name.lower())
        names.append(name)
    return names
