"""What the papers' methods share: one rate from each window of samples."""

import math
from abc import ABC, abstractmethod

import numpy as np

from bed_common.results import HeartRate, Reason
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.method import BATCH_S, Batch, Channel, Findings

# A channel with more of a window missing is left out of it.
LEAST_VALID = 0.9


class WindowedMethod(ABC):
    """Reads the preferred kind of sensor, or the other kind on a bed that lacks it.

    Each second gets the rate of the window around it, or of the nearest whole window.
    """

    def __init__(
        self, channels: tuple[Channel, ...], preferred: str, rate_hz: int, window_s: int
    ) -> None:
        sources = [channel.source for channel in channels]
        self.source = preferred if preferred in sources else sources[0]
        self._chosen = np.array(sources) == self.source
        self._rate_hz, self._window_s = rate_hz, window_s
        self._values = np.empty((int(self._chosen.sum()), 0))
        self._valid = np.empty(self._values.shape, np.bool_)
        self._settled_s = -math.inf

    @abstractmethod
    def estimate(self, values: Floats, usable: Mask) -> tuple[float, float]:
        """Return the rate per minute, or NaN, and its quality from a window (channels, n)."""

    def take(self, batch: Batch, due_s: float, final: bool) -> Findings:
        size = self._window_s * self._rate_hz
        kept = size + 2 * BATCH_S * self._rate_hz
        self._values = np.hstack([self._values, batch.values[self._chosen]])[:, -kept:]
        self._valid = np.hstack([self._valid, batch.valid[self._chosen]])[:, -kept:]
        spare = self._values.shape[1] - size
        if spare < 0:
            return Findings()
        end_s = batch.start_s + batch.values.shape[1] / self._rate_hz
        findings = Findings()
        estimates: dict[int, tuple[float, float]] = {}
        for time_s in np.arange(due_s, end_s).tolist():
            if time_s <= self._settled_s:
                continue
            start = spare + round((time_s + self._window_s / 2 - end_s) * self._rate_hz)
            if start <= spare:
                self._settled_s = time_s
            start = min(max(start, 0), spare)
            if start not in estimates:
                usable = self._valid[:, start : start + size].mean(axis=1) >= LEAST_VALID
                values = self._values[:, start : start + size]
                usable &= np.ptp(values, axis=1) > 0
                estimates[start] = self.estimate(values, usable) if usable.any() else (math.nan, 0)
            findings.rates.append(self._rate(time_s, *estimates[start]))
        return findings

    def _rate(self, time_s: float, per_minute: float, quality: float) -> HeartRate:
        rate = HeartRate(time_s=time_s, span_s=float(self._window_s), reason=Reason.WEAK_SIGNAL)
        if not math.isnan(per_minute):
            rate.per_minute, rate.reason, rate.source = per_minute, Reason.NONE, self.source
            rate.quality = min(max(quality, 0.01), 1.0)
        return rate
