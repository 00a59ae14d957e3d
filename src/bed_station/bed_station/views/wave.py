"""The breathing wave as single values, for a plot with a fixed scale."""

from collections import deque

import numpy as np

from bed_common.samples import Waveform

# The scale outlasts a pause in breathing, which therefore shows as a flat line.
SCALE_MEMORY_S = 120.0


class WavePlayer:
    """rqt_plot draws a value when it arrives, so each block is dealt out over time."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=100)
        self._peaks: deque[tuple[float, float]] = deque()

    def add(self, wave: Waveform) -> None:
        if not len(wave):
            return
        time_s = float(wave.times_s[-1])
        self._peaks.append((time_s, float(np.fmax.reduce(np.abs(wave.values), initial=0.0))))
        while not 0 <= time_s - self._peaks[0][0] < SCALE_MEMORY_S:
            self._peaks.popleft()
        scale = max(peak for _, peak in self._peaks) or 1.0
        self._values.extend((wave.values / scale).tolist())

    def due(self) -> list[float]:
        """Return the next values, from -1 to 1: more of them while many wait."""
        count = len(self._values) and 1 + len(self._values) // 50
        return [self._values.popleft() for _ in range(count)]
