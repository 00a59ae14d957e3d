"""Heart rate variability in windows of 5 min, in the usual time and frequency measures."""

import math
from collections.abc import Iterator

import numpy as np

from bed_common.results import Beats
from bed_station.night.series import Series

WINDOW_S = 300.0
COLUMNS = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
# An interval this far from the median of its neighbours is a premature, missed or false beat.
ECTOPIC_SHARE, NEIGHBOURS = 0.25, 5
# The shares of a window that normal intervals must fill. A spectrum also needs them unbroken.
LEAST_COVERAGE, LEAST_SPECTRUM_COVERAGE, LONGEST_GAP_S = 0.5, 0.9, 10.0
RESAMPLED_HZ = 4.0
LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
# Beat times are rounded on their way, and an interval starts within this of the beat before.
_ADJACENT_S = 0.05


class Windows:
    """Collects beats into windows that count from `origin_s`."""

    def __init__(self, origin_s: float) -> None:
        self._origin_s = origin_s
        self._number = 0
        self._beats: list[tuple[float, float]] = []

    def add(self, beats: Beats) -> Iterator[tuple[float, list[float]]]:
        """Yield each window that these beats end: its start, and what `variability` gives."""
        times_s = (beats.time_s + beats.offsets_s).tolist()
        for time_s, interval_s in zip(times_s, beats.intervals_s.tolist(), strict=True):
            number = math.floor((time_s - self._origin_s) / WINDOW_S)
            if number != self._number:
                yield from self.finish()
                self._number = number
            if not self._beats or time_s > self._beats[-1][0]:
                self._beats.append((time_s, interval_s))

    def finish(self) -> Iterator[tuple[float, list[float]]]:
        beats, self._beats = self._beats, []
        if beats:
            yield self._origin_s + WINDOW_S * self._number, variability(*np.array(beats).T)


def variability(times_s: Series, intervals_s: Series) -> list[float]:
    """Return the `COLUMNS`, NaN where unknown, and then the share of the window that they rest on.

    Each interval ends at its time.
    """
    times_s, intervals_s = _normal(times_s, intervals_s)
    coverage = min(1.0, float(intervals_s.sum()) / WINDOW_S)
    found = [math.nan] * len(COLUMNS)
    gaps_s = np.diff(times_s) - intervals_s[1:]
    nn_ms = 1000 * intervals_s
    changes_ms = np.diff(nn_ms)[np.abs(gaps_s) < _ADJACENT_S]
    if coverage >= LEAST_COVERAGE and len(changes_ms):
        # Rounded, so that a change of exactly 50 ms is never over it.
        over_50 = np.abs(changes_ms).round(3) > 50
        found[:4] = (
            nn_ms.mean(),
            nn_ms.std(ddof=1),
            np.mean(changes_ms**2) ** 0.5,
            100 * over_50.mean(),
        )
    if coverage >= LEAST_SPECTRUM_COVERAGE and gaps_s.max() <= LONGEST_GAP_S:
        low, high = _band_powers(times_s, nn_ms)
        # Under this, all that varies is rounding.
        found[4:] = low, high, low / high if high > 1e-6 else math.nan
    return [*map(float, found), coverage]


def _normal(times_s: Series, intervals_s: Series) -> tuple[Series, Series]:
    known = intervals_s > 0
    times_s, intervals_s = times_s[known], intervals_s[known]
    if len(intervals_s) <= 2 * NEIGHBOURS:
        return times_s, intervals_s
    padded = np.pad(intervals_s, NEIGHBOURS, mode="reflect")
    usual_s = np.median(
        np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS + 1), axis=1
    )
    normal = np.abs(intervals_s - usual_s) <= ECTOPIC_SHARE * usual_s
    return times_s[normal], intervals_s[normal]


def _band_powers(times_s: Series, nn_ms: Series) -> tuple[float, float]:
    """Return LF and HF by Welch's method, from three half-overlapping segments."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import welch

    grid_s = np.arange(times_s[0], times_s[-1], 1 / RESAMPLED_HZ)
    even_ms = CubicSpline(times_s, nn_ms)(grid_s)
    # A spline swings wide across a gap, which would pass for power.
    in_gap = np.diff(times_s)[times_s.searchsorted(grid_s, "right") - 1] > 1.5e-3 * nn_ms.max()
    even_ms[in_gap] = np.interp(grid_s[in_gap], times_s, nn_ms)
    hz, density = welch(even_ms, RESAMPLED_HZ, nperseg=len(grid_s) // 2, detrend="linear")
    low, high = (float(density[(hz >= a) & (hz < b)].sum() * hz[1]) for a, b in (LF_HZ, HF_HZ))
    return low, high
