"""Count false and missed alerts per bed-night, from the virtual bed through the real stages."""

import argparse
import sys

import numpy as np

from bed_alerts.settings import AlertSettings
from bed_bringup.arguments import within
from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Block, Pressure, Strips
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import stream_stages
from bed_processing.stages import stage_builder
from bed_research.alerts import scoring

# No alert reads the sleep stage or the room.
STAGES = ("care", "posture", "breathing", "heart")
SENSORS: dict[str, type[Block]] = {
    "mat": Pressure,
    "accelerometers": Accelerometers,
    "strips": Strips,
}
NEED_A_MAT = ("bed_exit", "on_edge", "out_of_bed", "turn_overdue")
WORN = Flaws(dead_rows=(4,), stuck_cells=((8, 7),), pump=True, noise=2.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--nights", type=within(int, 1, 10_000), default=10, help="how many, each another person"
    )
    parser.add_argument(
        "--hours", type=within(float, 0.1, 24), default=8.0, help="length of an ordinary night"
    )
    parser.add_argument(
        "--seed", type=within(int, 0, 2**31), default=0, help="seed of the first night"
    )
    parser.add_argument("--mat", choices=PROFILES, default="pisa", help="profile of the mat")
    parser.add_argument(
        "--sensors",
        nargs="+",
        choices=SENSORS,
        default=["mat", "accelerometers"],
        help="what the bed has (default: mat accelerometers)",
    )
    parser.add_argument(
        "--worn",
        action="store_true",
        help="add a dead row, a stuck cell, an air mattress's pump and twice the noise",
    )
    parser.add_argument(
        "--incidents",
        action="store_true",
        help="play short nights with an incident of every kind, instead of ordinary ones",
    )


def run(args: argparse.Namespace) -> None:
    settings = AlertSettings()
    sensors = [kind for name, kind in SENSORS.items() if name in args.sensors]
    impossible: tuple[str, ...] = () if Pressure in sensors else NEED_A_MAT
    if sensors == [Pressure]:
        impossible = ("heart_rate",)
    scores = {kind: scoring.Score() for kind in scoring.TOLERANCES_S if kind not in impossible}
    for seed in range(args.seed, args.seed + args.nights):
        script = _incidents(seed) if args.incidents else Script.night(seed, args.hours)
        bed = VirtualBed(
            script, mat=args.mat, sensors=sensors, flaws=WORN if args.worn else Flaws()
        )
        results = stream_stages(stage_builder(only=STAGES), sensors, bed.blocks(script.duration_s))
        alerts = scoring.alerts_from(results, settings)
        truth = script.truth(np.arange(int(script.duration_s)) + 0.5)
        rates = {"heart_rate": truth.heart_rate, "breathing_rate": truth.breathing_rate}
        spans = scoring.true_spans(truth.occupancy, rates, script.events(), settings)
        notes = [f"seed {seed}: {len(alerts)} alerts"]
        for kind, score in scores.items():
            raised_s = [alert.raised_s for alert in alerts if alert.kind == kind]
            after_s = getattr(settings, kind).after_s
            errors = score.add(raised_s, spans[kind], after_s, scoring.TOLERANCES_S[kind])
            notes += [f"{kind} {error}" for error in errors]
        print("; ".join(notes), file=sys.stderr)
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
        script.at(600 + 1200 * index, stage=None, position=None, **{name: value})
        script.at(1200 + 1200 * index, stage=None, position=None, **usual)
    return script.event(6000, "apnea", 90).at(7400, "edge", stage="wake").at(7430, "empty")
