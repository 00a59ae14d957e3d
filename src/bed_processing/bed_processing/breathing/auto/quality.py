"""The quality of a rate, from a logistic model of the chance that it is within 2 a minute."""

import math
from collections.abc import Callable, Sequence
from operator import mul

# For `predictors`, as `smartbed evaluate breathing --only calibration` prints them.
WEIGHTS = (5.895, -6.661, -1.829, -0.870)
# The odds of being right at which the quality is 0.5.
CONFIDENT_ODDS = 12.0

# Takes a row's time and predictors, and gives the log odds that it is right.
Model = Callable[[float, Sequence[float]], float]


def predictors(unevenness: float, depth_spread: float, over_noise: float) -> tuple[float, ...]:
    """The first two are log ratios, of the breaths' lengths and of their depths."""
    return 1.0, unevenness, depth_spread, math.log1p(1 / over_noise)


def shipped_model(time_s: float, row: Sequence[float]) -> float:
    return float(sum(map(mul, WEIGHTS, row)))


def quality(log_odds: float) -> float:
    # Tables show two decimals, and 0 means that there is no rate.
    return max(1 / (1 + CONFIDENT_ODDS * math.exp(-log_odds)), 0.01)
