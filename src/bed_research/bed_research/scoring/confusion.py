"""The confusion matrix of postures and of sleep stages."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Labelled
from bed_research.scoring.agreement import markdown_table

Counts = NDArray[np.int64]


@dataclass
class ConfusionMatrix:
    """Counts by true class (rows) and by answer (columns). A subclass names the `classes`.

    Class 0 is "unknown". It is a wrong answer, so that no figure gains from silence.
    """

    classes: ClassVar[type[Labelled]]
    counts: Counts = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        if not self.counts.size:
            self.counts = np.zeros((len(self.classes),) * 2, np.int64)

    def count(self, true: NDArray[Any], answers: NDArray[Any]) -> None:
        np.add.at(self.counts, (true, answers), 1)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def accuracy(self) -> float:
        return share(np.trace(self.counts), self.total)

    @property
    def coverage(self) -> float:
        return 1 - share(self.counts[:, 0].sum(), self.total)

    @property
    def kappa(self) -> float:
        return kappa(self.counts)

    def table(self) -> str:
        """Return the classes that occur, as Markdown."""
        answers = [it for it in self.classes if self.counts[:, it].any() or self.counts[it].any()]
        rows = [
            [true.label, *(str(self.counts[true, answer]) for answer in answers)]
            for true in self.classes
            if self.counts[true].any()
        ]
        return markdown_table(["True \\ answered", *(answer.label for answer in answers)], rows)


def recall(counts: Counts, which: int) -> float:
    return share(counts[which, which], counts[which].sum())


def kappa(counts: Counts) -> float:
    """Return Cohen's kappa, or NaN where the truth has one class alone and it means nothing."""
    if np.count_nonzero(counts.sum(axis=1)) < 2:
        return math.nan
    shares = counts / counts.sum()
    by_chance = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((shares.trace() - by_chance) / (1 - by_chance))


def share(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
