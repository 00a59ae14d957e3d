"""Sets each epoch's measures against what is usual for this person in this sleep.

No absolute rate and no time of day is used, so age, drugs, the sensor and the bedtime drop out.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats, Mask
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
        known = measures == measures
        values = np.where(known, measures, 0).astype(np.float64)
        counts, sums, squares = (
            self._sums(part, USUAL_EPOCHS) for part in (known, values, values * values)
        )
        counts[counts == 0] = np.nan
        self.usual = sums / counts
        self.deviation = np.sqrt(np.maximum(squares / counts - self.usual**2, 0) + 1e-5)

    @cached_property
    def scores(self) -> Values:
        scores: Values = ((self.own - self.usual) / self.deviation).astype(np.float32)
        levels = self.own[:, _LEVEL : _TROUGH + 1] - self.usual[:, _LEVEL, None]
        # The floor keeps a very steady heart's noise from looking like a change.
        scale = 0.8 * self.deviation[:, _LEVEL, None] + 0.01
        scores[:, _LEVEL : _TROUGH + 1] = np.arcsinh(levels / scale)
        scores[:, _SHAPES] = self.own[:, _SHAPES]
        return scores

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

    def seen(self, columns: Sequence[int], reach: int) -> Mask:
        """Tell for each row and column whether it was known within `reach` epochs."""
        near = self.measures[-len(self.own) - reach :].take(columns, axis=1)
        return self._sums(near == near, reach) > 0

    def means(self, values: Values, reaches: Sequence[int]) -> Floats:
        """Return, for each reach, the mean of one value per epoch around each row."""
        values = values[-len(self.own) - max(reaches) :]
        known = values == values
        both = np.array([np.where(known, values, 0), known]).T
        sums, counts = np.array([self._sums(both, reach) for reach in reaches]).T
        counts[counts == 0] = np.nan
        means: Floats = sums / counts
        return means

    def _sums(self, values: Floats | Mask, reach: int) -> Floats:
        """Return the sums within `reach` of each row. `values` ends where the measures do."""
        if len(self.own) <= 2 and not self._hindsight:
            # Live, a product with each row's window is several times faster than running sums.
            values = values[-len(self.own) - reach :]
            return _windows(reach)[-len(self.own) :, -len(values) :] @ values
        rows = np.arange(len(values) - len(self.own), len(values))
        totals = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, dtype=np.float64, out=totals[1:])
        high = np.minimum(rows + reach * self._hindsight + 1, len(values))
        sums: Floats = totals[high] - totals[np.maximum(rows - reach, 0)]
        return sums


def input_count(groups: Sequence[str]) -> int:
    blank = np.full((1, len(COLUMN)), np.nan, np.float32)
    return int(Context(blank, 0, 0, hindsight=False).inputs(groups).shape[1])


@cache
def _windows(reach: int) -> Floats:
    """Return the weights of the last epochs in the sums of the last two."""
    windows = np.ones((2, reach + 2))
    windows[0, -1] = windows[1, 0] = 0
    return windows
