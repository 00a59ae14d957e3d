"""Fits Carbonaro's five classifiers with scikit-learn, into arrays that NumPy alone runs."""

import warnings

import numpy as np
from sklearn.ensemble import AdaBoostClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from bed_common.samples import Values
from bed_processing.array_files import Arrays
from bed_processing.posture.carbonaro import SVM_GAMMA, TREE_DEPTH, Classifier, Labels

HIDDEN_UNITS = 10
# The paper gives neither; these are common defaults.
SVM_C = 10.0
TREES = 50


def fit(method: str, features: Values, poses: Labels) -> Classifier:
    """Fit the classifier of that name."""
    known, labels = np.unique(poses, return_inverse=True)
    mean, spread = features.mean(axis=0), features.std(axis=0) + np.float32(1e-6)
    arrays = _FIT[method]((features - mean) / spread, labels)
    return Classifier(method, {**arrays, "poses": known, "mean": mean, "spread": spread})


def _fit_ann(features: Values, labels: Labels) -> Arrays:
    network = MLPClassifier(
        (HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=0.1, max_iter=300, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(features, labels)
    (hidden, out), (hidden_bias, out_bias) = network.coefs_, network.intercepts_
    return {"hidden": hidden, "hidden_bias": hidden_bias, "out": out, "out_bias": out_bias}


def _fit_knn(features: Values, labels: Labels) -> Arrays:
    return {"points": features, "labels": labels}


def _fit_svm(features: Values, labels: Labels) -> Arrays:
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


def _fit_adaboost(features: Values, labels: Labels) -> Arrays:
    tree = DecisionTreeClassifier(max_depth=TREE_DEPTH)
    boosted = AdaBoostClassifier(tree, n_estimators=TREES, random_state=0)
    # Before 1.6 the default was SAMME.R, whose trees do not vote as the stage counts them.
    if boosted.get_params().get("algorithm") == "SAMME.R":
        boosted.set_params(algorithm="SAMME")
    boosted.fit(features, labels)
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


def _fit_naive_bayes(features: Values, labels: Labels) -> Arrays:
    groups = [features[labels == label] for label in np.unique(labels)]
    # Silverman's rule, kept from zero for a feature that never varies.
    widths = [np.maximum(1.06 * group.std(axis=0) * len(group) ** -0.2, 0.05) for group in groups]
    return {"points": features, "labels": labels, "widths": np.array(widths, dtype=np.float32)}


_FIT = {
    "ann": _fit_ann,
    "knn": _fit_knn,
    "svm": _fit_svm,
    "adaboost": _fit_adaboost,
    "naive_bayes": _fit_naive_bayes,
}
