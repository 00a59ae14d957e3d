"""Agreement over a group, where each subject may give many measurements.

The limits of agreement come from the variance between and within subjects, and their intervals
from the method of variance estimates recovery (MOVER). The tests check them against YASA's.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from bed_research.scoring.agreement import LIMIT_DEVIATIONS
from bed_research.scoring.windows import Floats

CONFIDENCE = 0.95
_TAILS = np.array([1 + CONFIDENCE, 1 - CONFIDENCE]) / 2


class Estimate(NamedTuple):
    """A figure with its confidence interval. Too few subjects leave either NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


@dataclass(frozen=True)
class GroupAgreement:
    """Differences are bed minus reference.

    `slope` and `intercept` give the bias as a line in the reference. `scatter_slope` is that of the
    distance from this line, which is not 0 where the limits should widen or narrow.
    """

    subjects: int
    pairs: int
    bed_mean: float = math.nan
    reference_mean: float = math.nan
    mae: float = math.nan
    bias: Estimate = Estimate()
    lower_limit: Estimate = Estimate()
    upper_limit: Estimate = Estimate()
    slope: Estimate = Estimate()
    intercept: float = math.nan
    scatter_slope: Estimate = Estimate()


def group_agreement(bed: Floats, reference: Floats, subjects: NDArray[Any]) -> GroupAgreement:
    """Compare the pairs in which both sides are known."""
    both = np.isfinite(bed) & np.isfinite(reference)
    if not both.any():
        return GroupAgreement(0, 0)
    bed, reference = bed[both], reference[both]
    owners, differences = np.unique(subjects[both], return_inverse=True)[1], bed - reference
    slope, intercept = _line(reference, differences, owners)
    distances = np.abs(differences - intercept - slope.value * reference)
    return GroupAgreement(
        int(owners.max()) + 1,
        len(bed),
        float(bed.mean()),
        float(reference.mean()),
        float(np.abs(differences).mean()),
        *_bias_and_limits(differences, owners),
        slope,
        intercept,
        _line(reference, distances, owners)[0],
    )


def mean_of_subjects(values: Floats) -> Estimate:
    """Return the mean of the known values, one for each subject."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return Estimate(*known.tolist())
    return _around(known.mean(), known.std(ddof=1) / math.sqrt(len(known)), len(known) - 1)


def _around(value: float, error: float, freedom: int) -> Estimate:
    reach = stats.t.ppf(_TAILS[0], freedom) * error if freedom > 0 else math.nan
    return Estimate(float(value), float(value - reach), float(value + reach))


def _bias_and_limits(
    differences: Floats, owners: NDArray[np.intp]
) -> tuple[Estimate, Estimate, Estimate]:
    counts, total, mean = np.bincount(owners), len(owners), float(differences.mean())
    people = len(counts)
    if people in (1, total):
        deviation = differences.std(ddof=1) if total > 1 else math.nan
        error, reach = deviation / math.sqrt(total), LIMIT_DEVIATIONS * deviation
        lower, upper = (
            _around(mean + it, math.sqrt(3) * error, people - 1) for it in (-reach, reach)
        )
        return _around(mean, error, people - 1), lower, upper
    # A one-way analysis of variance parts the variance between subjects from that within them.
    means = np.bincount(owners, differences) / counts
    freedoms = np.array([people - 1, total - people])
    sums = [counts @ (means - mean) ** 2, ((differences - means[owners]) ** 2).sum()]
    squares, usual_count = sums / freedoms, (total - counts @ counts / total) / (people - 1)
    between, within = max(0.0, (squares[0] - squares[1]) / usual_count), squares[1]
    bias = _around(
        mean, math.sqrt(between * (counts @ counts) + within * total) / total, people - 1
    )
    parts = squares * [1 / usual_count, 1 - 1 / usual_count]
    below, above = (
        math.hypot(*(parts * (freedoms / stats.chi2.ppf(tail, freedoms) - 1))) for tail in _TAILS
    )
    reach, least, most = (
        LIMIT_DEVIATIONS * math.sqrt(max(0.0, between + within + change))
        for change in (0.0, -below, above)
    )
    inward, outward = (math.hypot(bias.high - mean, it - reach) for it in (least, most))
    low, high = mean - reach, mean + reach
    return (
        bias,
        Estimate(low, low - outward, low + inward),
        Estimate(high, high - inward, high + outward),
    )


def _line(x: Floats, y: Floats, owners: NDArray[np.intp]) -> tuple[Estimate, float]:
    """Return the least-squares slope and intercept. With repeats, the error is cluster-robust."""
    total, people, centred = len(x), int(owners.max()) + 1, x - x.mean()
    if total < 3 or not np.ptp(x) > 0 or np.isnan(y).any():
        return Estimate(), math.nan
    spread = centred @ centred
    slope = centred @ y / spread
    residuals = y - y.mean() - slope * centred
    if people == total:
        variance = residuals @ residuals / (total - 2) / spread
    else:
        scores = np.bincount(owners, centred * residuals)
        few = people / max(1, people - 1) * (total - 1) / (total - 2)
        variance = few * (scores @ scores) / spread**2
    return _around(slope, math.sqrt(variance), people - 2), float(y.mean() - slope * x.mean())
