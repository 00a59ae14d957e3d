"""Blocks of timestamped samples: what drivers and files give, and what stages take.

Times are seconds in float64: since the Unix epoch when live or in a bag, and from the file's own
zero otherwise. Within a block they increase. They may jitter and hold gaps, so `rate_hz` is the
usual rate and no promise. An unknown value is NaN.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cache
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import Mat

Times = NDArray[np.float64]
Values = NDArray[np.float32]


@dataclass(slots=True, eq=False)
class Block:
    """Samples of one sensor. Axis 0 of `values` runs along `times_s`."""

    times_s: Times
    values: Values
    rate_hz: float
    device_id: str = ""
    simulated: bool = False

    def __len__(self) -> int:
        return len(self.times_s)

    def with_samples(self, times_s: Times, values: Values) -> Self:
        """Return a block from the same sensor that holds other samples."""
        # Several times faster than dataclasses.replace, and called for every second of data.
        block = object.__new__(type(self))
        block.times_s, block.values, block.rate_hz = times_s, values, self.rate_hz
        block.device_id, block.simulated = self.device_id, self.simulated
        for name in _own_fields(type(self)):  # type: ignore[arg-type]
            setattr(block, name, getattr(self, name))
        return block

    def cut(self, start: int, stop: int | None = None) -> Self:
        """Return the samples from index `start` to before `stop`, without copying them."""
        return self.with_samples(self.times_s[start:stop], self.values[start:stop])

    def pieces(self, length_s: float) -> Iterator[Self]:
        """Yield the samples in consecutive blocks that each span less than `length_s`."""
        start = 0
        while start < len(self):
            stop = max(int(self.times_s.searchsorted(self.times_s[start] + length_s)), start + 1)
            yield self.cut(start, stop)
            start = stop


@cache
def _own_fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind)[len(fields(Block)) :])


BlockT = TypeVar("BlockT", bound=Block)


def join(blocks: Sequence[BlockT]) -> BlockT:
    """Join consecutive blocks of one shape into one, described like the last."""
    if len(blocks) == 1:
        return blocks[0]
    return blocks[-1].with_samples(
        np.concatenate([block.times_s for block in blocks]),
        np.concatenate([block.values for block in blocks]),
    )


def interleaved(blocks: Iterable[Block], piece_s: float) -> list[Block]:
    """Return the blocks in short pieces and in time order, so that no sensor runs far ahead."""
    pieces = (piece for block in blocks for piece in block.pieces(piece_s))
    return sorted(pieces, key=lambda piece: piece.times_s[0])


class CellFault(IntEnum):
    HEALTHY = 0
    DEAD = 1
    STUCK = 2
    SATURATED = 3


@dataclass(slots=True, eq=False, kw_only=True)
class Pressure(Block):
    """Frames of shape (n, rows, columns) in `mat.unit`, with a `CellFault` per cell if any."""

    mat: Mat
    faults: NDArray[np.uint8] | None = None

    def masked(self) -> "Pressure":
        """Return the frames with NaN in every faulty cell."""
        if self.faults is None:
            return self
        healthy = self.faults == CellFault.HEALTHY
        return self.with_samples(self.times_s, np.where(healthy, self.values, np.float32("nan")))


@dataclass(slots=True, eq=False)
class Accelerometers(Block):
    """Shape (n, sensors, 3), in m/s², +g up at rest."""


@dataclass(slots=True, eq=False, kw_only=True)
class Strips(Block):
    """Shape (n, channels), from force-like sensors: FSR, piezo film, fibre or load cell."""

    unit: str = ""


@dataclass(slots=True, eq=False)
class Environment(Block):
    """Shape (n, 3): temperature in °C, relative humidity from 0 to 1, illuminance in lux."""


@dataclass(slots=True, eq=False, kw_only=True)
class Sound(Block):
    """Shape (n,), in dB. The zero of the scale is unknown unless `calibrated`."""

    calibrated: bool = False


@dataclass(slots=True, eq=False, kw_only=True)
class Waveform(Block):
    """Shape (n,): the breathing waveform that a stage found, or a polysomnography channel."""

    label: str = ""
    unit: str = ""
    quality: float = 1.0


@dataclass(slots=True, eq=False)
class GivenBreathing(Block):
    """Shape (n,): a breathing waveform from a file, in any unit, at 1 Hz or faster."""


@dataclass(slots=True, eq=False)
class GivenHeartRate(Block):
    """Shape (n,): heart rates per minute from a file, at any spacing."""


@dataclass(slots=True, eq=False)
class GivenBeats(Block):
    """Heart beats from a file, one at each of `times_s`. `values` holds ones."""
