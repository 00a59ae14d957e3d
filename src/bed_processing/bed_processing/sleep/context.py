"""Sets each epoch's measures against what is usual for this person in this sleep.

No absolute rate and no time of day is used, so age, drugs, the sensor and the bedtime drop out.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Values
from bed_processing.sleep.measures import COLUMN, NAMES

# What is usual is learned from 4 h, well over two sleep cycles; with hindsight, from 4 h each way.
USUAL_EPOCHS = 480
# The heart rate is also set against these recent stretches, since it drifts through a night.
_TREND_EPOCHS = (4, 20, 80)
# Time since going to bed enters as decays of these lengths, which a long stay leaves at zero.
_SETTLING_EPOCHS = np.array([10.0, 40.0, 120.0, 400.0])
# A group counts as present for this long after its last measure.
_PRESENT_EPOCHS = 10
# The relative change of a rate from which inputs are compressed.
_CHANGE = 0.02
_LEVEL, _TROUGH = COLUMN["level"], COLUMN["trough"]
_SHAPES = slice(COLUMN["shape_0"], COLUMN["shape_5"] + 1)
_FIRSTS = {group: COLUMN[names[0]] for group, names in NAMES.items()}


class Context:
    """The inputs of the rows of `measures` from `first` on.

    `elapsed` counts the epochs in bed before row 0. Without `hindsight`, no row sees a later one.
    """

    def __init__(self, measures: Values, first: int, elapsed: int, *, hindsight: bool) -> None:
        self.measures, self._hindsight = measures, hindsight
        self._rows = np.arange(first, len(measures))
        self.own = measures[first:]
        self.elapsed = elapsed + self._rows
        with np.errstate(invalid="ignore", divide="ignore"):
            usual, squares = self._moments()
            deviation = np.sqrt(np.maximum(squares - usual**2, 0) + 1e-5)
            self.scores: Values = ((self.own - usual) / deviation).astype(np.float32)
        self.usual, self.deviation = usual, deviation
        levels = self.own[:, _LEVEL : _TROUGH + 1] - usual[:, _LEVEL, None]
        # The floor keeps a very steady heart's noise from looking like a change.
        scale = 0.8 * deviation[:, _LEVEL, None] + 0.01
        self.scores[:, _LEVEL : _TROUGH + 1] = np.arcsinh(levels / scale)
        self.scores[:, _SHAPES] = self.own[:, _SHAPES]

    def inputs(self, groups: Sequence[str]) -> Values:
        """Return the network's inputs for a model of those groups; NaN where unknown."""
        parts = [np.exp(-self.elapsed[:, None] / _SETTLING_EPOCHS)]
        for group in groups:
            first = _FIRSTS[group]
            parts.append(self.scores[:, first : first + len(NAMES[group])])
        parts.append(self.seen([_FIRSTS[group] for group in groups], _PRESENT_EPOCHS)[:, 1:])
        changing = [_FIRSTS[group] for group in groups if group in ("heart", "breathing")]
        changing += [COLUMN["breath_hz"]] if "beats" in groups else []
        change = (self.own - self.measures[np.maximum(self._rows - 1, 0)])[:, changing]
        parts += [np.arcsinh(change / _CHANGE), np.log(np.abs(change) + _CHANGE / 2)]
        if "heart" in groups:
            trends = self.means(self.measures[:, _LEVEL], _TREND_EPOCHS)
            parts += [np.arcsinh((self.own[:, [c]] - trends) / _CHANGE) for c in (_LEVEL, _TROUGH)]
        if "movement" in groups:
            parts.append(np.sqrt(self.own[:, [COLUMN["moving_share"]]]))
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def seen(self, columns: Sequence[int], reach: int) -> NDArray[np.bool_]:
        """Tell for each row and column whether it was known within `reach` epochs."""
        start = max(self._rows[0] - reach, 0)
        near = self.measures[start:, columns]
        low, high = self._bounds(reach)
        counts = _running(near == near)
        found: NDArray[np.bool_] = counts[high - start] > counts[low - start]
        return found

    def means(self, values: Values, reaches: Sequence[int]) -> NDArray[np.float64]:
        """Return, for each reach, the mean of one value per epoch around each row."""
        known = values == values
        sums, counts = _running(np.where(known, values, 0)), _running(known)
        low, high = self._bounds(np.array(reaches)[:, None])
        count = counts[high] - counts[low]
        means: NDArray[np.float64] = (sums[high] - sums[low]) / np.where(count > 0, count, np.nan)
        return means.T

    def _bounds(self, reach: int | NDArray[np.int_]) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        ahead = reach * self._hindsight
        high = np.minimum(self._rows + ahead + 1, len(self.measures))
        return np.maximum(self._rows - reach, 0), high

    def _moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        known = self.measures == self.measures
        values = np.where(known, self.measures, 0).astype(np.float64)
        low, high = self._bounds(USUAL_EPOCHS)
        if len(self._rows) <= 2:
            # Live, a product with each row's window is several times faster than running sums.
            epochs = np.arange(len(values))
            windows = ((epochs >= low[:, None]) & (epochs < high[:, None])).astype(np.float64)
            sums, squares, counts = (windows @ part for part in (values, values * values, known))
        else:
            totals = map(_running, (values, values * values, known))
            sums, squares, counts = (total[high] - total[low] for total in totals)
        return sums / counts, squares / counts


def input_count(groups: Sequence[str]) -> int:
    blank = np.full((1, len(COLUMN)), np.nan, np.float32)
    return int(Context(blank, 0, 0, hindsight=False).inputs(groups).shape[1])


def _running(values: NDArray[np.generic]) -> NDArray[np.float64]:
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=np.float64, out=totals[1:])
    return totals
