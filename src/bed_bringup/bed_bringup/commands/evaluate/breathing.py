"""Score the breathing methods on real traces, a semi-synthetic mat and inputs without breathing."""

import argparse
import importlib.util
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bed_bringup.arguments import within
from bed_common.errors import InputError
from bed_common.samples import Block
from bed_processing.breathing.settings import METHODS, BreathingSettings, SarteschiSettings
from bed_processing.posture.datasets import Frames, read_sets
from bed_research.breathing.baseline import PIPELINES, neurokit_rates
from bed_research.breathing.cases import (
    RECORDED,
    SEMI_SYNTHETIC,
    VARIATIONS,
    make_cases,
)
from bed_research.breathing.nulls import null_inputs
from bed_research.breathing.recordings import rate_series, read_traces, run_method
from bed_research.scoring.agreement import (
    agreement,
    agreement_by_posture,
    agreement_table,
    markdown_table,
)
from bed_research.scoring.plots import bland_altman
from bed_research.scoring.windows import Pairs, RateSeries

INPUTS = ("recorded", "mat", "null", "variations")
SETTINGS = {name: BreathingSettings(name) for name in METHODS} | {
    "sarteschi-binary": BreathingSettings("sarteschi", SarteschiSettings(criteria="binary")),
    "sarteschi-modwt": BreathingSettings("sarteschi", SarteschiSettings(denoising="modwt")),
}
NULL_S = 300.0
Estimator = Callable[[Block], RateSeries]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, help="a folder that holds breathing/bidmc/*.npz and posture/<set>/*.npz"
    )
    parser.add_argument(
        "--method", action="append", choices=(*SETTINGS, *PIPELINES), help="score only this one"
    )
    parser.add_argument(
        "--input",
        action="append",
        choices=INPUTS,
        help="score only on this; variations, of sensor and pace, are left out unless named",
    )
    parser.add_argument("--seed", type=within(int, 0, 10**6), default=0, help="of made-up parts")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="write Bland-Altman plots here")


def run(args: argparse.Namespace) -> None:
    methods, inputs = _estimators(args.method), args.input or INPUTS[:-1]
    traces = read_traces(args.data, "bidmc", "breath_times_s") if {*inputs} != {"null"} else []
    imprints = _imprints(args.data) if {"mat", "variations"} & {*inputs} else []
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)

    def pairs(kind: str, estimate: Estimator) -> Pairs:
        cases = make_cases(kind, traces, imprints, args.seed)
        return Pairs.join([case.pairs(estimate(case.block)) for case in cases])

    for name, kind in (("recorded", RECORDED), ("mat", SEMI_SYNTHETIC)):
        if name in inputs:
            rows = {method: pairs(kind, estimate) for method, estimate in methods.items()}
            _report(kind, rows, "Method", args.plots)
    if "null" in inputs:
        _show("no breathing: share of rows with a rate", _null_table(methods, args.seed))
    for method, estimate in methods.items() if "variations" in inputs else ():
        rows = {kind: pairs(kind, estimate) for kind in VARIATIONS}
        _report(f"modelled variations by {method}", rows, "Input", args.plots)


def _estimators(names: Sequence[str] | None) -> dict[str, Estimator]:
    def staged(settings: BreathingSettings) -> Estimator:
        return lambda block: rate_series(run_method(settings, block))

    known = {name: staged(settings) for name, settings in SETTINGS.items()}
    if importlib.util.find_spec("neurokit2"):
        known |= {name: partial(neurokit_rates, way) for name, way in PIPELINES.items()}
    elif names is None:
        print("NeuroKit2 is not installed, and is left out.", file=sys.stderr)
    elif PIPELINES.keys() & names:
        raise InputError("NeuroKit2 is not installed; pip install neurokit2")
    return {name: known[name] for name in names or known}


def _imprints(data: Path) -> list[Frames]:
    people = [frames for frames in read_sets(data) if len(frames.lying().poses)]
    if not people:
        raise InputError(f"{data} holds no imprint of a lying person to make a mat from")
    return people


def _report(title: str, rows: Mapping[str, Pairs], heading: str, plots: Path | None) -> None:
    _show(title, agreement_table({name: agreement(pairs) for name, pairs in rows.items()}, heading))
    first = next(iter(rows))
    if postures := agreement_by_posture(rows[first]):
        _show(f"{title}: {first} by posture", agreement_table(postures, "Posture"))
    if plots:
        bland_altman(rows, "breaths/min").savefig(plots / f"{title.replace(' ', '_')}.png")


def _null_table(methods: Mapping[str, Estimator], seed: int) -> str:
    shares: dict[str, list[list[float]]] = defaultdict(list)
    for fault, _, block in null_inputs(NULL_S, seed):
        answers = (estimate(block).per_minute for estimate in methods.values())
        shares[fault].append([float(np.isfinite(rates).mean()) for rates in answers])
    shares["all"] = [row for rows in shares.values() for row in rows]
    lines = (
        [fault, *(f"{share:.1%}" for share in np.mean(rows, axis=0))]
        for fault, rows in shares.items()
    )
    return markdown_table(["Input", *methods], lines)


def _show(title: str, table: str) -> None:
    print(f"## {title[0].upper()}{title[1:]}\n\n{table}\n", flush=True)
