"""The slow signals that a bed and a polysomnograph both see, each on its own clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

Floats = NDArray[np.float64]

RATE_HZ = 10.0
# 6 to 48 breaths a minute pass in full, and the filter's skirts take 4 to 60.
BREATHING_HZ = (0.1, 0.8)
# Longer than any real interval between beats.
LONGEST_BEAT_S = 2.0
# A breath's depth is judged against those in this span around it.
DEPTH_SPAN_S = 30.0
# Twice the longest bag that the recorder writes. The search's memory grows with its square.
MAX_HOURS = 48
_FILTER_MIN_SAMPLES = 100


@dataclass(frozen=True)
class Traces:
    """Arrays at `RATE_HZ` from time 0, NaN where unknown, and the times of heart beats.

    `flows` names those of `breathing` that may show a flow of air, and not the chest's expansion.
    """

    breathing: Mapping[str, Floats] = field(default_factory=dict)
    movement: Floats = field(default_factory=lambda: np.empty(0))
    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    flows: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.breathing) or len(self.beats_s) > 0

    @property
    def duration_s(self) -> float:
        samples = max(map(len, [self.movement, *self.breathing.values()]))
        return max(samples / RATE_HZ, float(self.beats_s.max(initial=0.0)))


class Sampler:
    """Gathers a signal of any rate, piece by piece, and puts it on the grid of the traces."""

    def __init__(self) -> None:
        self._times: list[Floats] = []
        self._values: list[Floats] = []

    def add(self, times_s: Floats, values: NDArray[np.floating]) -> None:
        # Each mean keeps the mean of its times, so that thinning shifts nothing.
        _, which, counts = np.unique(
            np.floor(times_s * RATE_HZ), return_inverse=True, return_counts=True
        )
        self._times.append(np.bincount(which, times_s) / counts)
        self._values.append(np.bincount(which, values) / counts)

    def trace(self) -> Floats:
        times_s, values = np.concatenate([[], *self._times]), np.concatenate([[], *self._values])
        times_s, first = np.unique(times_s, return_index=True)
        if len(times_s) < 2:
            return np.empty(0)
        return on_grid(times_s, values[first], 2.5 * float(np.median(np.diff(times_s))))


def on_grid(times_s: Floats, values: Floats, longest_step_s: float) -> Floats:
    """Interpolate between rising times, but not across a step that is a gap."""
    if len(times_s) < 2:
        return np.empty(0)
    grid_s = np.arange(max(0, math.floor(times_s[-1] * RATE_HZ) + 1)) / RATE_HZ
    after = np.searchsorted(times_s, grid_s).clip(1, len(times_s) - 1)
    trace = np.interp(grid_s, times_s, values, left=np.nan)
    return np.where(times_s[after] - times_s[after - 1] > longest_step_s, np.nan, trace)


def band(trace: Floats, low_hz: float, high_hz: float) -> Floats:
    """Filter a trace without delay; what was unknown stays so."""
    known = np.flatnonzero(np.isfinite(trace))
    if len(known) < _FILTER_MIN_SAMPLES or np.ptp(trace[known]) == 0:
        return np.full(len(trace), np.nan)
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=RATE_HZ, output="sos")
    bridged = np.interp(np.arange(len(trace)), known, trace[known] - trace[known].mean())
    return np.where(np.isfinite(trace), signal.sosfiltfilt(sections, bridged), np.nan)


def depth(wave: Floats, span_s: float = DEPTH_SPAN_S) -> Floats:
    """Return the mean size of a wave around each sample."""
    known, size = np.isfinite(wave), round(span_s * RATE_HZ)
    total = ndimage.uniform_filter1d(np.where(known, np.abs(wave), 0.0), size)
    return total / np.maximum(ndimage.uniform_filter1d(known.astype(float), size), 1 / size)


def levelled(trace: Floats) -> Floats:
    """Return a breathing trace at an even depth, so that no jolt outweighs the breaths."""
    wave = band(trace, *BREATHING_HZ)
    if not np.isfinite(wave).any():
        return wave
    sizes = depth(wave)
    # A stuck sensor's rounding errors must not be raised to the size of breaths.
    alive = sizes > 1e-4 * np.nanmean(np.abs(wave))
    return np.where(alive, wave / np.where(alive, sizes, 1.0), np.nan).clip(-3.0, 3.0)


def volume(flow: Floats) -> Floats:
    """Return the sum of a flow of air, which is in step with the chest as the flow is not."""
    steps = np.nan_to_num(band(flow, BREATHING_HZ[0] / 2, 2 * BREATHING_HZ[1]))
    return np.where(np.isfinite(flow), np.cumsum(steps) - steps / 2, np.nan)


def jolts(trace: Floats) -> Floats:
    """Return how much a belt shakes, from 0 to 1, which is how it shows a movement."""
    shaking = depth(band(trace, 1.0, 4.5), 2.0)
    usual = np.median(shaking[shaking > 0]) if (shaking > 0).any() else np.nan
    # Breathing and the heart account for up to about three times the usual.
    return np.where(np.isfinite(trace), (np.log10(shaking / (3 * usual) + 1e-9)).clip(0, 1), np.nan)
