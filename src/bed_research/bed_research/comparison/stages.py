"""The agreement of the bed's sleep stages with scored ones."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, Sleep
from bed_recording.psg.traces import Floats
from bed_research.scoring.confusion import kappa, share
from bed_research.sleep.scoring import (
    SCORED,
    Confusion,
    DepthConfusion,
    Stages,
    awake_when_up,
    four_classes,
)
from bed_station.night.sleep_figures import LEAST_COVERAGE

ANSWERS = (*SCORED, Sleep.UNKNOWN)
NIGHT_FIGURES = {
    "total_sleep_min": "Total sleep, min",
    "efficiency_percent": "Sleep efficiency, %",
    "latency_min": "Sleep latency, min",
    "wake_after_onset_min": "Wake after onset, min",
}


@dataclass(frozen=True)
class StageMatch:
    """A stage for each epoch from both sides. Whoever is out of bed counts as awake."""

    bed: Stages
    scored: Stages

    def confusion(self) -> NDArray[np.int_]:
        """Return the epochs, in a row for each of `SCORED` and a column for each of `ANSWERS`."""
        matrix = Confusion()
        matrix.add(awake_when_up(self.scored), self.bed)
        return matrix.counts[np.ix_(SCORED, ANSWERS)]

    def figures(self) -> dict[str, float]:
        """Score the epochs that both staged; `coverage` is their share of the scored ones."""
        confusion = self.confusion()
        both = confusion[:, : len(SCORED)]
        wake_or_sleep = np.add.reduceat(np.add.reduceat(both, [0, 1], 0), [0, 1], 1)
        epoch_min = EPOCH_S / 60 if both.any() else math.nan
        return {
            "epochs": int(confusion.sum()),
            "coverage": share(both.sum(), confusion.sum()),
            "accuracy": share(both.trace(), both.sum()),
            "kappa": kappa(both),
            "sleep_wake_kappa": kappa(wake_or_sleep),
            "scored_sleep_min": float(both[1:].sum()) * epoch_min,
            "bed_sleep_min": float(both[:, 1:].sum()) * epoch_min,
        }


@dataclass(frozen=True)
class DepthMatch:
    """One of `FourStages` for each epoch from both sides."""

    bed: Stages
    scored: Stages

    @classmethod
    def of(cls, stages: StageMatch, bed: Stages, scored: Stages) -> Self:
        return cls(four_classes(stages.bed, bed), four_classes(stages.scored, scored))

    def figures(self) -> dict[str, Any]:
        (matrix := DepthConfusion()).count(self.scored, self.bed)
        # As in `StageMatch`: a row for each scored class, and a last column for unknown.
        counts = np.roll(matrix.counts[1:], -1, axis=1)
        both = counts[:, :-1]
        return {
            "coverage": share(both.sum(), counts.sum()),
            "accuracy": share(both.trace(), both.sum()),
            "kappa": kappa(both),
            "confusion": counts.tolist(),
        }


def night_figures(stages: Stages) -> dict[str, float]:
    """Return the figures of the epochs from lights off to lights on, as YASA defines them.

    An unknown epoch is neither sleep nor wake, and too many of them leave every figure unknown.
    """
    figures = dict.fromkeys(NIGHT_FIGURES, math.nan)
    if not len(stages) or (stages != Sleep.UNKNOWN).mean() < LEAST_COVERAGE:
        return figures
    asleep, epoch_min = np.flatnonzero(stages >= Sleep.NREM), EPOCH_S / 60
    figures["total_sleep_min"] = len(asleep) * epoch_min
    figures["efficiency_percent"] = 100 * len(asleep) / len(stages)
    if len(asleep):
        awake = awake_when_up(stages[asleep[0] : asleep[-1]]) == Sleep.WAKE
        figures["latency_min"] = float(asleep[0]) * epoch_min
        figures["wake_after_onset_min"] = float(awake.sum()) * epoch_min
    return figures


def epochs_at(values: Stages, start_s: float, times_s: Floats) -> Stages:
    """Return the value of the epoch that holds each time, or 0 outside them."""
    padded = np.pad(values, 1)
    epochs = ((times_s - start_s) // EPOCH_S).astype(int)
    return padded[(epochs + 1).clip(0, len(padded) - 1)]
