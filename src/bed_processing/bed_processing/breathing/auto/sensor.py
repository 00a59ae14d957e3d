"""A sensor's batches, whether it has stuck, and whether the body has turned."""

import math
from dataclasses import dataclass

import numpy as np

from bed_common.samples import Block, GivenBreathing, Pressure, Values
from bed_processing.breathing.auto.spectrum import GRID_HZ
from bed_processing.dsp.arrays import Mask, mean_weights, quantile
from bed_processing.dsp.resampling import LARGEST_VALUE, Grid, Resampler

# Samples needed on each side of a grid point: two, at the slowest rate of 1 Hz.
MARGIN_S = 2
# A gap of a second hides at most part of a breath.
_GRID = Grid(GRID_HZ, bridged_s=1.0, overlap_s=MARGIN_S + 1, despiked=True)
# A bed sensor under a living body never holds still for this long, not even in an apnea.
_STUCK_STEPS = 7 * GRID_HZ
# The body lies anew when this share of its imprint has gone elsewhere.
_TURNED_SHARE = 0.25


@dataclass(slots=True)
class Batch:
    """A sensor on the grid. `steps` has the change of each channel since the last grid point.

    Steps can be zeroed where the sensor is silent or the person moves, and their sum then joins
    the pieces without a jump. `vibration` is each channel's spread within the latest second,
    and `resolution` the smallest change that the sensor has shown.
    """

    steps: Values
    valid: Mask
    level: Values
    vibration: Values
    resolution: float


class Sensor:
    def __init__(self, first: Block) -> None:
        self.resampler, self.shape = Resampler(first, _GRID), first.values.shape[1:]
        self._flat_steps = 0
        self._resolution = math.inf
        self._level: Values | None = None
        self._imprint: Values | None = None

    def take(self, start_s: float, seconds: int) -> Batch | None:
        """Return the batch, or None if the sensor was silent."""
        # One point more at the front, from which the first step is measured.
        grid = self.resampler.read(start_s - 1 / GRID_HZ, seconds * GRID_HZ + 1)
        if grid is None:
            return None
        steps, valid = grid.values[1:] - grid.values[:-1], np.ones(seconds * GRID_HZ, bool)
        if np.count_nonzero(grid.valid) < grid.valid.size:
            known = grid.valid[1:] & grid.valid[:-1]
            steps, valid = steps * known, np.asarray(known.any(axis=1))
        latest = self.resampler.latest
        vibration = self._vibration(latest.values.reshape(len(latest), -1))
        batch = Batch(steps, valid, grid.offset + grid.values[-1], vibration, self._resolution)
        # A file's breathing wave may be flat in an apnea.
        if isinstance(latest, GivenBreathing):
            return batch
        self._level = batch.level
        change = np.abs(steps).dot(mean_weights(steps.shape[1]))
        if np.count_nonzero(change) == len(change):
            self._flat_steps = 0
        else:
            self._mark_stuck(batch, change > 0)
        return batch

    def _vibration(self, samples: Values) -> Values:
        """Return each channel's spread, and note the smallest change."""
        sane = np.abs(samples) < LARGEST_VALUE
        if np.count_nonzero(sane) < sane.size:
            samples = np.where(sane.all(axis=0), samples, np.float32(0))
        sizes = np.abs(samples[1:] - samples[:-1])
        if len(sizes := sizes[sizes > 0]):
            self._resolution = min(self._resolution, sizes.item(sizes.argmin()))
        mean, apart = mean_weights(len(samples)), samples - samples[0]
        apart -= mean.dot(apart)
        return np.asarray(np.sqrt(mean.dot(apart * apart)))

    def _mark_stuck(self, batch: Batch, changed: Mask) -> None:
        for index, moved in enumerate(changed.tolist()):
            self._flat_steps = 0 if moved else self._flat_steps + 1
            if self._flat_steps >= _STUCK_STEPS:
                batch.valid[index] = False

    def settle(self) -> None:
        """Take the next imprint as the way that the person now lies."""
        self._imprint = None

    def has_turned(self) -> bool:
        """Tell whether a mat's imprint is no longer the one it settled on."""
        if self._level is None or not isinstance(self.resampler.latest, Pressure):
            return False
        load = np.maximum(self._level - quantile(self._level, 0.2), 0.0)
        if self._imprint is None:
            self._imprint = load
        return bool(
            np.abs(load - self._imprint).sum() > _TURNED_SHARE * (load + self._imprint).sum()
        )
