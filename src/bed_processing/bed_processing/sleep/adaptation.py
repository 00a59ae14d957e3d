"""Learns from one night what its own beats look like in each stage.

How heart rate variability changes with the stage differs between people, even in direction. So the
networks' answers serve as soft labels for a linear discriminant of this night's beats, whose
evidence joins theirs. Nothing is kept from one night to the next.
"""

import numpy as np

from bed_common.samples import Values
from bed_processing.sleep.context import Context
from bed_processing.sleep.network import softmax
from bed_processing.sleep.surroundings import smoothed_beats

# Less than an hour of beats shows too few stages to learn from.
_LEAST_EPOCHS = 120
# The discriminant echoes its labels, so its evidence counts for less than it claims.
_WEIGHT, _ROUNDS = 0.55, 2
# A rare stage's mean is drawn towards the night's by this many epochs, and the covariance towards
# independence by this much.
_PRIOR_EPOCHS, _RIDGE = 10.0, 0.5


def adapted(odds: Values, context: Context) -> Values:
    """Return probabilities from the networks' log-odds and from this night's beats."""
    probabilities = softmax(odds)
    beats = smoothed_beats(context)
    known = np.isfinite(beats).all(axis=1)
    if known.sum() < _LEAST_EPOCHS:
        return probabilities
    beats = beats[known] - beats[known].mean(axis=0)
    # The floor keeps a measure that hardly varies from counting.
    beats /= beats.std(axis=0) + np.float32(0.01)
    for _ in range(_ROUNDS):
        evidence = _discriminant(beats, probabilities[known])
        probabilities[known] = softmax(odds[known] + _WEIGHT * evidence)
    return probabilities


def _discriminant(values: Values, probabilities: Values) -> Values:
    """Return each row's log-likelihood of each class, but for a term that they share."""
    # Squaring lets the sure epochs teach most.
    labels = probabilities**2 / (probabilities**2).sum(axis=1, keepdims=True)
    means = labels.T @ values / (labels.sum(axis=0)[:, None] + _PRIOR_EPOCHS)
    residuals = values - labels @ means
    covariance = residuals.T @ residuals / len(values) + _RIDGE * np.eye(values.shape[1])
    weights = np.linalg.solve(covariance, means.T)
    evidence: Values = (values @ weights - (means.T * weights).sum(axis=0) / 2).astype(np.float32)
    return evidence
