"""A small network over a sequence of epochs, run with NumPy alone.

The first layer describes each epoch. Fading means of that description, over the past and with
hindsight also over the future, join it in the second layer. Several members are averaged.
"""

from dataclasses import dataclass

import numpy as np

from bed_common.samples import Values

CLASSES = 3
# A network that tells depth has a fourth class, and its NREM is then light sleep alone.
WAKE, NREM, REM, DEEP = range(CLASSES + 1)
# The means fade over 45 s, 3 min and 12 min: an arousal, a waking, a bout of REM.
DECAYS: Values = np.exp(-1 / np.array([1.5, 6.0, 24.0], np.float32))
_STEPS = (1 - DECAYS)[:, None, None, None]
# Beyond this the slowest mean has faded to half a percent.
REACH_EPOCHS = 128
# In standard deviations: an artefact must not outweigh all else.
_LARGEST_INPUT = 4.0


@dataclass(frozen=True)
class Network:
    """Axis 0 of the weights and biases runs over the members."""

    centre: Values
    scale: Values
    first: Values
    first_bias: Values
    second: Values
    second_bias: Values
    last: Values
    last_bias: Values

    def describe(self, inputs: Values) -> Values:
        """Return the first layer, in shape (epochs, members, units)."""
        layer = standardized(inputs, self.centre, self.scale) @ self.first + self.first_bias
        described: Values = np.maximum(layer, 0).transpose(1, 0, 2)
        return described

    def decide(self, views: Values) -> Values:
        """Return probabilities from `views`, which has shape (views, epochs, members, units)."""
        _, epochs, members, _ = views.shape
        joined = views.transpose(2, 1, 0, 3).reshape(members, epochs, -1)
        layer = np.maximum(joined @ self.second + self.second_bias, 0)
        probabilities: Values = softmax(layer @ self.last + self.last_bias).mean(axis=0)
        return probabilities

    def run(self, inputs: Values, *, hindsight: bool) -> Values:
        """Return the probabilities of a whole sequence."""
        return self.decide(views_of(self.describe(inputs), hindsight=hindsight))


class LiveRun:
    """Gives what `Network.run` gives without hindsight, one epoch at a time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        members, _, units = network.first.shape
        self._views = np.zeros((1 + len(DECAYS), 1, members, units), np.float32)

    def step(self, inputs: Values) -> Values:
        """Take the new epoch, after those that it has not yet seen with their late results."""
        described = self._network.describe(inputs)
        means = self._views[1:]
        for earlier in described[:-1]:
            means += _STEPS * (earlier - means)
        self._views[0] = described[-1]
        return self._network.decide(self._views)


def standardized(inputs: Values, centre: Values, scale: Values) -> Values:
    """Return inputs of unit spread, in which an unknown one is the usual."""
    scores = np.minimum(np.maximum((inputs - centre) / scale, -_LARGEST_INPUT), _LARGEST_INPUT)
    return np.where(scores == scores, scores, np.float32(0))


def views_of(described: Values, *, hindsight: bool) -> Values:
    """Stack the values with their fading means along axis 0, the past's and then the future's."""
    views = [described[None], _faded(described)]
    if hindsight:
        views.append(_faded(described[::-1])[:, ::-1])
    return np.concatenate(views)


def softmax(logits: Values) -> Values:
    powers = np.exp(logits - logits.max(axis=-1, keepdims=True))
    probabilities: Values = powers / powers.sum(axis=-1, keepdims=True)
    return probabilities


def _faded(values: Values) -> Values:
    """Return the fading means of the rows before each row."""
    decays = DECAYS.reshape(-1, *[1] * values.ndim)
    means = np.zeros((len(DECAYS), *values.shape), np.float32)
    means[:, 1:] = (1 - decays) * values[:-1]
    # Each pass doubles the rows that a mean holds, which spares a loop over the epochs.
    held = 1
    while held < REACH_EPOCHS:
        for mean, decay in zip(means, DECAYS**held, strict=True):
            if decay > 1e-6:
                mean[held:] += decay * mean[:-held]
        held *= 2
    return means
