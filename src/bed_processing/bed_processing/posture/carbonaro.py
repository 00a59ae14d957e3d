"""Carbonaro et al. (2021): 3 × 3 means of the trunk mat into one of five classifiers.

scikit-learn fits them, and NumPy alone runs them. Departures from the paper:

- The means are taken above the frame's floor and divided by its peak, where the paper takes raw
  counts, so that a model can be used on a mat of another gain.
- A larger mat is first cut to the 1.25 m × 0.75 m that the paper's mat covers.
- The network is fitted by L-BFGS, since scikit-learn has no scaled conjugate gradient.
- In the stage, presence and movement decide "empty" and "moving", which one frame shows poorly.
- The paper gives no kernel width, tree depth or number of trees; see the constants.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import PROFILES, Mat
from bed_common.samples import Values
from bed_processing.posture.datasets import LYING, USUAL_WINDOW_TOP_M
from bed_processing.posture.network import softmax
from bed_processing.presence.grid import overlaps, size_m

Arrays = dict[str, NDArray[Any]]
Labels = NDArray[np.int64]

HIDDEN_UNITS = 10
NEIGHBOURS = 5
# Common defaults for nine standardised features.
SVM_GAMMA, SVM_C = 1 / 9, 10.0
TREES, TREE_DEPTH = 50, 4


def nine_means(frames: Values, mat: Mat) -> Values:
    """Return the paper's features, in shape (n, 9), of frames without unknown cells."""
    (length_m, width_m), pisa = size_m(mat), PROFILES["pisa"]
    long_m, wide_m = min(length_m, pisa.length_m), min(width_m, pisa.width_m)
    top_m = min(USUAL_WINDOW_TOP_M, length_m - long_m)
    along = overlaps(frames.shape[1], length_m, top_m, long_m / 3, 3)
    across = overlaps(frames.shape[2], width_m, (width_m - wide_m) / 2, wide_m / 3, 3)
    floor, peak = np.quantile(frames, (0.2, 0.95), axis=(1, 2), keepdims=True)
    load = np.clip((frames - floor) / np.maximum(peak - floor, 1e-20), 0, 3)
    return np.asarray(along @ load @ across.T, dtype=np.float32).reshape(len(frames), 9)


@dataclass(frozen=True, eq=False)
class Classifier:
    """One of the five, fitted. `arrays["poses"]` holds the `Pose` of each of its classes."""

    method: str
    arrays: Arrays

    def predict(self, features: Values, lying: bool = False) -> tuple[Labels, Values]:
        """Return each row's pose, and the share of the classifier's belief or votes for it.

        With `lying`, the person is known to lie still, so only the four postures can win.
        """
        scaled = ((features - self.arrays["mean"]) / self.arrays["spread"]).astype(np.float32)
        shares = METHODS[self.method][1](self.arrays, scaled, len(self.arrays["poses"]))
        if lying:
            shares = shares * np.isin(self.arrays["poses"], LYING)
        return self.arrays["poses"][shares.argmax(axis=1)], shares.max(axis=1)


def fit(method: str, features: Values, poses: Labels) -> Classifier:
    """Fit the classifier of that name."""
    known, labels = np.unique(poses, return_inverse=True)
    mean, spread = features.mean(axis=0), features.std(axis=0) + np.float32(1e-6)
    arrays = METHODS[method][0]((features - mean) / spread, labels)
    return Classifier(method, {**arrays, "poses": known, "mean": mean, "spread": spread})


