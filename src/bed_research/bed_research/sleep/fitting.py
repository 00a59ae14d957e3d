"""Fits a `Network` by gradient descent. It is small enough to need no framework."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bed_common.samples import Values
from bed_processing.sleep.network import DECAYS, Network, softmax, standardized, views_of

# With a few dozen people to learn from, larger layers and longer training scored no better.
STEPS, _LEAST_STEPS = 900, 40
_FIRST_UNITS, _SECOND_UNITS = 16, 24
_STRETCHES, _STRETCH_EPOCHS = 8, 160
# Epochs this near the cut end of a stretch lack their context, and are not learned from.
_EDGE_EPOCHS = 24
# Blank epochs between recordings, so that none is context to the next.
_APART_EPOCHS = 60
_LEARNING_RATE = 0.01
# Whole stretches lose inputs or have them offset, as with another sensor or person.
_DROPPED_SHARE, _OFFSET, _NOISE = 0.1, 0.15, 0.3


@dataclass(frozen=True)
class Example:
    """A recording's inputs, and each epoch's weight, which is 0 if unscored.

    `targets` is 1 for each class that the epoch may be: NREM of unknown depth is light or deep.
    """

    inputs: Values
    targets: Values
    weights: Values


@dataclass(frozen=True)
class Recipe:
    """How a network is trained. It takes `length` times the steps that are asked for."""

    members: int
    length: float
    weight_decay: float
    hindsight: bool = True


def fit_network(
    examples: Sequence[Example], recipe: Recipe, steps: int, rng: np.random.Generator
) -> Network:
    every = np.ma.masked_invalid(np.concatenate([example.inputs for example in examples]))
    centre = every.mean(axis=0).filled(0).astype(np.float32)
    spread = every.std(axis=0).filled(0)
    # An input that never varied was never learned, and must count for nothing later.
    scale = np.where(spread > 1e-4, spread, np.inf).astype(np.float32)
    tape = _Tape(
        _joined([standardized(example.inputs, centre, scale) for example in examples]),
        _joined([example.targets for example in examples]),
        _joined([example.weights for example in examples]),
        _joined([np.ones_like(example.weights) for example in examples]),
    )
    steps = max(round(recipe.length * steps), min(steps, _LEAST_STEPS))
    members = [_fit_member(tape, recipe, steps, rng) for _ in range(recipe.members)]
    return Network(centre, scale, *(np.stack(part) for part in zip(*members, strict=True)))


@dataclass(frozen=True)
class _Tape:
    """All recordings end to end."""

    inputs: Values
    targets: Values
    weights: Values
    recorded: Values


def _joined(parts: Sequence[Values]) -> Values:
    blank = np.zeros((_APART_EPOCHS, *parts[0].shape[1:]), np.float32)
    return np.concatenate([blank, *(piece for part in parts for piece in (part, blank)), blank])


def _fit_member(tape: _Tape, recipe: Recipe, steps: int, rng: np.random.Generator) -> list[Values]:
    inputs, hindsight = tape.inputs.shape[1], recipe.hindsight
    views = 1 + len(DECAYS) * (1 + hindsight)
    parameters: list[Values] = []
    for rows, columns in (
        (inputs, _FIRST_UNITS),
        (views * _FIRST_UNITS, _SECOND_UNITS),
        (_SECOND_UNITS, tape.targets.shape[1]),
    ):
        weights = rng.standard_normal((rows, columns), np.float32) / np.float32(rows**0.5)
        parameters += [weights, np.zeros((1, columns), np.float32)]
    # The fading means of a stretch as one matrix, whose transpose carries the gradient back.
    pooling = views_of(np.eye(_STRETCH_EPOCHS, dtype=np.float32), hindsight=hindsight)
    pooling = np.where(pooling > 1e-6, pooling, 0)[1:].reshape(-1, _STRETCH_EPOCHS)
    inner = np.ones((_STRETCH_EPOCHS, 1), np.float32)
    inner[:_EDGE_EPOCHS] = 0
    inner[-_EDGE_EPOCHS:] = not hindsight
    noise = _NOISE * rng.standard_normal((4 * _STRETCH_EPOCHS, _STRETCHES, inputs), np.float32)
    momenta = [np.zeros_like(parameter) for parameter in parameters]
    spreads = [np.zeros_like(parameter) for parameter in parameters]
    for step in range(steps):
        starts = rng.integers(len(tape.inputs) - _STRETCH_EPOCHS, size=_STRETCHES)
        rows_at = starts + np.arange(_STRETCH_EPOCHS)[:, None]
        kept = rng.random((_STRETCHES, inputs)) > _DROPPED_SHARE
        batch = tape.inputs[rows_at] * (kept / (1 - _DROPPED_SHARE)).astype(np.float32)
        batch += noise[rng.integers(3 * _STRETCH_EPOCHS) :][:_STRETCH_EPOCHS]
        batch += _OFFSET * rng.standard_normal((_STRETCHES, inputs), np.float32)
        gradients = _gradients(
            parameters,
            pooling,
            _Tape(
                batch, tape.targets[rows_at], tape.weights[rows_at] * inner, tape.recorded[rows_at]
            ),
            recipe.weight_decay,
        )
        # Adam, at a rate that falls to zero.
        rate = _LEARNING_RATE * (1 - step / steps)
        for parameter, gradient, momentum, spread in zip(
            parameters, gradients, momenta, spreads, strict=True
        ):
            momentum += 0.1 * (gradient - momentum)
            spread += 0.01 * (gradient * gradient - spread)
            parameter -= rate * momentum / (np.sqrt(spread / (1 - 0.99 ** (step + 1))) + 1e-7)
    return parameters


def _gradients(
    parameters: Sequence[Values], pooling: Values, batch: _Tape, decay: float
) -> list[Values]:
    """Return the gradients of the weighted cross-entropy. The batch is (epochs, stretches, …)."""
    first, first_bias, second, second_bias, last, last_bias = parameters
    rows = batch.weights.size
    second_by_view = second.reshape(-1, _FIRST_UNITS, _SECOND_UNITS)
    inputs = batch.inputs.reshape(rows, -1)
    described = np.maximum(inputs @ first + first_bias, 0) * batch.recorded.reshape(rows, 1)
    faded = pooling @ described.reshape(_STRETCH_EPOCHS, -1)
    views = np.concatenate([described[None], faded.reshape(-1, rows, _FIRST_UNITS)])
    layer = np.maximum((views @ second_by_view).sum(axis=0) + second_bias, 0)
    probabilities = softmax(layer @ last + last_bias)
    allowed = (probabilities + np.float32(1e-9)) * batch.targets.reshape(rows, -1)
    errors = probabilities - allowed / (allowed.sum(axis=1, keepdims=True) + np.float32(1e-20))

    errors *= batch.weights.reshape(rows, 1) / (batch.weights.sum() + np.float32(1))
    at_layer = (errors @ last.T) * (layer > 0)
    at_views = at_layer @ second_by_view.transpose(0, 2, 1)
    through_means = pooling.T @ at_views[1:].reshape(len(pooling), -1)
    at_described = (at_views[0] + through_means.reshape(rows, -1)) * (described > 0)
    return [
        inputs.T @ at_described + decay * first,
        at_described.sum(axis=0),
        (views.transpose(0, 2, 1) @ at_layer).reshape(second.shape) + decay * second,
        at_layer.sum(axis=0),
        layer.T @ errors + decay * last,
        errors.sum(axis=0),
    ]
