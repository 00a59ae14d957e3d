"""Agreement between estimated and scored stages, epoch by epoch."""

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Depth, Labelled, Sleep
from bed_research.scoring.confusion import ConfusionMatrix, recall

Stages = NDArray[np.uint8]
SCORED = (Sleep.WAKE, Sleep.NREM, Sleep.REM)
DEEP_NAMES = (Depth.DEEP, Depth.N3)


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


class FourStages(Labelled):
    UNKNOWN = 0
    WAKE = 1
    LIGHT = 2
    DEEP = 3
    REM = 4


class DepthConfusion(ConfusionMatrix):
    """The same with light and deep sleep. NREM without a depth is unknown."""

    classes = FourStages

    def add(self, scored: Stages, depths: Stages, answers: Stages, answered_depths: Stages) -> None:
        true, found = four_classes(scored, depths), four_classes(answers, answered_depths)
        counted = (true != FourStages.UNKNOWN) & (scored != Sleep.OUT_OF_BED)
        self.count(true[counted], found[counted])


def four_classes(stages: Stages, depths: Stages) -> Stages:
    nrem = (stages == Sleep.NREM) & (depths != Depth.UNKNOWN)
    classes = {
        FourStages.WAKE: awake_when_up(stages) == Sleep.WAKE,
        FourStages.DEEP: nrem & np.isin(depths, DEEP_NAMES),
        FourStages.LIGHT: nrem,
        FourStages.REM: stages == Sleep.REM,
    }
    return np.select(list(classes.values()), list(classes), FourStages.UNKNOWN).astype(np.uint8)


def awake_when_up(stages: Stages) -> Stages:
    """Return the stages as a polysomnogram would have them."""
    return np.where(stages == Sleep.OUT_OF_BED, np.uint8(Sleep.WAKE), stages)
