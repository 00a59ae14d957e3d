"""Fits the bagged trees of Laurino's sleep staging."""

from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_processing.sleep.epochs import ScoredEpochs
from bed_processing.sleep.laurino import CLASSES, MISSING, VITAL_FEATURES, LaurinoModel, features

_TREES, _LEAST_LEAF_SHARE = 30, 0.001


def fit_laurino(recordings: Sequence[ScoredEpochs], least_epochs: int, seed: int) -> LaurinoModel:
    """Learn from the features that are known in at least `least_epochs` scored epochs."""
    rows = np.concatenate([features(recording.seconds) for recording in recordings])
    stages = np.concatenate([recording.stages for recording in recordings])
    learned = np.isfinite(rows[stages >= Sleep.WAKE]).sum(axis=0) >= least_epochs
    if not learned[:VITAL_FEATURES].any():
        raise InputError(too_few_vitals(least_epochs))
    seen = np.isfinite(rows[:, :VITAL_FEATURES]).any(axis=1) | (stages == Sleep.OUT_OF_BED)
    kept = seen & (stages != Sleep.UNKNOWN)
    rows = np.where(np.isfinite(rows) & learned, rows, MISSING)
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
