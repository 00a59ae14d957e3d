"""Carbonaro et al. (2021): 3 × 3 means of the trunk mat into one of five classifiers.

NumPy alone runs them; `bed_research.posture.carbonaro` fits them. Departures from the paper:

- The means are taken above the frame's floor and divided by its peak, where the paper takes raw
  counts, so that a model can be used on a mat of another gain.
- A larger mat is first cut to the 1.25 m × 0.75 m that the paper's mat covers.
- The network is fitted by L-BFGS, since scikit-learn has no scaled conjugate gradient.
- In the stage, presence and movement decide "empty" and "moving", which one frame shows poorly.
- The paper gives no kernel width, tree depth or number of trees; see the constants.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import PROFILES, Mat
from bed_common.samples import Values
from bed_processing.array_files import Arrays
from bed_processing.posture.network import LYING, softmax
from bed_processing.presence.grid import overlaps, size_m

Labels = NDArray[np.int64]

# Where a trunk mat begins, in m from the head end.
USUAL_WINDOW_TOP_M = 0.2
NEIGHBOURS = 5
# Common defaults for nine standardised features.
SVM_GAMMA = 1 / 9
TREE_DEPTH = 4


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
        shares = _RUN[self.method](self.arrays, scaled, len(self.arrays["poses"]))
        if lying:
            shares = shares * np.isin(self.arrays["poses"], LYING)
        return self.arrays["poses"][shares.argmax(axis=1)], shares.max(axis=1)


def _run_ann(arrays: Arrays, features: Values, classes: int) -> Values:
    hidden = np.tanh(features @ arrays["hidden"] + arrays["hidden_bias"])
    return softmax(hidden @ arrays["out"] + arrays["out_bias"])


def _squared_distances(features: Values, points: Values) -> Values:
    return np.asarray(((features[:, None] - points) ** 2).sum(axis=2))


def _run_knn(arrays: Arrays, features: Values, classes: int) -> Values:
    nearest = np.argsort(_squared_distances(features, arrays["points"]))[:, :NEIGHBOURS]
    return np.asarray(np.eye(classes, dtype=np.float32)[arrays["labels"][nearest]].mean(axis=1))


def _run_svm(arrays: Arrays, features: Values, classes: int) -> Values:
    kernel = np.exp(-SVM_GAMMA * _squared_distances(features, arrays["points"]))
    winners = np.where(
        kernel @ arrays["weights"] + arrays["bias"] > 0, *np.triu_indices(classes, 1)
    )
    return np.asarray(np.eye(classes, dtype=np.float32)[winners].sum(axis=1) / (classes - 1))


def _run_adaboost(arrays: Arrays, features: Values, classes: int) -> Values:
    nodes = np.tile(arrays["roots"], (len(features), 1))
    for _ in range(TREE_DEPTH):
        asked = np.take_along_axis(features, arrays["feature"][nodes], axis=1)
        nodes = arrays["children"][nodes, (asked > arrays["threshold"][nodes]).astype(int)]
    votes = arrays["say"] @ np.eye(classes)[arrays["label"][nodes]]
    return np.asarray(votes / arrays["say"].sum(), dtype=np.float32)


def _run_naive_bayes(arrays: Arrays, features: Values, classes: int) -> Values:
    scores = []
    for label, widths in enumerate(arrays["widths"]):
        points = arrays["points"][arrays["labels"] == label]
        density = np.exp(-0.5 * ((features[:, None] - points) / widths) ** 2).mean(axis=1) / widths
        scores.append(np.log(density + 1e-20).sum(axis=1) + np.log(len(points)))
    return softmax(np.transpose(scores))


_RUN = {
    "ann": _run_ann,
    "knn": _run_knn,
    "svm": _run_svm,
    "adaboost": _run_adaboost,
    "naive_bayes": _run_naive_bayes,
}
