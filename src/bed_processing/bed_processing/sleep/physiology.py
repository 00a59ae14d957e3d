"""What movement and breathing say of sleep, for models that could not learn it.

No public recording has both with scored sleep. These rules follow accepted physiology, their
weights are chosen and not fitted, and none of them is validated. They add to log-odds.
"""

import numpy as np

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.sleep.context import USUAL_EPOCHS, Context
from bed_processing.sleep.epochs import EPOCH_SECONDS
from bed_processing.sleep.measures import COLUMN
from bed_processing.sleep.network import CLASSES, REM, WAKE

# A sleeper's turn lasts a few seconds; moving for half an epoch is waking, nearly always.
_WAKE_PER_MOVING_S, _MOST_FROM_MOVING = 0.3, 6.0
# As in actigraphy, restless minutes around an epoch count too, beyond the share of one turn.
_RESTLESS_EPOCHS, _RESTLESS_ABOVE = 4, 0.04
_WAKE_PER_RESTLESS_SHARE, _MOST_FROM_RESTLESS = 25.0, 3.0
# Nobody sleeps straight after getting back into bed.
_RETURN_EPOCHS, _WAKE_AFTER_RETURN = (2, 6), 2.0
# Breathing is steadiest in NREM, and irregular in REM and waking. Per standard deviation:
_IRREGULAR_EPOCHS, _MOST_DEVIATIONS = 6, 1.5
_REM_PER_DEVIATION, _WAKE_PER_DEVIATION = 0.6, 0.3
# Without a heart rate, breathing has to tell REM alone.
_ALONE_FACTOR = 3.0
# Wake and REM are about a tenth and a third as common as NREM; it takes some ten minutes to fall
# asleep, and REM is rare in the first hour.
_PRIOR_WAKE, _WAKE_AT_FIRST, _FALLING_ASLEEP_EPOCHS = -2.3, 5.0, 25.0
_PRIOR_REM, _REM_AT_FIRST, _FIRST_CYCLE_EPOCHS = -1.1, -5.0, 80.0
# Deep sleep is the steadiest NREM, and its odds fall by the hour: from even to a tenth in 4 h.
_DEEP_PER_DEVIATION, _DEEP_PER_EPOCH = -1.0, -0.005


def prior(context: Context) -> Values:
    """Return the log-odds of someone of whom only the time in bed is known."""
    odds = np.zeros((len(context.own), CLASSES), np.float32)
    odds[:, WAKE] = _PRIOR_WAKE + _WAKE_AT_FIRST * np.exp(-context.elapsed / _FALLING_ASLEEP_EPOCHS)
    odds[:, REM] = _PRIOR_REM + _REM_AT_FIRST * np.exp(-context.elapsed / _FIRST_CYCLE_EPOCHS)
    return odds


def wake_from_movement(context: Context) -> Values:
    column = COLUMN["moving_share"]
    restless = context.means(context.measures[:, column], [_RESTLESS_EPOCHS])[:, 0]
    moving_s = EPOCH_SECONDS * context.own[:, column]
    own = np.minimum(np.fmax(_WAKE_PER_MOVING_S * moving_s, 0), _MOST_FROM_MOVING)
    around = np.fmax(_WAKE_PER_RESTLESS_SHARE * (restless - _RESTLESS_ABOVE), 0)
    odds: Values = (own + np.minimum(around, _MOST_FROM_RESTLESS)).astype(np.float32)
    return odds


def wake_from_exits(context: Context, empty_shares: Values) -> Values | float:
    if not empty_shares[-len(context.own) - max(_RETURN_EPOCHS) :].any():
        return 0.0
    near = context.means(empty_shares, _RETURN_EPOCHS) > 0.05
    odds: Values = (_WAKE_AFTER_RETURN * near.sum(axis=1)).astype(np.float32)
    return odds


def from_breathing(context: Context, alone: Mask) -> Values:
    """`alone` marks the epochs that no model has judged."""
    score = _irregular_breathing(context)
    odds = np.zeros((len(score), CLASSES), np.float32)
    odds[:, WAKE] = _WAKE_PER_DEVIATION * score
    odds[:, REM] = _REM_PER_DEVIATION * score * np.where(alone, _ALONE_FACTOR, 1.0)
    return odds


def deep_share(context: Context) -> Values:
    """Return the probability that NREM is deep, for epochs that no model has judged."""
    elapsed = np.minimum(context.elapsed, USUAL_EPOCHS)
    odds = _DEEP_PER_DEVIATION * _irregular_breathing(context) + _DEEP_PER_EPOCH * elapsed
    share: Values = (1 / (1 + np.exp(-odds))).astype(np.float32)
    return share


def _irregular_breathing(context: Context) -> Floats:
    column = COLUMN["breathing_spread"]
    recent = context.means(context.measures[:, column], [_IRREGULAR_EPOCHS])[:, 0]
    # Below a tenth, the changes of this logarithm are the estimator's noise.
    score = (recent - context.usual[:, column]) / (context.deviation[:, column] + 0.1)
    score[score != score] = 0
    limited: Floats = np.minimum(np.maximum(score, -_MOST_DEVIATIONS), _MOST_DEVIATIONS)
    return limited
