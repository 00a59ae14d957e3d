"""The pressure stage: one mean frame for each epoch, so that a station needs no other frames."""

from collections.abc import Sequence

import numpy as np

from bed_common.mats import Mat
from bed_common.results import EPOCH_S, MeanPressure, Occupancy, Presence
from bed_common.samples import Pressure, Values
from bed_common.topics import Sample
from bed_processing.stage import Stage, Tick

# Until the bed has been seen empty, this share of the cells is taken to bear nobody.
BARE_SHARE = 0.2


class PressureStage:
    def __init__(self) -> None:
        self._mat: Mat | None = None
        # A frame from each second of the epoch.
        self._occupied: list[Values] = []
        self._empty: list[Values] = []
        # The mattress and the cells' own offsets.
        self._bare: Values | None = None

    def step(self, tick: Tick) -> Sequence[Sample]:
        if Pressure not in tick.sensors:
            return ()
        block, presence = tick.get(Pressure), tick.latest(Presence)
        if block is not None and presence is not None and presence.state != Occupancy.UNKNOWN:
            if self._mat is None or block.values.shape[1:] != (self._mat.rows, self._mat.columns):
                self._occupied, self._empty, self._bare = [], [], None
            self._mat = block.mat
            frames = self._empty if presence.state == Occupancy.EMPTY else self._occupied
            frames.append(block.values[-1])
        return [] if tick.end_s % EPOCH_S else self._mean(tick.end_s - EPOCH_S)

    def finish(self) -> Sequence[Sample]:
        return []

    def _mean(self, start_s: float) -> list[Sample]:
        occupied, empty, mat = self._occupied, self._empty, self._mat
        self._occupied, self._empty = [], []
        if mat is None or not (occupied or empty):
            return []
        if occupied:
            mean = _mean_frame(occupied)
            known = np.isfinite(mean)
            if not known.any():
                return []
            floor = _bare_level(mean[known])
            bare = (
                floor if self._bare is None else np.where(np.isnan(self._bare), floor, self._bare)
            )
            load = np.maximum(mean - bare, 0) * len(occupied) / (len(occupied) + len(empty))
        else:
            # The lowest, so that a bag left on the bed hides no load later.
            mean = _mean_frame(empty)
            self._bare = mean if self._bare is None else np.fmin(self._bare, mean)
            load = np.zeros_like(mean)
        result = MeanPressure(time_s=start_s, span_s=EPOCH_S, values=load.astype(np.float32))
        result.length_m, result.width_m, result.unit = mat.length_m, mat.width_m, mat.unit
        return [result]


def _bare_level(cells: Values) -> float:
    # The same as np.quantile, in a tenth of its time.
    return float(np.interp(BARE_SHARE * (len(cells) - 1), np.arange(len(cells)), np.sort(cells)))


def _mean_frame(frames: list[Values]) -> Values:
    """Return each cell's mean, and NaN for a cell that failed meanwhile."""
    stack = np.array(frames)
    stack[np.isinf(stack)] = np.nan
    return np.asarray(stack.mean(axis=0))


def build(settings: object = None) -> Stage:
    """Return the stage that averages the mat's frames. It has no settings."""
    return PressureStage()
