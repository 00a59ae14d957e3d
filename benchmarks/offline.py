"""`smartbed analyze` on simulated nights, and on a real one."""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import SMARTBED, Cost, Figures, cost_of

BELT_NIGHTS = Path(__file__).resolve().parents[2] / "shared/data/breathing/belt_nights"
# Each process takes seconds, so the best of a few runs is steadier than one.
RUNS = 3


def _analyze(hours: float, folder: Path) -> Cost:
    bag, sensors = folder / f"night_{hours * 3600:.0f}", "pressure,accelerometers"
    cost_of(*SMARTBED, "simulate", "--out", bag, "--hours", hours, "--sensors", sensors)
    return cost_of(*SMARTBED, "analyze", bag, "--out", folder / "out")


def beside_neurokit(args: argparse.Namespace, folder: Path) -> Figures:
    ours = _analyze(args.hours, folder)
    yield f"smartbed analyze, {args.hours:g} h", str(ours)
    neurokit = (sys.executable, "-m", "benchmarks.neurokit_night", folder / "channels.npz")
    cost_of(*neurokit, args.hours)
    theirs = cost_of(*neurokit)
    yield "NeuroKit2 rsp_process and ecg_process", str(theirs)
    yield "speed beside NeuroKit2", f"{theirs.wall_s / ours.wall_s:.1f}×"


def belt_beside_neurokit(args: argparse.Namespace, folder: Path) -> Figures:
    """Like for like: both read the first real night of one breathing channel from one table."""
    nights = sorted(BELT_NIGHTS.glob("*.npz"))
    if not nights:
        yield "skipped", "the public recordings are not in ../shared/data"
        return
    night, table = np.load(nights[0]), folder / "belt.csv"
    wave, rate_hz = night["resp"], float(night["resp_sample_hz"])
    rows = np.column_stack([np.arange(len(wave)) / rate_hz, wave])
    np.savetxt(table, rows, "%.10g", ",", header="time_s,breathing", comments="")
    commands = (
        (*SMARTBED, "analyze", table, "--signal", "breathing", "--out", folder / "out"),
        (sys.executable, "-m", "benchmarks.neurokit_belt", table, rate_hz),
    )
    runs = [[cost_of(*command) for command in commands] for _ in range(RUNS)]
    ours, theirs = (min(costs, key=lambda cost: cost.wall_s) for costs in zip(*runs, strict=True))
    yield f"smartbed analyze, {len(wave) / rate_hz / 3600:.1f} h of a belt", str(ours)
    yield "NeuroKit2 rsp_process, method biosppy", str(theirs)
    yield "speed beside NeuroKit2", f"{theirs.wall_s / ours.wall_s:.2f}×"


def by_hours(args: argparse.Namespace, folder: Path) -> Figures:
    short, long = _analyze(args.hours / 2, folder), _analyze(args.hours * 5, folder)
    yield f"{args.hours / 2:g} h", str(short)
    yield f"{args.hours * 5:g} h", str(long)
    time, memory = long.wall_s / short.wall_s, long.peak_mb / short.peak_mb
    yield "ten times the hours", f"{time:.1f}× the time, {memory:.2f}× the memory"
