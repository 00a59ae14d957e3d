"""Agreement between estimated and scored stages, epoch by epoch."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Sleep
from bed_research.scoring.agreement import markdown_table

Stages = NDArray[np.uint8]
SCORED = (Sleep.WAKE, Sleep.NREM, Sleep.REM)


@dataclass
class Confusion:
    """Counts epochs by scored stage (rows) and by answer (columns), both as `Sleep` values.

    Only epochs scored as wake, NREM or REM count. An unknown answer is a wrong one, so that no
    figure gains from silence. Whoever is out of bed is awake, as a polysomnogram would have it.
    """

    counts: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((len(Sleep), len(Sleep)), np.int64)
    )

    def add(self, scored: Stages, answers: Stages) -> None:
        counted = scored >= Sleep.WAKE
        answers = np.where(answers == Sleep.OUT_OF_BED, Sleep.WAKE, answers)
        np.add.at(self.counts, (scored[counted], answers[counted]), 1)

    @property
    def epochs(self) -> int:
        return int(self.counts.sum())

    @property
    def coverage(self) -> float:
        return 1 - _share(self.counts[:, Sleep.UNKNOWN].sum(), self.epochs)

    @property
    def accuracy(self) -> float:
        return _share(np.trace(self.counts), self.epochs)

    @property
    def kappa(self) -> float:
        """Return Cohen's kappa."""
        chance = _share(self.counts.sum(axis=0) @ self.counts.sum(axis=1), self.epochs**2)
        return _share(self.accuracy - chance, 1 - chance)

    def recall(self, stage: Sleep) -> float:
        return _share(self.counts[stage, stage], self.counts[stage].sum())

    def precision(self, stage: Sleep) -> float:
        return _share(self.counts[stage, stage], self.counts[:, stage].sum())

    def table(self) -> str:
        answers = (*SCORED, Sleep.UNKNOWN)
        return markdown_table(
            ["Scored, answered", *(answer.label for answer in answers)],
            ([row.label, *(str(self.counts[row, column]) for column in answers)] for row in SCORED),
        )


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
