"""Fits the model behind the default method's `quality`, and tests it on people left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bed_common.errors import InputError
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.auto.detector import RATE_HZ, Detector
from bed_processing.heart.auto.quality import WEIGHTS, quality
from bed_processing.heart.sensors import SensorStage
from bed_processing.pipeline import run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import STAGES, stage_builder
from bed_research.harness import Section, progress
from bed_research.heart.variations import VARIATIONS, varied
from bed_research.rates.recordings import Take
from bed_research.rates.scores import WRONG_PER_MINUTE, Answers, true_rates
from bed_research.rates.tables import CONFIDENT, percents
from bed_research.scoring.agreement import markdown_table

# A larger error is a wrong multiple of the rate. It is scored, but left out of the fit, since the
# predictors describe missed and extra beats.
MISCOUNT_PER_MINUTE = 25.0


def calibration(takes: list[Take]) -> Iterator[Section]:
    """Learn from each recording and one variation of it, and leave out one person at a time."""
    names = list(VARIATIONS)
    takes = takes + [
        replace(varied(take, names[index % len(names)]), group="variations")
        for index, take in enumerate(takes)
    ]
    found = [_rows(take) for take in takes]
    rows, errors = (np.concatenate(part) for part in zip(*found, strict=True))
    counts = [len(own) for _, own in found]
    people = np.repeat([take.person for take in takes], counts)
    groups = np.repeat([take.group for take in takes], counts)
    known, right = np.isfinite(errors), np.abs(errors) <= WRONG_PER_MINUTE
    teaching = np.abs(errors) <= MISCOUNT_PER_MINUTE
    qualities = np.zeros(len(errors))
    for person in np.unique(people):
        own, others = known & (people == person), teaching & (people != person)
        qualities[own] = quality(rows[own] @ _fit(rows[others], right[others]))
    lines, given = [], qualities > 0
    for group in np.unique(groups[known]):
        own, sure = groups == group, qualities >= CONFIDENT
        shares = [_share(sure[own]), _share(right[own & sure]), _share(right[own & given & ~sure])]
        lines.append([group, str(len(set(people[own]))), *percents(*shares)])
    headings = ("Data", "People", "Confident rows", "Of those, within 5", "Of the other rates")
    yield Section("Quality, each person left out", markdown_table(headings, lines))
    weights = _fit(rows[teaching], right[teaching])
    yield Section("Weights from everyone", ", ".join(f"{weight:.3f}" for weight in weights))


def _rows(take: Take) -> tuple[Floats, Floats]:
    """Return the predictors and the error of each row that has a reference."""
    progress(f"Reading {take.name} ({take.group}).")
    seen: dict[float, Floats] = {}

    class Recorder(Detector):
        def log_odds(self, times_s: Floats, rows: Floats) -> Floats:
            seen.update(zip(times_s.tolist(), rows, strict=True))
            # The model also learns from the rates that it would withhold.
            return np.full(len(rows), np.inf)

    earlier = stage_builder(ProcessingSettings(), STAGES["heart"])
    results = run_stages(
        lambda: [*earlier(), SensorStage("auto", Recorder, RATE_HZ)], [take.block()]
    )
    found = Answers.from_results(results)
    times_s, truth = found.rates.times_s, true_rates(take.truth, found)
    valid = (times_s >= take.valid_s[0]) & (times_s <= take.valid_s[1]) & np.isfinite(truth)
    rows = np.array([seen.get(time_s, np.zeros(len(WEIGHTS))) for time_s in times_s.tolist()])
    return rows[valid], (found.rates.per_minute - truth)[valid]


def _fit(rows: Floats, right: Mask) -> Floats:
    from sklearn.linear_model import LogisticRegression

    if right.all() or not right.any():
        raise InputError("calibration needs both right and wrong rates, from several people")
    model = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
    return np.asarray(model.fit(rows, right).coef_[0])


def _share(flags: Mask) -> float:
    return float(flags.mean()) if len(flags) else np.nan
