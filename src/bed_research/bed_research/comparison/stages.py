"""The agreement of the bed's sleep stages with scored ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, Hypnogram, Sleep
from bed_recording.psg.traces import Floats

Stages = NDArray[np.uint8]

SCORED = (Sleep.WAKE, Sleep.NREM, Sleep.REM)
ANSWERS = (*SCORED, Sleep.UNKNOWN)


@dataclass(frozen=True)
class StageMatch:
    """A stage for each epoch from both sides. Whoever is out of bed counts as awake."""

    bed: Stages
    scored: Stages

    def confusion(self) -> NDArray[np.int_]:
        """Return the epochs, in a row for each of `SCORED` and a column for each of `ANSWERS`."""
        bed, scored = (
            np.where(it == Sleep.OUT_OF_BED, Sleep.WAKE, it) for it in (self.bed, self.scored)
        )
        return np.array([[((scored == a) & (bed == b)).sum() for b in ANSWERS] for a in SCORED])

    def figures(self) -> dict[str, float]:
        """Score the epochs that both staged; `coverage` is their share of the scored ones."""
        confusion = self.confusion()
        both = confusion[:, : len(SCORED)]
        wake_or_sleep = np.add.reduceat(np.add.reduceat(both, [0, 1], 0), [0, 1], 1)
        epoch_min = EPOCH_S / 60 if both.any() else math.nan
        return {
            "epochs": int(confusion.sum()),
            "coverage": _share(both.sum(), confusion.sum()),
            "accuracy": _share(both.trace(), both.sum()),
            "kappa": kappa(both),
            "sleep_wake_kappa": kappa(wake_or_sleep),
            "scored_sleep_min": float(both[1:].sum()) * epoch_min,
            "bed_sleep_min": float(both[:, 1:].sum()) * epoch_min,
        }


def kappa(confusion: NDArray[np.int_]) -> float:
    """Return Cohen's kappa, or NaN where the scorer saw one class alone and it means nothing."""
    if np.count_nonzero(confusion.sum(axis=1)) < 2:
        return math.nan
    shares = confusion / confusion.sum()
    by_chance = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((shares.trace() - by_chance) / (1 - by_chance))


def stages_at(hypnogram: Hypnogram, times_s: Floats) -> Stages:
    padded = np.pad(hypnogram.stages, 1, constant_values=Sleep.UNKNOWN)
    epochs = ((times_s - hypnogram.time_s) // EPOCH_S).astype(int)
    return padded[(epochs + 1).clip(0, len(padded) - 1)]


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
