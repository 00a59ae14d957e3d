"""Fits the logistic model behind a rate's `quality`, and tests it on people left out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bed_common.errors import InputError
from bed_processing.dsp.arrays import Floats, Mask
from bed_research.harness import Section
from bed_research.rates.recordings import Case
from bed_research.rates.scores import Answers, true_rates
from bed_research.rates.tables import CONFIDENT, percents
from bed_research.scoring.agreement import markdown_table

# An error of this many times the allowed one is a wrong multiple of the rate. It is scored, but
# left out of the fit, since the predictors describe missed and extra beats or breaths.
MISCOUNT = 5.0


class Rows(NamedTuple):
    """The predictors and the error of each of a recording's rows that has a reference."""

    group: str
    person: str
    predictors: Floats
    errors: Floats


def rows_of(
    group: str, case: Case, found: Answers, seen: Mapping[float, Floats], count: int
) -> Rows:
    """`seen` has the `count` predictors of each time at which the method had a rate."""
    times_s, truth = found.rates.times_s, true_rates(case.truth, found)
    valid = (times_s >= case.valid_s[0]) & (times_s <= case.valid_s[1]) & np.isfinite(truth)
    rows = np.array([seen.get(time_s, np.zeros(count)) for time_s in times_s.tolist()])
    return Rows(group, case.person, rows[valid], (found.rates.per_minute - truth)[valid])


def left_out(
    found: Sequence[Rows], quality: Callable[[Floats], Floats], within: float
) -> Iterator[Section]:
    """Score each person by the others' model. `quality` takes log odds of an error `within`."""
    rows = np.concatenate([each.predictors for each in found])
    errors = np.abs(np.concatenate([each.errors for each in found]))
    counts = [len(each.errors) for each in found]
    people = np.repeat([each.person for each in found], counts)
    groups = np.repeat([each.group for each in found], counts)
    known, right, teaching = np.isfinite(errors), errors <= within, errors <= MISCOUNT * within
    qualities = np.zeros(len(errors))
    for person in np.unique(people):
        own, others = known & (people == person), teaching & (people != person)
        qualities[own] = quality(rows[own] @ _fit(rows[others], right[others]))
    lines, given, sure = [], qualities > 0, qualities >= CONFIDENT
    for group in np.unique(groups[known]):
        own = groups == group
        shares = [_share(sure[own]), _share(right[own & sure]), _share(right[own & given & ~sure])]
        lines.append([group, str(len(set(people[own]))), *percents(*shares)])
    headings = ("Confident rows", f"Of those, within {within:g}", "Of the other rates")
    table = markdown_table(("Data", "People", *headings), lines)
    yield Section("Quality, each person left out", table)
    weights = _fit(rows[teaching], right[teaching])
    yield Section("Weights from everyone", ", ".join(f"{weight:.3f}" for weight in weights))


def _fit(rows: Floats, right: Mask) -> Floats:
    from sklearn.linear_model import LogisticRegression

    if right.all() or not right.any():
        raise InputError("calibration needs both right and wrong rates, from several people")
    model = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
    return np.asarray(model.fit(rows, right).coef_[0])


def _share(flags: Mask) -> float:
    return float(flags.mean()) if len(flags) else np.nan
