"""Agreement between estimated and scored stages, epoch by epoch."""

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Sleep
from bed_research.scoring.confusion import ConfusionMatrix, recall

Stages = NDArray[np.uint8]
SCORED = (Sleep.WAKE, Sleep.NREM, Sleep.REM)


class Confusion(ConfusionMatrix):
    """Only epochs scored as wake, NREM or REM count. Whoever is out of bed is awake."""

    classes = Sleep
    epochs = ConfusionMatrix.total

    def add(self, scored: Stages, answers: Stages) -> None:
        counted = scored >= Sleep.WAKE
        self.count(scored[counted], awake_when_up(answers[counted]))

    def recall(self, stage: Sleep) -> float:
        return recall(self.counts, stage)

    def precision(self, stage: Sleep) -> float:
        return recall(self.counts.T, stage)


def awake_when_up(stages: Stages) -> Stages:
    """Return the stages as a polysomnogram would have them."""
    return np.where(stages == Sleep.OUT_OF_BED, np.uint8(Sleep.WAKE), stages)
