"""Score apneas and hypopneas, minute by minute, on nights that experts labelled."""

import argparse
import math
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_processing.breathing.settings import BreathingSettings
from bed_research.breathing.minutes import MinuteScore, breathing_events, score_minutes
from bed_research.breathing.recordings import read_traces, run_method
from bed_research.scoring.agreement import figure_text, markdown_table

HEADINGS = ["Night", "Minutes", "Labelled", "Sensitivity", "Specificity"]
HEADINGS += ["Apneas", "Hypopneas", "Events an hour"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, help="a folder that holds breathing/apnea_ecg/*.npz, or one such file"
    )
    parser.add_argument(
        "--wave", default="resp", metavar="ARRAY", help="the breathing wave (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    traces = read_traces(args.data, "apnea_ecg", "apnea_minute", args.wave)
    for trace in traces:
        if not np.isin(trace.reference, (0, 1)).all():
            raise InputError(f"{trace.name}: apnea_minute must hold 0 or 1 for each minute")
    scores = {}
    for trace in traces:
        events = breathing_events(run_method(BreathingSettings(), trace.wave))
        recorded = trace.reference[: math.ceil(trace.duration_s / 60)]
        scores[trace.name] = score_minutes(events, recorded > 0)
    rows = [_row(name, score) for name, score in scores.items()]
    print(markdown_table(HEADINGS, [*rows, _row("All", sum(scores.values(), MinuteScore()))]))


def _row(name: str, score: MinuteScore) -> list[str]:
    return [
        name,
        str(score.minutes),
        str(score.found + score.missed),
        figure_text(score.sensitivity, ".1%"),
        figure_text(score.specificity, ".1%"),
        str(score.apneas),
        str(score.hypopneas),
        figure_text(score.events_per_hour, ".1f"),
    ]
