"""`smartbed analyze` on simulated nights."""

import argparse
import sys
from pathlib import Path

from benchmarks.measure import SMARTBED, Cost, Figures, cost_of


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


def by_hours(args: argparse.Namespace, folder: Path) -> Figures:
    short, long = _analyze(args.hours / 2, folder), _analyze(args.hours * 5, folder)
    yield f"{args.hours / 2:g} h", str(short)
    yield f"{args.hours * 5:g} h", str(long)
    time, memory = long.wall_s / short.wall_s, long.peak_mb / short.peak_mb
    yield "ten times the hours", f"{time:.1f}× the time, {memory:.2f}× the memory"
