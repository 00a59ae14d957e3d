"""The inputs of hindsight: each epoch's measures beside those of the minutes around it.

Quantiles tell a lasting irregularity, as in REM, from the single surges of NREM, which a mean
confuses. They are set against the hour around the epoch, since a heart rate drifts through a night.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bed_common.samples import Values
from bed_processing.sleep.context import Context
from bed_processing.sleep.measures import COLUMN, NAMES, RATE_FLOOR

_RANKED = [COLUMN[name] for name in ("level", "trough", "spread", "step", "drift", "surge")]
_BEATS = [COLUMN[name] for name in NAMES["beats"]]
_BREATHING = [COLUMN[name] for name in NAMES["breathing"]]
# Every fourth epoch of an hour gives its quantiles as well as all do, at a quarter of the cost.
_HOUR = np.arange(-60, 61, 4)
_TWO_HOURS = 2 * _HOUR


def rate_inputs(context: Context, groups: Sequence[str]) -> Values:
    """Return the inputs from all those groups but the beats."""
    parts = [context.inputs([group for group in groups if group != "beats"])]
    if "heart" in groups:
        scores, level = context.scores[:, _RANKED], context.own[:, [COLUMN["level"]]]
        parts += [*_ranges(scores), _around(scores, np.array([-2, -1, 1, 2]))]
        parts.append(_irregularity(level))
    if "breathing" in groups:
        parts += _ranges(context.scores[:, _BREATHING])
    return _joined(parts)


def beat_inputs(context: Context) -> Values:
    """Return the beats' measures, two also as they are: an apnea patient's differ all night."""
    own = context.own
    pace = own[:, [COLUMN["breath_hz"]]]
    change = np.log(0.01 + np.abs(pace - _around(pace, np.array([-1]))[..., 0]))
    balance = own[:, [COLUMN["slow_power"]]] - own[:, [COLUMN["breath_power"]]]
    derived = np.concatenate([change, balance], axis=1)
    derived -= _mean_around(derived, _TWO_HOURS)
    scores = np.concatenate([context.scores[:, _BEATS], derived], axis=1)
    return _joined([*_means(scores), own[:, [COLUMN["breath_peak"], COLUMN["breath_jitter"]]]])


def smoothed_beats(context: Context) -> Values:
    """Return the beats' measures as means over the five epochs around each."""
    return _mean_around(context.scores[:, _BEATS], _within(2))


def _ranges(scores: Values) -> list[Values]:
    """Return the range of the 5 and the 10 min around each epoch, and its height over the least."""
    low, usual = np.split(_quantiles(scores, _HOUR, (0.1, 0.5)), 2, axis=2)
    near = _quantiles(scores, _within(4), (0, 0.5, 1))
    middle = near[:, :2, 1]
    return [
        near - usual,
        _quantiles(scores, _within(10), (0.2, 0.8)) - usual,
        near[..., 1:2] - low,
        middle - _quantiles(middle, _within(15), (0,))[..., 0],
    ]


def _irregularity(level: Values) -> Values:
    """Return how much the rate usually moves from epoch to epoch, without its largest moves."""
    before, middle = _around(level, np.array([-1])), _quantiles(level, _within(5), (0.5,))
    moves = np.abs(level - np.concatenate([before, middle], axis=1)[..., 0])
    usual = [_quantiles(moves, _within(5), (0.5, 0.8)), _quantiles(moves, _within(12), (0.5,))]
    sizes = np.log(RATE_FLOOR + _joined(usual))
    return sizes - _mean_around(sizes, _TWO_HOURS)


def _means(scores: Values) -> list[Values]:
    # A spectrum ends with its epoch, so the next one also describes that epoch.
    usual = _mean_around(scores, _TWO_HOURS)
    means = [_mean_around(scores, _within(reach) + 1) - usual for reach in (2, 6)]
    return [_around(scores, np.array([0, 1])), *means]


def _within(reach: int) -> np.typing.NDArray[np.int_]:
    return np.arange(-reach, reach + 1)


def _around(values: Values, offsets: np.typing.NDArray[np.int_]) -> Values:
    """Return the rows at those offsets, in shape (rows, columns, offsets); NaN beyond the ends."""
    reach = int(np.abs(offsets).max())
    padded = np.full((len(values) + 2 * reach, values.shape[1]), np.nan, np.float32)
    padded[reach : reach + len(values)] = values
    shifted = sliding_window_view(padded, len(values), axis=0).transpose(0, 2, 1)
    around: Values = shifted[offsets + reach]
    return around.transpose(1, 2, 0)


def _mean_around(values: Values, offsets: np.typing.NDArray[np.int_]) -> Values:
    around = _around(values, offsets)
    known = around == around
    counts = known.sum(axis=2, dtype=np.float32)
    means: Values = np.where(known, around, 0).sum(axis=2) / np.where(counts > 0, counts, np.nan)
    return means


def _quantiles(
    values: Values, offsets: np.typing.NDArray[np.int_], shares: Sequence[float]
) -> Values:
    """Return quantiles of the known values at those offsets. Far faster than nanquantile."""
    ordered = np.sort(_around(values, offsets), axis=2)
    last = np.maximum(np.count_nonzero(ordered == ordered, axis=2, keepdims=True) - 1, 0)
    return np.take_along_axis(ordered, (last * np.array(shares) + 0.5).astype(np.intp), axis=2)


def _joined(parts: Sequence[Values]) -> Values:
    return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1, dtype=np.float32)
