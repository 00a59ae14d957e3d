"""One sensor over all spells: its batches, its jolts, and whether it has stuck."""

from collections import deque

import numpy as np

from bed_common.samples import Block, GivenBreathing, Pressure, Values
from bed_processing.breathing.auto.grid import GRID_HZ, Batch, Mask, Resampler
from bed_processing.breathing.auto.spectrum import quantile

# A bed sensor under a living body never holds still for this long, not even in an apnea.
_STUCK_STEPS = 7 * GRID_HZ
# A second with this many times the activity of the livelier recent ones is a movement. Sighs and
# the gasps after an apnea stay below it.
_JOLT = 6.0
_LIVELY = 0.9
_ACTIVITY_S = 180
_MIN_ACTIVITY_S = 10
# The body lies anew when this share of its imprint has gone elsewhere.
_TURNED_SHARE = 0.25


class Sensor:
    def __init__(self, first: Block) -> None:
        self.resampler = Resampler(first)
        self._activity: deque[float] = deque(maxlen=_ACTIVITY_S)
        self._flat_steps = 0
        self._level: Values | None = None
        self._imprint: Values | None = None

    def take(self, start_s: float, seconds: int) -> tuple[Batch | None, Mask]:
        """Return the batch, None if the sensor was silent, and the seconds that held a jolt."""
        batch = self.resampler.take(start_s, seconds * GRID_HZ)
        jolts = np.zeros(seconds, bool)
        # A file's breathing wave may be flat in a pause, and its deepest breaths are huge.
        if batch is None or isinstance(self.resampler.latest, GivenBreathing):
            return batch, jolts
        self._level = batch.level
        change = np.abs(batch.steps).sum(axis=1)
        if change.all():
            self._flat_steps = 0
        else:
            self._mark_stuck(batch, change > 0)
        activity = change.reshape(seconds, GRID_HZ).sum(axis=1)
        if len(self._activity) >= _MIN_ACTIVITY_S:
            jolts = activity > _JOLT * quantile(np.array(self._activity), _LIVELY)
        self._activity.extend(activity[activity > 0].tolist())
        return batch, jolts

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
