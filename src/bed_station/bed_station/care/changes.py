"""Finds a lasting change in one figure of a person's nights, against their own usual nights."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, median

# The usual nights are the last four weeks' without a notice. A week of them is the least.
USUAL_NIGHTS, LEAST_USUAL_NIGHTS = 28, 7
# After this long a change is how the person is, and its nights become the usual ones.
NEW_USUAL_NIGHTS = 14
# Nights further apart than this, as around a stay in hospital, do not confirm each other.
MOST_DAYS_APART = 4
# Each night of a change lies this share of the limit from the usual, so one odd night is none.
EACH_NIGHT_SHARE = 0.75
# One good night does not end a change, or it would be raised again and again.
RECOVERY_NIGHTS = 2
# The standard deviation of a normal distribution, in mean absolute deviations.
_SD_PER_DEVIATION = math.sqrt(math.pi / 2)


@dataclass(frozen=True, slots=True)
class Limit:
    """A change is some nights in a row whose mean is far from the usual median.

    Far is beyond all three of `least`, `share` of that median, and `deviations` of the person's
    standard deviation. Where `fall_nights` is 0, a fall is no concern.
    """

    least: float
    deviations: float
    rise_nights: int
    fall_nights: int
    share: float = 0.0


@dataclass(frozen=True, slots=True)
class Change:
    """`first` is the index of its first night. `value` is the mean of its latest nights."""

    first: int
    nights: int
    value: float
    rise: bool


@dataclass(frozen=True, slots=True)
class Judged:
    """A night that has a value, judged by the nights before it."""

    index: int
    # Where eight of ten usual nights lie; None while there are too few.
    usual: tuple[float, float] | None
    unusual: bool = False
    change: Change | None = None


def judge(values: Sequence[float | None], limit: Limit) -> Iterator[Judged]:
    """Take a value or None for each date in turn."""
    usual: deque[float] = deque(maxlen=USUAL_NIGHTS)
    # The nights that lean one way, which are kept out of the usual ones until they prove nothing.
    run: list[tuple[int, float]] = []
    lasting, sign, calm = False, 0, 0
    for index, value in enumerate(values):
        if value is None:
            continue
        if len(run) >= NEW_USUAL_NIGHTS:
            usual.clear()
        if run and (not usual or (not lasting and index - run[-1][0] > MOST_DAYS_APART)):
            usual.extend(x for _, x in run)
            run, lasting = [], False
        if len(usual) < LEAST_USUAL_NIGHTS:
            usual.append(value)
            yield Judged(index, None)
            continue
        centre, margin = _centre_and_margin(usual, limit)
        usual_range, offset = _middle_range(usual), value - centre
        counts = offset > 0 or limit.fall_nights > 0
        leans = int(math.copysign(counts and abs(offset) > EACH_NIGHT_SHARE * margin, offset))
        calm = 0 if leans == sign else calm + 1
        if lasting and calm >= RECOVERY_NIGHTS:
            run, lasting = [], False
        if not lasting:
            if leans != sign:
                usual.extend(x for _, x in run)
                run = []
            sign, calm = leans, 0
        if leans and leans == sign:
            run.append((index, value))
        elif not lasting:
            usual.append(value)
        change, needed = None, limit.rise_nights if sign > 0 else limit.fall_nights
        if run and len(run) >= needed:
            level = fmean(x for _, x in run[-needed:])
            lasting = lasting or abs(level - centre) >= margin
            change = Change(run[0][0], len(run), level, sign > 0) if lasting else None
        yield Judged(index, usual_range, counts and abs(offset) >= margin, change)


def _centre_and_margin(usual: Sequence[float], limit: Limit) -> tuple[float, float]:
    centre = median(usual)
    # Without the oddest night, which would widen the margin for a month.
    deviations = sorted(abs(value - centre) for value in usual)[:-1]
    spread = _SD_PER_DEVIATION * fmean(deviations)
    return centre, max(limit.least, limit.share * centre, limit.deviations * spread)


def _middle_range(usual: Sequence[float]) -> tuple[float, float]:
    ranked, spare = sorted(usual), len(usual) // 10
    return ranked[spare], ranked[-1 - spare]
