"""Spectra and zero-phase filters of waves that are held as steps on the grid."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bed_processing.dsp.arrays import Floats, Indices, quantile

# Five samples to the fastest breath.
GRID_HZ = 5
# 4–60 breaths a minute, with a margin so that the ends of the range are inside it.
MIN_HZ = 3.4 / 60
MAX_HZ = 64 / 60
# Spectra reach beyond the fastest breath, to show the noise on both sides of it.
TOP_HZ = 1.6
# The share of the window that is tapered. More would blur the bins together; steps need little.
_TAPERED = 0.3
# The mean logarithm of a periodogram's bin falls short of the logarithm of its mean by this.
_LOG_BIAS = 0.577
_TINY = 1e-30


class Bins:
    """The useful frequencies of a window of `count` steps, up to `top_hz`."""

    def __init__(self, count: int, top_hz: float) -> None:
        self.width_hz = GRID_HZ / count
        first = max(int(0.6 * MIN_HZ / self.width_hz + 0.5), 1)
        self._slice = slice(first, int(top_hz / self.width_hz) + 1)
        self.hz: Floats = np.fft.rfftfreq(count, 1 / GRID_HZ)[self._slice].astype(np.float64)
        from_edge = np.minimum(np.arange(count) + 0.5, np.arange(count)[::-1] + 0.5) / count
        taper = np.sin(np.pi * np.minimum(from_edge / _TAPERED, 0.5)) ** 2
        self._taper = taper.astype(np.float32)
        self._mean = np.full(count, 1 / count, np.float32)
        self.taper_energy = float(taper @ taper)
        self._to_level = (0.5 / np.sin(np.pi * self.hz / GRID_HZ)).astype(np.float32)
        log_hz = np.log(self.hz)
        self._log_hz = (log_hz - log_hz.mean()).astype(np.float32)

    def transform(self, steps: NDArray[np.floating]) -> NDArray[np.complexfloating]:
        """Return the spectrum of the level, less its trend, along the last axis."""
        tapered = (steps - steps.dot(self._mean)[..., None]) * self._taper
        return np.fft.rfft(tapered)[..., self._slice] * self._to_level

    def background(self, power: NDArray[np.floating]) -> NDArray[np.floating]:
        """Fit a power law under each row of `power`. In logarithms, peaks hardly lift it.

        Rows share one slope, since each alone is a poor guess.
        """
        logs = np.log(power + _TINY)
        slope = quantile(logs @ self._log_hz / (self._log_hz @ self._log_hz), 0.5)
        return np.exp(logs.mean(axis=1)[:, None] + _LOG_BIAS + slope * self._log_hz)


@lru_cache(maxsize=256)
def bins(count: int, top_hz: float) -> Bins:
    return Bins(count, top_hz)


def top_for(rate_hz: float) -> float:
    """Return the highest useful frequency of a sensor, coarsely so that `bins` is reused."""
    return min(TOP_HZ, max(round(rate_hz * 5) / 10, 0.3))


class Wave:
    """A stretch of steps, transformed once and filtered many times."""

    def __init__(self, steps: Floats) -> None:
        self._count = len(steps)
        # The padding keeps one end of the stretch from ringing into the other.
        self._size = 128 * (self._count // 128 + 2)
        padded = np.zeros(self._size)
        np.subtract(steps, np.add.reduce(steps) / self._count, padded[: self._count])
        self._spectrum = np.fft.rfft(padded)
        self._bands: dict[tuple[int, int], Floats] = {}

    def band(self, low_hz: float, high_hz: float) -> Floats:
        """Return the level between two frequencies, without delay."""
        edges = round(100 * low_hz), round(100 * high_hz)
        level = self._bands.get(edges)
        if level is None:
            level = np.fft.irfft(self._spectrum * _band_gain(self._size, *edges), self._size)
            level = self._bands[edges] = level[: self._count]
        return level


@lru_cache(maxsize=1024)
def _band_gain(size: int, low: int, high: int) -> NDArray[np.complex128]:
    """Butterworth filters run both ways, and the sum that turns steps into a level.

    The edges are in hundredths of a hertz.
    """
    hz = np.fft.rfftfreq(size, 1 / GRID_HZ)[1:]
    gain = 1.0 / (1.0 + (low / 100 / hz) ** 4) / (1.0 + (100 * hz / high) ** 8)
    return np.concatenate(([0.0], gain / (1.0 - np.exp(-2j * np.pi * hz / GRID_HZ))))


def moving_mean(values: NDArray[np.floating], half: int) -> Floats:
    """Return the mean of each value with `half` neighbours on each side, fewer at the ends."""
    sums = np.zeros(len(values) + 1)
    np.add.accumulate(values, out=sums[1:], dtype=np.float64)
    low, high, counts = _neighbours(len(values), half)
    return (sums[high] - sums[low]) / counts


@lru_cache(maxsize=256)
def _neighbours(count: int, half: int) -> tuple[Indices, Indices, Floats]:
    index = np.arange(count)
    low, high = np.maximum(index - half, 0), np.minimum(index + half + 1, count)
    return low, high, (high - low).astype(np.float64)
