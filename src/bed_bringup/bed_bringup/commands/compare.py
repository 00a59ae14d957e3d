"""Validate a bed's recording against polysomnography: rates, breathing wave and sleep stages."""

import argparse
from pathlib import Path
from typing import Any

from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_recording.inputs import InputOptions, open_bed
from bed_recording.options import add_signal_arguments
from bed_recording.psg.arguments import (
    ReferenceOptions,
    add_lights_arguments,
    add_reference_arguments,
)
from bed_research.comparison.night import NightComparison
from bed_research.comparison.outputs import PAGE, number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BED", help="a bag, or any other file that analyze reads")
    add("--out", required=True, type=Path, metavar="DIR", help="gets the page and the tables")
    add("--bed", metavar="ID", help="needed if the bag holds several")
    add("--subject", metavar="NAME", help="who slept, for splits by person (default: the bed's id)")
    add_reference_arguments(parser)
    add_lights_arguments(parser)
    add_signal_arguments(parser)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    settings, options = chosen_methods(args), ReferenceOptions.from_arguments(args)
    recording = open_bed(args.bag, args.bed, InputOptions.from_arguments(args))
    night = NightComparison(args.bag, recording, options, args.subject)
    summary = night.write(args.out, settings)
    print(*summary["notes"], *summary["warnings"], f"Clocks: {night.alignment}", sep="\n")
    _print_figure("Heart rate: mean absolute error", summary["heart_rate"], "mae")
    _print_figure("Breathing rate: mean absolute error", summary["breathing_rate"], "mae")
    _print_figure("Sleep stages: kappa", (summary["sleep"] or {}).get("hindsight"), "kappa")
    print(args.out / PAGE)


def _print_figure(title: str, figures: dict[str, Any] | None, key: str) -> None:
    if figures:
        print(f"{title} {number(figures[key])}, coverage {number(figures['coverage'], '.0%')}")
