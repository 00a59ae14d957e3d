"""Seeded functions of time. None has state, so none depends on how time is cut into reads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def generator(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    """Return the random numbers of one purpose, which no other draw disturbs."""
    return np.random.default_rng([seed % 2**64, int.from_bytes(purpose.encode()), index])


def ease(fraction: Array) -> Array:
    """Rise smoothly from 0 to 1 as `fraction` does."""
    clipped = np.clip(fraction, 0.0, 1.0)
    return clipped * clipped * (3.0 - 2.0 * clipped)


class Wander:
    """Smooth noise with a standard deviation near 1 that takes a new value every `step_s`."""

    # A prime, so that wanders with different steps never repeat together.
    _KNOTS = 2039

    def __init__(self, seed: int, purpose: str, step_s: float) -> None:
        self._knots = 1.15 * generator(seed, purpose).standard_normal(self._KNOTS)
        self._step_s = step_s

    def __call__(self, times_s: Array) -> Array:
        steps = times_s / self._step_s
        index = np.floor(steps).astype(np.int64)
        before = self._knots[index % self._KNOTS]
        return before + (self._knots[(index + 1) % self._KNOTS] - before) * ease(steps - index)


class Levels:
    """A value that moves to each new level in `ramp_s`, or by the next change if that is sooner."""

    def __init__(self, first: float, changes: Sequence[tuple[float, float]], ramp_s: float) -> None:
        levels = {0.0: first, **dict(changes)}
        starts = sorted(levels)
        times, values = [0.0], [levels[0.0]]
        for start, following in zip(starts[1:], [*starts[2:], np.inf], strict=False):
            times += [start, min(start + ramp_s, following)]
            values += [values[-1], levels[start]]
        self._times_s, self._values = np.array(times), np.array(values)

    def __call__(self, times_s: Array) -> Array:
        return np.interp(times_s, self._times_s, self._values)


class Pulses:
    """Spans of time, as a curve that is 1 inside each, 0 far outside, and smooth between."""

    def __init__(self, spans: Sequence[tuple[float, float]], rise_s: float, fall_s: float) -> None:
        self._starts_s, self._ends_s = np.array(spans, dtype=float).reshape(-1, 2).T
        self._rise_s, self._fall_s = rise_s, fall_s

    def __call__(self, times_s: Array) -> Array:
        curve = np.zeros(len(times_s))
        if len(times_s) and len(self._starts_s):
            near = (self._starts_s <= times_s.max()) & (self._ends_s + self._fall_s > times_s.min())
            for start, end in zip(self._starts_s[near], self._ends_s[near], strict=True):
                inside = np.flatnonzero((times_s > start) & (times_s < end + self._fall_s))
                times = times_s[inside]
                slope = np.minimum((times - start) / self._rise_s, 1 - (times - end) / self._fall_s)
                curve[inside] = np.maximum(curve[inside], ease(slope))
        return curve
