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
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS, ScoredEpochs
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
_VITALS = 2
_MISSING = -1000.0
_TREES, _LEAST_LEAF_SHARE = 30, 0.001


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
        rows = np.where(rows == rows, rows, np.float32(_MISSING))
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
        known = (np.isfinite(rows) & self._model.learned)[:, :_VITALS].any(axis=1)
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


def fit_laurino(recordings: Sequence[ScoredEpochs], least_epochs: int, seed: int) -> LaurinoModel:
    """Learn from the features that are known in at least `least_epochs` scored epochs."""
    from sklearn.ensemble import RandomForestClassifier

    rows = np.concatenate([features(recording.seconds) for recording in recordings])
    stages = np.concatenate([recording.stages for recording in recordings])
    learned = np.isfinite(rows[stages >= Sleep.WAKE]).sum(axis=0) >= least_epochs
    if not learned[:_VITALS].any():
        raise InputError(too_few_vitals(least_epochs))
    seen = np.isfinite(rows[:, :_VITALS]).any(axis=1) | (stages == Sleep.OUT_OF_BED)
    kept = seen & (stages != Sleep.UNKNOWN)
    rows = np.where(np.isfinite(rows) & learned, rows, _MISSING)
    # With every feature open to every split, a random forest is plain bagging.
    forest = RandomForestClassifier(
        _TREES, max_features=None, min_samples_leaf=_LEAST_LEAF_SHARE, random_state=seed
    ).fit(rows[kept], stages[kept])
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        pairs = np.stack([tree.children_left, tree.children_right], axis=1)
        children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
    counts = np.concatenate([tree.value[:, 0] for tree in trees])
    votes = np.zeros((len(counts), len(CLASSES)), np.uint8)
    votes[:, forest.classes_ - CLASSES[0]] = np.round(255 * counts / counts.sum(axis=1)[:, None])
    return LaurinoModel(
        learned,
        roots.astype(np.int32),
        np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.int8),
        np.concatenate([tree.threshold for tree in trees]).astype(np.float32),
        np.concatenate(children).astype(np.int32),
        votes,
    )


def too_few_vitals(least_epochs: int) -> str:
    return (
        f"Fewer than {least_epochs} scored epochs have a heart or breathing rate; "
        "check that the hypnograms cover the recordings."
    )
