"""Turn bags, EDF files and text tables into tables of results and a report."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from bed_bringup.analysis import SiteRules, analyze
from bed_bringup.arguments import within
from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_common.errors import InputError, sentence
from bed_common.names import numbered
from bed_common.progress import shown
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from bed_recording.inputs import InputOptions, add_input_arguments, open_input


class _Job(NamedTuple):
    path: Path
    folder: Path
    inputs: list[Path]
    options: InputOptions
    methods: ProcessingSettings
    site: SiteRules | None
    lights: tuple[str | None, str | None]


class _Outcome(NamedTuple):
    """A bag's earlier beds are done even if a later one fails."""

    lines: list[str]
    error: str = ""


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
    for name, end in ("off", "begins"), ("on", "ends"):
        parser.add_argument(
            f"--lights-{name}",
            metavar="TIME",
            help=f"when the time in bed {end}: seconds, 23:05 or 2026-03-02T23:05",
        )
    parser.add_argument(
        "--jobs", type=within(int, 1, 256), default=1, metavar="N", help="inputs analysed at once"
    )
    add_input_arguments(parser)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = InputOptions.from_arguments(args)
    if args.facility_bed and not args.facility:
        raise InputError("--facility-bed needs --facility FILE")
    site = SiteRules(args.facility, args.facility_bed) if args.facility else None
    options = site.in_its_zone(options) if site else options
    methods = chosen_methods(args)
    # A missing model is the fault of no input.
    stage_builder(methods)()
    present = [path for path in args.inputs if path.exists()]
    shared = present, options, methods, site, (args.lights_off, args.lights_on)
    names = numbered([_stem(path) for path in args.inputs])
    jobs = [_Job(x, args.out / name, *shared) for x, name in zip(args.inputs, names, strict=True)]
    done: Iterable[tuple[_Job, _Outcome | InputError]] = ((job, _work(job)) for job in jobs)
    if min(args.jobs, len(jobs)) > 1:
        from bed_common.workers import run_jobs

        done = shown(run_jobs(_work, jobs, args.jobs), "analyze", "inputs", len(jobs))
    status = 0
    for job, outcome in done:
        if isinstance(outcome, InputError):
            outcome = _Outcome([], f"{job.path}: {outcome}")
        for line in outcome.lines:
            print(line)
        if outcome.error:
            print(f"smartbed: {outcome.error}", file=sys.stderr)
            status = 2
    return status


def _work(job: _Job) -> _Outcome:
    build, timezone, lines = stage_builder(job.methods), job.options.timezone, []
    try:
        for recording in open_input(job.path, job.options):
            folder, name = job.folder / recording.bed, _absolute(job.path).name
            summary = analyze(
                recording, build, folder, name, timezone, job.inputs, job.site, *job.lights
            )
            lines += [f"{job.path}: {note}" for note in summary["notes"]]
            lines.append(str(folder / "report.html"))
    except (InputError, OSError) as error:
        return _Outcome(lines, sentence(error))
    return _Outcome(lines)


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _stem(path: Path) -> str:
    """Return the name without its suffix, which for a packed file is two, as in `.csv.gz`."""
    path = _absolute(path)
    packed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip", ".zstd")
    return Path(path.stem if packed else path.name).stem.strip(".") or "input"
