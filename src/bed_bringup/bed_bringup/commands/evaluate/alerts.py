"""Count false and missed alerts per bed-night, from the virtual bed through the real stages."""

import argparse
import sys

import numpy as np

from bed_common.errors import InputError
from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Pressure
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import stream_stages
from bed_processing.stages import stage_builder
from bed_station.alerts import scoring
from bed_station.settings import AlertSettings

# No alert reads the sleep stage or the room.
STAGES = ("care", "posture", "breathing", "heart")
SENSORS = (Pressure, Accelerometers)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--nights", type=int, default=10, help="how many, each another person")
    parser.add_argument("--hours", type=float, default=8.0, help="length of an ordinary night")
    parser.add_argument("--seed", type=int, default=0, help="seed of the first night")
    parser.add_argument("--mat", choices=PROFILES, default="pisa")
    parser.add_argument(
        "--incidents",
        action="store_true",
        help="play short nights with an incident of every kind, instead of ordinary ones",
    )


def run(args: argparse.Namespace) -> None:
    if args.nights < 1 or args.seed < 0:
        raise InputError("--nights must be at least 1, and --seed at least 0")
    settings = AlertSettings()
    scores = {kind: scoring.Score() for kind in scoring.TOLERANCES_S}
    for seed in range(args.seed, args.seed + args.nights):
        script = _incidents(seed) if args.incidents else Script.night(seed, args.hours)
        bed = VirtualBed(script, mat=args.mat, sensors=SENSORS)
        results = stream_stages(stage_builder(only=STAGES), SENSORS, bed.blocks(script.duration_s))
        alerts = scoring.alerts_from(results, settings)
        truth = script.truth(np.arange(int(script.duration_s)) + 0.5)
        rates = {"heart_rate": truth.heart_rate, "breathing_rate": truth.breathing_rate}
        spans = scoring.true_spans(truth.occupancy, rates, script.events(), settings)
        for kind, score in scores.items():
            raised_s = [alert.raised_s for alert in alerts if alert.kind == kind]
            after_s = getattr(settings, kind).after_s
            score.add(raised_s, spans[kind], after_s, scoring.TOLERANCES_S[kind])
        print(f"seed {seed}: {len(alerts)} alerts", file=sys.stderr)
    print(f"{args.nights} simulated nights of {script.duration_s / 3600:.1f} h, default settings\n")
    print(scoring.table(scores, args.nights))


def _incidents(seed: int) -> Script:
    """Return a night without a turn, with each rate high and low, a pause and a long absence."""
    script = Script(seed, duration_s=8900.0)
    usual = {"heart_rate": 65.0, "breathing_rate": 14.0}
    script.at(0, ("supine", "left", "right", "prone")[seed % 4], stage="nrem", **usual)
    changes = ("heart_rate", 145.0), ("heart_rate", 34.0)
    for index, (name, value) in enumerate(
        [*changes, ("breathing_rate", 30.0), ("breathing_rate", 6.0)]
    ):
        script.at(600 + 1200 * index, **{name: value}).at(1200 + 1200 * index, **usual)
    return script.event(6000, "apnea", 90).at(7400, "edge", stage="wake").at(7430, "empty")
