"""A bed's pressure map and breathing wave, of which the map comes only while a browser shows it."""

import math
from collections import deque

from bed_common.samples import Pressure, Waveform

# A page asks several times a second. This rides out a slow network and a look at the ward.
WANTED_S = 5.0
WAVE_S = 60.0
MOST_WAVE_BLOCKS = 600


class Pictures:
    def __init__(self) -> None:
        self._asked_s = -math.inf
        self.frame: Pressure | None = None
        self.wave: deque[Waveform] = deque(maxlen=MOST_WAVE_BLOCKS)
        self.frame_heard_s = self.wave_heard_s = -math.inf

    def ask(self, steady_s: float) -> None:
        self._asked_s = steady_s

    def wanted(self, steady_s: float) -> bool:
        return steady_s - self._asked_s < WANTED_S

    def add(self, block: Pressure | Waveform, steady_s: float, from_s: float = -math.inf) -> None:
        """Take a picture, but no wave that describes a time shortly before `from_s`."""
        if isinstance(block, Pressure):
            self.frame, self.frame_heard_s = block, steady_s
        elif len(block) and not from_s - WAVE_S < block.times_s[0] < from_s:
            if self.wave and block.times_s[0] < self.wave[-1].times_s[0]:
                self.wave.clear()
            self.wave.append(block)
            self.wave_heard_s = steady_s
            while self.wave[0].times_s[-1] < block.times_s[-1] - WAVE_S:
                self.wave.popleft()

    def clear(self) -> None:
        self.frame = None
        self.wave.clear()
