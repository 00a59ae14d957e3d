"""What files of labelled, evenly sampled channels have in common: EDF, BDF and WFDB."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bed_common.samples import Times, Values, Waveform
from bed_recording.edf.header import Channel
from bed_recording.labels import find_named, find_role


@dataclass(frozen=True)
class Annotation:
    """`duration_s` is 0 where the file gives none."""

    onset_s: float
    duration_s: float
    text: str


class ChannelFile(ABC):
    """Times count from the first sample, whose clock time is `start`."""

    path: Path
    channels: list[Channel]
    notes: list[str]
    duration_s: float
    start: datetime | None
    start_epoch_s: float | None

    @abstractmethod
    def read_together(
        self, channels: Sequence[Channel], start_s: float, end_s: float
    ) -> tuple[Times, Values]:
        """Return the times, and a column for each of some channels of one rate."""

    @property
    def annotations(self) -> list[Annotation]:
        return []

    def stretches(self) -> list[tuple[float, float]]:
        """Return the start and end of each part without a gap."""
        return [(0.0, self.duration_s)]

    def find(self, role: str) -> list[Channel]:
        """Return the channels for ecg, chest, abdomen, flow or heart_rate, the best first."""
        return [self.channels[index] for index in find_role(self._labels(), role)]

    def named(self, names: Sequence[str]) -> list[Channel]:
        """Return channels by label, number from 1, or range of numbers."""
        found = find_named(self.path, self._labels(), names, "channel")
        return [self.channels[index] for index in found]

    def channel(self, label: str) -> Channel:
        return self.named([label])[0]

    def read(self, channel: Channel, start_s: float = 0.0, end_s: float = math.inf) -> Waveform:
        """Return the samples from `start_s` to before `end_s`."""
        times_s, values = self.read_together([channel], start_s, end_s)
        return Waveform(
            times_s, values[:, 0], channel.rate_hz, label=channel.label, unit=channel.unit
        )

    def windows(self, step_s: float) -> Iterator[tuple[float, float]]:
        """Yield consecutive spans of `step_s`, leaving out those that lie in a gap."""
        done = 0
        for start_s, end_s in self.stretches():
            first, stop = max(done, math.floor(start_s / step_s)), math.ceil(end_s / step_s)
            yield from ((index * step_s, (index + 1) * step_s) for index in range(first, stop))
            done = stop

    def blocks(self, channels: Sequence[Channel], step_s: float = 30.0) -> Iterator[Waveform]:
        """Yield all of the channels, in turn, `step_s` at a time."""
        for window in self.windows(step_s):
            yield from filter(len, (self.read(channel, *window) for channel in channels))

    def _labels(self) -> list[str]:
        return [channel.label for channel in self.channels]
