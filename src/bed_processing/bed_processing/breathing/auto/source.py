"""One sensor's breathing wave while the person lies in one way."""

import math
from functools import cache

import numpy as np

from bed_common.samples import Block, GivenBreathing, Pressure, Strips, Values
from bed_processing.breathing.auto.channels import Weights, fit_weights
from bed_processing.breathing.auto.sensor import Batch
from bed_processing.breathing.auto.spectrum import GRID_HZ, top_for
from bed_processing.dsp.arrays import Floats, Mask, quantile

# The weights are learned from this much. Longer finds weaker breathing, and costs more.
_MEMORY_STEPS = 180 * GRID_HZ
# Up to this age the whole wave is made anew from an unfocused fit, for a quick first answer.
YOUNG_STEPS = 25 * GRID_HZ
_MIN_FIT_STEPS = 10 * GRID_HZ
# Breathing changes a cell in proportion to its load, but cells at the body's edge may also show it.
_UNLOADED_PRIOR = 0.15
# About half a chest, and the weight left to cells far from where breathing last showed.
_REGION_M = 0.12
_ELSEWHERE = 0.1
# A tremor waxes and wanes, and its peaks lie above its spread.
_ALIAS_MARGIN = 4.4


class Source:
    """Holds a sensor's recent steps and the weights of its channels.

    Once past its youth, each batch is summed with weights that were fitted before it came. Noise
    then stays noise, however many channels there are to choose from.
    """

    def __init__(self, block: Block) -> None:
        self.block = block
        self.rate_hz, self.top_hz = float(GRID_HZ), top_for(GRID_HZ)
        self.weights: Weights | None = None
        self.wave: Floats = np.zeros(0)
        self.valid: Mask = np.zeros(0, bool)
        self._steps: list[Values] = []
        self._latest: Batch | None = None

    def describe(self, block: Block, rate_hz: float) -> None:
        self.block, self.rate_hz, self.top_hz = block, rate_hz, top_for(rate_hz)

    def artefact_size(self, hz: float) -> float:
        """Return the amplitude up to which a rhythm at `hz` may come from sampling alone.

        The grid's average folds a tremor or a motor near 5 Hz among the breaths, much weakened.
        And a sensor with less noise than a count toggles its last digit at any pace.
        """
        if self._latest is None or self.weights is None:
            return 0.0
        weighted = self.weights.values * self._latest.vibration
        vibration = math.sqrt(weighted.dot(weighted))
        alias = _ALIAS_MARGIN * (hz / (GRID_HZ - hz)) ** 2 * vibration
        resolution = self._latest.resolution
        return max(alias, resolution / 2 if vibration < resolution < math.inf else 0.0)

    @property
    def load(self) -> float:
        """Return the level of a force sensor in the wave's unit; NaN for other sensors."""
        if self._latest is None or not isinstance(self.block, (Strips, GivenBreathing)):
            return math.nan
        return math.fsum(self._latest.level.tolist()) / math.sqrt(len(self._latest.level))

    def add(self, batch: Batch | None, usable: Mask) -> None:
        """Append the batch's steps where `usable`; None stands for a silent sensor."""
        if batch is None:
            valid = np.zeros(len(usable), bool)
            steps = np.zeros((len(usable), self.block.values[0].size), np.float32)
        else:
            self._latest, valid, steps = batch, batch.valid & usable, batch.steps
            if np.count_nonzero(valid) < len(valid):
                steps = steps * valid[:, None]
        wave = steps.dot(self.weights.values) if self.weights else np.zeros(len(usable))
        self._steps.append(steps)
        self.wave = np.concatenate((self.wave, wave))[-_MEMORY_STEPS:]
        self.valid = np.concatenate((self.valid, valid))[-_MEMORY_STEPS:]
        if len(self._steps) * len(steps) > 2 * _MEMORY_STEPS:
            self._steps = [np.concatenate(self._steps)[-_MEMORY_STEPS:]]

    def learn(self) -> None:
        """Fit the weights to all that is remembered."""
        lone = self.weights is not None and len(self.weights.values) == 1 and self.weights.values[0]
        if lone or self._latest is None or np.count_nonzero(self.valid) < _MIN_FIT_STEPS:
            return
        history = np.concatenate(self._steps)[-_MEMORY_STEPS:]
        self._steps = [history]
        steps = np.ascontiguousarray(history[len(history) % GRID_HZ :].T)
        prior = self._prior(self._latest.level)
        before = None if self.weights is None else self.weights.values
        if len(history) <= YOUNG_STEPS or before is None:
            self.weights = fit_weights(steps, prior, self.top_hz, before, focused=False)
            self.wave = (history @ self.weights.values).astype(np.float64)
            before = self.weights.values
        if len(history) > YOUNG_STEPS - 5 * GRID_HZ:
            self.weights = fit_weights(steps, prior, self.top_hz, before, focused=True)

    def _prior(self, level: Values) -> Values:
        # A capacitive mat shows breathing beside the body, where the distance changes.
        if not isinstance(self.block, Pressure) or np.isfinite(self.block.mat.covered_above):
            return np.ones_like(level)
        load = level - quantile(level, 0.2)
        prior = np.clip(load / max(quantile(load, 0.95), 1e-30), _UNLOADED_PRIOR, 1.0)
        if self.weights is None:
            return prior
        # Breathing cells lie together, so a cell is likelier where its neighbours showed it.
        mat = self.block.mat
        along, across = _blur(mat.rows, mat.length_m), _blur(mat.columns, mat.width_m)
        shown, expected = (
            (along @ cells.reshape(mat.rows, mat.columns) @ across).ravel()
            for cells in (self.weights.confidence * prior, prior**3)
        )
        region = shown / (expected + 0.3 * expected.max())
        return prior * np.sqrt(_ELSEWHERE + region / max(float(region.max()), 1e-30))


@cache
def _blur(cells: int, length_m: float) -> Values:
    apart_m = (np.arange(cells)[:, None] - np.arange(cells)) * length_m / cells
    return np.exp(-0.5 * (apart_m / _REGION_M) ** 2).astype(np.float32)
