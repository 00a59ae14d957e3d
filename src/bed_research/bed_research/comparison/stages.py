"""The agreement of the bed's sleep stages with scored ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, Hypnogram, Sleep
from bed_recording.psg.traces import Floats
from bed_research.scoring.confusion import kappa, share
from bed_research.sleep.scoring import SCORED, Confusion, Stages, awake_when_up

ANSWERS = (*SCORED, Sleep.UNKNOWN)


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


def stages_at(hypnogram: Hypnogram, times_s: Floats) -> Stages:
    padded = np.pad(hypnogram.stages, 1, constant_values=Sleep.UNKNOWN)
    epochs = ((times_s - hypnogram.time_s) // EPOCH_S).astype(int)
    return padded[(epochs + 1).clip(0, len(padded) - 1)]
