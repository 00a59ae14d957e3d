"""Fits the model behind the default method's `quality`, and tests it on people left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bed_processing.dsp.arrays import Floats
from bed_processing.heart.auto.detector import RATE_HZ, Detector
from bed_processing.heart.auto.quality import WEIGHTS, quality
from bed_processing.heart.sensors import SensorStage
from bed_processing.pipeline import run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import STAGES, stage_builder
from bed_research.harness import Section, progress
from bed_research.heart.variations import VARIATIONS, varied
from bed_research.rates.calibration import Rows, left_out, rows_of
from bed_research.rates.recordings import Take
from bed_research.rates.scores import WRONG_PER_MINUTE, Answers


def calibration(takes: list[Take]) -> Iterator[Section]:
    """Learn from each recording and one variation of it, and leave out one person at a time."""
    names = list(VARIATIONS)
    takes = takes + [
        replace(varied(take, names[index % len(names)]), group="variations")
        for index, take in enumerate(takes)
    ]
    yield from left_out([_rows(take) for take in takes], quality, WRONG_PER_MINUTE)


def _rows(take: Take) -> Rows:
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
    return rows_of(take.group, take.case(), Answers.from_results(results), seen, len(WEIGHTS))
