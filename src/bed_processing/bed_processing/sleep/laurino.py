"""Sleep staging after Laurino et al. 2020 (IEEE Access 8, section II-E).

Each epoch's means and variances of heart rate, breathing rate, movement, position and sound go
into bagged decision trees with four classes: out of bed, wake, NREM and REM.

Departures from the paper:
- Position is averaged as the number of its `Pose`; the paper does not print its own coding.
- The paper gives no size: there are 30 trees, whose leaves hold at least 0.1% of the epochs.
- A model uses only the features that its training data held, and a missing value is -1000.
- Where the mat knows, it decides whether the bed is empty. Public data has no empty bed to learn.
- An epoch in bed with none of the learned vitals is unknown.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Sleep
from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS
from bed_processing.sleep.judge import (
    REVISED_EPOCHS,
    Answers,
    Revision,
    occupancy_shares,
    overruled,
)
from bed_processing.sleep.measures import row_means

FEATURES = tuple(
    f"{signal}_{moment}"
    for moment in ("mean", "variance")
    for signal in ("heart", "breathing", "movement", "position", "sound")
)
CLASSES = (Sleep.OUT_OF_BED, Sleep.WAKE, Sleep.NREM, Sleep.REM)
_COLUMNS = [epochs.HEART, epochs.BREATHING, epochs.MOVEMENT, epochs.POSE, epochs.SOUND]
VITAL_FEATURES = 2
MISSING = -1000.0


def features(seconds: Values) -> Values:
    """Return the ten `FEATURES` of each epoch; NaN where unknown."""
    signals = seconds[:, _COLUMNS].T.reshape(len(_COLUMNS), -1, EPOCH_SECONDS)
    means = row_means(signals)
    variances = row_means((signals - means[..., None]) ** 2)
    # Sound is kept as a mean and a variance per second; the epoch's variance holds both.
    variances[-1] += row_means(seconds[:, epochs.SOUND_VARIANCE].reshape(-1, EPOCH_SECONDS))
    return np.concatenate([means, variances]).T


@dataclass(frozen=True)
class LaurinoModel:
    """The nodes of all trees in one table. A leaf is its own child; others' children come later."""

    learned: NDArray[np.bool_]
    roots: NDArray[np.int32]
    feature: NDArray[np.int8]
    threshold: Values
    children: NDArray[np.int32]
    votes: NDArray[np.uint8]
    method = "laurino"

    def judge(self) -> "LaurinoJudge":
        return LaurinoJudge(self)

    def probabilities(self, rows: Values) -> Values:
        """Return the share of each of the `CLASSES` for each row of features."""
        rows = np.where(rows == rows, rows, np.float32(MISSING))
        which = np.arange(len(rows))[:, None]
        nodes = np.tile(self.roots, (len(rows), 1))
        while True:
            above = rows[which, self.feature[nodes]] > self.threshold[nodes]
            nodes, parents = self.children[nodes, above.astype(np.intp)], nodes
            if (nodes == parents).all():
                votes = self.votes[nodes].sum(axis=1)
                shares: Values = (votes / votes.sum(axis=1, keepdims=True)).astype(np.float32)
                return shares


class LaurinoJudge:
    """The method has no context, so hindsight adds only the results that came late."""

    def __init__(self, model: LaurinoModel) -> None:
        self._model = model
        self._answers: deque[tuple[int, float]] = deque(maxlen=REVISED_EPOCHS)

    def step(self, seconds: Values) -> Answers:
        seconds = seconds[-2 * EPOCH_SECONDS :]
        rows, shares = features(seconds), occupancy_shares(seconds)
        # Missing vitals look like an empty bed to the trees, but a silent sensor is none.
        probabilities = self._model.probabilities(rows)[:, 1:]
        known = (np.isfinite(rows) & self._model.learned)[:, :VITAL_FEATURES].any(axis=1)
        known &= probabilities.any(axis=1)
        stages = np.where(known, Sleep.WAKE + probabilities.argmax(axis=1), Sleep.UNKNOWN)
        answers = stages.astype(np.uint8), probabilities.max(axis=1) * known
        stages, qualities = overruled(answers, shares)
        if self._answers:
            self._answers[-1] = stages[0], qualities[0]
        self._answers.append((stages[1], qualities[1]))
        return stages[1:], qualities[1:]

    def hindsight(self) -> Revision:
        answers = np.array(self._answers, np.float32).reshape(-1, 2)
        return answers[:, 0].astype(np.uint8), answers[:, 1], None