def _fit_ann(features: Values, labels: Labels) -> Arrays:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier(
        (HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=0.1, max_iter=300, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(features, labels)
    (hidden, out), (hidden_bias, out_bias) = network.coefs_, network.intercepts_
    return {"hidden": hidden, "hidden_bias": hidden_bias, "out": out, "out_bias": out_bias}


def _run_ann(arrays: Arrays, features: Values, classes: int) -> Values:
    hidden = np.tanh(features @ arrays["hidden"] + arrays["hidden_bias"])
    return softmax(hidden @ arrays["out"] + arrays["out_bias"])


def _squared_distances(features: Values, points: Values) -> Values:
    return np.asarray(((features[:, None] - points) ** 2).sum(axis=2))


def _fit_knn(features: Values, labels: Labels) -> Arrays:
    return {"points": features, "labels": labels}


def _run_knn(arrays: Arrays, features: Values, classes: int) -> Values:
    nearest = np.argsort(_squared_distances(features, arrays["points"]))[:, :NEIGHBOURS]
    return np.asarray(np.eye(classes, dtype=np.float32)[arrays["labels"][nearest]].mean(axis=1))


def _fit_svm(features: Values, labels: Labels) -> Arrays:
    from sklearn.svm import SVC

    svm = SVC(C=SVM_C, gamma=SVM_GAMMA).fit(features, labels)
    owners = np.repeat(np.arange(len(svm.n_support_)), svm.n_support_)
    pairs = np.transpose(np.triu_indices(len(svm.n_support_), 1))
    # One column for each pair of classes, from libsvm's packed layout.
    weights = [
        (owners == first) * svm.dual_coef_[second - 1] + (owners == second) * svm.dual_coef_[first]
        for first, second in pairs
    ]
    return {
        "points": svm.support_vectors_.astype(np.float32),
        "weights": np.transpose(weights).astype(np.float32),
        "bias": svm.intercept_,
    }


def _run_svm(arrays: Arrays, features: Values, classes: int) -> Values:
    kernel = np.exp(-SVM_GAMMA * _squared_distances(features, arrays["points"]))
    winners = np.where(
        kernel @ arrays["weights"] + arrays["bias"] > 0, *np.triu_indices(classes, 1)
    )
    return np.asarray(np.eye(classes, dtype=np.float32)[winners].sum(axis=1) / (classes - 1))


def _fit_adaboost(features: Values, labels: Labels) -> Arrays:
    from sklearn.ensemble import AdaBoostClassifier
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_depth=TREE_DEPTH)
    boosted = AdaBoostClassifier(tree, n_estimators=TREES, random_state=0).fit(features, labels)
    trees = [estimator.tree_ for estimator in boosted.estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees])[:-1]
    children = []
    for root, tree in zip(roots, trees, strict=True):
        # A leaf leads to itself, so that every walk can take the same number of steps.
        both = np.stack([tree.children_left, tree.children_right], axis=1)
        children.append(root + np.where(both < 0, np.arange(tree.node_count)[:, None], both))
    return {
        "roots": roots,
        "children": np.concatenate(children),
        "feature": np.concatenate([tree.feature.clip(0) for tree in trees]),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "label": np.concatenate([tree.value[:, 0].argmax(axis=1) for tree in trees]),
        "say": boosted.estimator_weights_[: len(trees)],
    }


def _run_adaboost(arrays: Arrays, features: Values, classes: int) -> Values:
    nodes = np.tile(arrays["roots"], (len(features), 1))
    for _ in range(TREE_DEPTH):
        asked = np.take_along_axis(features, arrays["feature"][nodes], axis=1)
        nodes = arrays["children"][nodes, (asked > arrays["threshold"][nodes]).astype(int)]
    votes = arrays["say"] @ np.eye(classes)[arrays["label"][nodes]]
    return np.asarray(votes / arrays["say"].sum(), dtype=np.float32)


def _fit_naive_bayes(features: Values, labels: Labels) -> Arrays:
    groups = [features[labels == label] for label in np.unique(labels)]
    # Silverman's rule, kept from zero for a feature that never varies.
    widths = [np.maximum(1.06 * group.std(axis=0) * len(group) ** -0.2, 0.05) for group in groups]
    return {"points": features, "labels": labels, "widths": np.array(widths, dtype=np.float32)}


def _run_naive_bayes(arrays: Arrays, features: Values, classes: int) -> Values:
    scores = []
    for label, widths in enumerate(arrays["widths"]):
        points = arrays["points"][arrays["labels"] == label]
        density = np.exp(-0.5 * ((features[:, None] - points) / widths) ** 2).mean(axis=1) / widths
        scores.append(np.log(density + 1e-20).sum(axis=1) + np.log(len(points)))
    return softmax(np.transpose(scores))


METHODS: dict[
    str, tuple[Callable[[Values, Labels], Arrays], Callable[[Arrays, Values, int], Values]]
] = {
    "ann": (_fit_ann, _run_ann),
    "knn": (_fit_knn, _run_knn),
    "svm": (_fit_svm, _run_svm),
    "adaboost": (_fit_adaboost, _run_adaboost),
    "naive_bayes": (_fit_naive_bayes, _run_naive_bayes),
}
