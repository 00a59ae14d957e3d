"""Validate a bed's recording against polysomnography: rates, breathing wave and sleep stages."""

import argparse
import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_bringup.staging import staged
from bed_common.errors import InputError
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from bed_recording.bags.beds import choose_bed
from bed_recording.bags.reader import Bag
from bed_recording.psg.arguments import add_reference_arguments
from bed_research.comparison import clocks
from bed_research.comparison.outputs import FILE_NAMES, PAGE, number, write_outputs
from bed_research.comparison.validation import validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG")
    add("--out", required=True, type=Path, metavar="DIR", help="gets the page and the tables")
    add("--bed", metavar="ID", help="needed if the bag holds several")
    add("--subject", metavar="NAME", help="who slept, for splits by person (default: the bed's id)")
    add_reference_arguments(parser)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> None:
    settings, defaults = chosen_methods(args), ProcessingSettings()
    reference = clocks.chosen_reference(args)
    recording = choose_bed(Bag(args.bag), args.bed)
    models = (Path(it) for it in (settings.sleep.model, settings.posture.model) if it)
    inputs = [
        path for path in (args.bag, args.psg, args.hypnogram, *models) if path and path.exists()
    ]
    with staged(args.out, inputs, FILE_NAMES) as folder:
        channels = clocks.chosen_channels(reference, args)
        if not (channels.heart or channels.traces or reference.hypnogram):
            raise InputError(
                f"{reference.path}: it has no usable ECG, pulse rate, belt, flow or sleep stages; "
                "name channels with --ecg and --breathing, or give --hypnogram"
            )
        results = cache(lambda chosen: clocks.bed_results(recording, stage_builder(chosen)))
        aligning = replace(defaults, sleep=settings.sleep)
        alignment = clocks.chosen_alignment(
            recording, reference, args, lambda: channels, lambda: results(aligning).traces()
        )
        bed = results(settings)
        stages = ("breathing", "heart", "posture", "sleep")
        described = {
            "bag": _name(args.bag),
            "bed": recording.bed,
            "subject": args.subject or recording.bed,
            "psg": _name(args.psg),
            "hypnogram": _name(args.hypnogram),
            "simulated": bed.simulated,
            "methods": {stage: getattr(settings, stage).method for stage in stages},
            "stated_offset_s": clocks.stated_offset_s(recording, reference, args),
            "warnings": clocks.doubts(alignment, bed),
            "notes": [*recording.notes, *reference.notes, *channels.notes],
        }
        validation = validate(bed, reference, channels, alignment)
        summary = write_outputs(folder, bed, validation, described)
    print(*summary["notes"], *summary["warnings"], f"Clocks: {alignment}", sep="\n")
    _print_figure("Heart rate: mean absolute error", summary["heart_rate"], "mae")
    _print_figure("Breathing rate: mean absolute error", summary["breathing_rate"], "mae")
    _print_figure("Sleep stages: kappa", (summary["sleep"] or {}).get("hindsight"), "kappa")
    print(args.out / PAGE)


def _name(path: Path | None) -> str | None:
    return os.path.basename(os.path.abspath(path)) if path else None


def _print_figure(title: str, figures: dict[str, Any] | None, key: str) -> None:
    if figures:
        print(f"{title} {number(figures[key])}, coverage {number(figures['coverage'], '.0%')}")
