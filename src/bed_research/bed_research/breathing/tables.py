"""The tables of `smartbed evaluate breathing`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.results import BreathingRate
from bed_processing.breathing.auto.quality import WEIGHTS, quality, shipped_model
from bed_processing.breathing.auto.stage import AutoBreathing
from bed_processing.dsp.arrays import Floats
from bed_processing.pipeline import run_stages
from bed_processing.stages import stage_builder
from bed_research.breathing.cases import RECORDED, SEMI_SYNTHETIC, VARIATIONS, make_cases
from bed_research.breathing.unmarked import night_table, piezo_table
from bed_research.harness import Section
from bed_research.posture.datasets import Frames, read_sets
from bed_research.rates.calibration import Rows, left_out, rows_of
from bed_research.rates.methods import BREATHING
from bed_research.rates.nulls import null_inputs
from bed_research.rates.recordings import Case, read_takes, read_traces
from bed_research.rates.scores import Answers, Scores
from bed_research.rates.tables import (
    null_table,
    save_plot,
    score_tables,
    scored,
)
from bed_research.scoring.agreement import agreement_by_posture, agreement_table

INPUTS = ("recorded", "mat", "null", "variations", "calibration", "piezo", "nights")
_NULL_S = 300.0


def evaluate(
    data: Path, name: str, methods: Sequence[str], seed: int, plots: Path | None
) -> Iterator[Section]:
    """Yield the sections for one of `INPUTS`."""
    if name == "null":
        inputs = ((fault, block) for fault, _, block in null_inputs(_NULL_S, seed))
        yield Section("No breathing", null_table(BREATHING, inputs, methods))
    elif name == "piezo":
        yield Section("Piezo film", piezo_table(read_takes(data, "piezo_unlabelled"), methods))
    elif name == "nights":
        yield Section("Whole nights by auto", night_table(read_traces(data, "belt_nights", "")))
    else:
        yield from _marked(data, name, methods, seed, plots)


def _marked(
    data: Path, name: str, methods: Sequence[str], seed: int, plots: Path | None
) -> Iterator[Section]:
    traces = read_traces(data, "bidmc", "breath_times_s")
    imprints = [] if name == "recorded" else _imprints(data)

    def score(kind: str, method: str) -> Scores:
        return scored(BREATHING, make_cases(kind, traces, imprints, seed), method)

    if name == "calibration":
        kinds = (RECORDED, SEMI_SYNTHETIC, *VARIATIONS)
        found = [
            _rows(kind, it) for kind in kinds for it in make_cases(kind, traces, imprints, seed)
        ]
        yield from left_out(found, np.vectorize(quality, [float]), BREATHING.wrong_per_minute)
    elif name == "variations":
        for method in methods:
            rows = {kind: score(kind, method) for kind in VARIATIONS}
            yield from _report(f"modelled variations by {method}", rows, "Input", plots)
    else:
        kind = RECORDED if name == "recorded" else SEMI_SYNTHETIC
        yield from _report(kind, {it: score(kind, it) for it in methods}, "Method", plots)


def _rows(kind: str, case: Case) -> Rows:
    seen: dict[float, Floats] = {}

    def recorder(time_s: float, row: Sequence[float]) -> float:
        seen[time_s] = np.array(row)
        return shipped_model(time_s, row)

    before, after = stage_builder(only=("care", "posture")), stage_builder(only=["heart"])
    results = run_stages(lambda: [*before(), AutoBreathing(recorder), *after()], [case.block])
    return rows_of(kind, case, Answers.from_results(results, BreathingRate), seen, len(WEIGHTS))


def _imprints(data: Path) -> list[Frames]:
    people = [frames for frames in read_sets(data) if len(frames.lying().poses)]
    if not people:
        raise InputError(f"{data} holds no imprint of a lying person to make a mat from")
    return people


def _report(
    title: str, rows: dict[str, Scores], heading: str, plots: Path | None
) -> Iterator[Section]:
    agreements, shares = score_tables(BREATHING, rows, heading)
    yield Section(f"{title.capitalize()}: wrong and confident answers", shares)
    yield Section(title.capitalize(), agreements)
    first = next(iter(rows))
    if postures := agreement_by_posture(rows[first].pairs):
        yield Section(f"{first} by posture", agreement_table(postures, "Posture"))
    if plots:
        plots.mkdir(parents=True, exist_ok=True)
        save_plot(BREATHING, rows, plots / f"{title.replace(' ', '_')}.png")
