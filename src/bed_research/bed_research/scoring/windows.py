"""Cuts estimates and references into the 30 s windows in which they are compared."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bed_common.results import Pose, Rate

Floats = NDArray[np.float64]

WINDOW_S = 30.0
# A window with fewer seconds of answers counts as unanswered.
MIN_ANSWERED_S = 10.0
# A window belongs to a posture that holds this share of its rows.
POSTURE_SHARE = 2 / 3
LYING = tuple(pose.label for pose in (Pose.SUPINE, Pose.LEFT, Pose.RIGHT, Pose.PRONE))
# Times read from text are rounded, which must not cost a window.
_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class RateSeries:
    """Rates per minute at rising times, at any spacing; NaN where unknown."""

    times_s: Floats
    per_minute: Floats

    @classmethod
    def from_results(cls, rates: Iterable[Rate], origin_s: float = 0.0) -> Self:
        rows = np.array([(rate.time_s - origin_s, rate.per_minute) for rate in rates])
        rows = rows.reshape(-1, 2)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return cls(rows[:, 0], rows[:, 1])


@dataclass(frozen=True)
class Pairs:
    """The estimate and the reference in each window, NaN where unknown, and its posture."""

    starts_s: Floats
    estimate: Floats
    reference: Floats
    postures: NDArray[np.str_] | None = None

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> Self:
        """Pool the windows of several recordings."""
        if not parts:
            return cls(np.empty(0), np.empty(0), np.empty(0))
        postures = [
            np.full(len(part.starts_s), "") if part.postures is None else part.postures
            for part in parts
        ]
        return cls(
            np.concatenate([part.starts_s for part in parts]),
            np.concatenate([part.estimate for part in parts]),
            np.concatenate([part.reference for part in parts]),
            np.concatenate(postures),
        )

    def by_posture(self) -> dict[str, "Pairs"]:
        """Return the windows of each lying posture that has any."""
        chosen = {posture: np.asarray(self.postures == posture) for posture in LYING}
        return {
            posture: Pairs(self.starts_s[own], self.estimate[own], self.reference[own])
            for posture, own in chosen.items()
            if own.any()
        }

    def answered(self) -> tuple[Floats, Floats]:
        """Return estimate and reference in the windows that have both."""
        both = np.isfinite(self.estimate) & np.isfinite(self.reference)
        return self.estimate[both], self.reference[both]


def window_starts(start_s: float, end_s: float) -> Floats:
    """Return the starts of the whole windows between two times."""
    count = max(0, math.floor((end_s - start_s + _ROUNDING_S) / WINDOW_S))
    return start_s + WINDOW_S * np.arange(count, dtype=np.float64)


def mean_rates(series: RateSeries, starts_s: Floats) -> Floats:
    """Return each window's mean rate, or NaN where it has under 10 s of answers.

    A row stands for the time half the way to each neighbour, but never for a gap. It counts in
    the window that holds its time.
    """
    times_s, rates = series.times_s, series.per_minute
    steps_s = np.diff(times_s)
    if not (steps_s > 0).any():
        return np.full(len(starts_s), np.nan)
    usual_s = float(np.median(steps_s[steps_s > 0]))
    halves_s = np.r_[usual_s, np.where(steps_s > 2 * usual_s, usual_s, steps_s), usual_s] / 2
    known = np.isfinite(rates)
    weights_s = np.where(known, halves_s[:-1] + halves_s[1:], 0.0)
    first, stop = np.searchsorted(times_s, [starts_s, starts_s + WINDOW_S])
    seconds = np.r_[0.0, np.cumsum(weights_s)]
    sums = np.r_[0.0, np.cumsum(weights_s * np.where(known, rates, 0.0))]
    return _where_answered(sums[stop] - sums[first], seconds[stop] - seconds[first])


def event_rates(times_s: ArrayLike, starts_s: Floats, longest_interval_s: float) -> Floats:
    """Return each window's mean rate per minute from the times of beats or breaths.

    An interval across a window's edge counts in part. One over `longest_interval_s` is a gap.
    """
    events_s = np.unique(np.asarray(times_s, dtype=np.float64))
    events_s = events_s[np.isfinite(events_s)]
    if len(events_s) < 2:
        return np.full(len(starts_s), np.nan)
    intervals_s = np.diff(events_s)
    known = intervals_s <= longest_interval_s

    def within_windows(amounts: Floats) -> Floats:
        total = np.r_[0.0, np.cumsum(amounts * known)]
        before, after = np.interp([starts_s, starts_s + WINDOW_S], events_s, total)
        return np.asarray(after - before)

    counts = within_windows(np.ones_like(intervals_s))
    return _where_answered(60.0 * counts, within_windows(intervals_s))


def window_postures(times_s: Floats, labels: ArrayLike, starts_s: Floats) -> NDArray[np.str_]:
    """Return each window's lying posture, or an empty text where none prevails."""
    names = np.asarray(labels, dtype=np.str_)
    first, stop = np.searchsorted(times_s, [starts_s, starts_s + WINDOW_S])
    found = np.full(len(starts_s), "", dtype=f"U{max(map(len, LYING))}")
    for posture in LYING:
        total = np.r_[0, np.cumsum(names == posture)]
        rows = total[stop] - total[first]
        found[(rows > 0) & (rows >= POSTURE_SHARE * (stop - first))] = posture
    return found


def _where_answered(sums: Floats, seconds: Floats) -> Floats:
    answered = seconds >= MIN_ANSWERED_S - _ROUNDING_S
    return np.where(answered, sums / np.where(answered, seconds, 1.0), np.nan)
