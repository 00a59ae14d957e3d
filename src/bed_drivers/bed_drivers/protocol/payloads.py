"""What a frame holds: eight bytes that describe evenly spaced samples, then the samples."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from bed_common.samples import Values

STANDARD_GRAVITY_M_S2 = 9.80665
_LAYOUT = struct.Struct("<IBBH")
LAYOUT_BYTES = _LAYOUT.size
# The payload of a TIME frame: the simulated time at `sent_us`, in s.
TIME = struct.Struct("<d")


class Content(IntEnum):
    """`detail` is bits per cell for MAT, counts per g for ACCELERATION, 1 for calibrated SOUND."""

    MAT = 1
    ACCELERATION = 2
    ROOM = 3
    SOUND = 4
    # The virtual bed alone sends these two: the voltages at the strips' converter, and its clock.
    VOLTAGES = 5
    TIME = 6


@dataclass(frozen=True, slots=True)
class Layout:
    """How to read the samples of a frame. `steps` is the size of one count in the sample's unit."""

    period_s: float
    shape: tuple[int, int]
    detail: int
    dtype: str
    steps: float | tuple[float, ...]
    sample_bytes: int

    @property
    def binary(self) -> bool:
        return self.dtype == "u1"

    def unpack(self, data: bytes) -> Values:
        """Return the samples, of shape (n, *shape), with NaN for unknown."""
        counts = np.frombuffer(data, self.dtype)
        if self.binary:
            cells = self.shape[0] * self.shape[1]
            bits = np.unpackbits(counts.reshape(-1, self.sample_bytes), axis=1, count=cells)
            return bits.astype(np.float32).reshape(-1, *self.shape)
        counts = counts.reshape(-1, *self.shape)
        values = counts.astype(np.float32)
        if self.steps != 1.0:
            values *= np.array(self.steps, np.float32)
        values[counts == _UNKNOWN[self.dtype]] = np.nan
        return values

    def pack(self, values: Values) -> bytes:
        if self.binary:
            return np.packbits(values.reshape(len(values), -1) > 0, axis=1).tobytes()
        counts = np.rint(values.reshape(-1, *self.shape) / np.array(self.steps))
        limits, unknown = np.iinfo(self.dtype), _UNKNOWN[self.dtype]
        counts = counts.clip(
            limits.min + (unknown == limits.min), limits.max - (unknown == limits.max)
        )
        return np.where(np.isnan(counts), unknown, counts).astype(self.dtype).tobytes()


_UNKNOWN = {"<u2": 0xFFFF, "<i2": -(1 << 15), "<i4": -(1 << 31)}


def describe(rate_hz: float, rows: int, columns: int, detail: int = 0) -> bytes:
    """Return the bytes with which a payload starts."""
    return _LAYOUT.pack(round(1e9 / rate_hz), rows, columns, detail)


@lru_cache(maxsize=256)
def read_layout(content: int, description: bytes) -> Layout | None:
    """Return the layout that a payload starts with, or None if it makes no sense."""
    if len(description) != LAYOUT_BYTES:
        return None
    period_ns, rows, columns, detail = _LAYOUT.unpack(description)
    if not (period_ns and rows and columns):
        return None
    steps: float | tuple[float, ...]
    if content == Content.MAT and detail in (1, 16):
        dtype, steps = "u1" if detail == 1 else "<u2", 1.0
    elif content == Content.ACCELERATION and columns == 3 and detail:
        dtype, steps = "<i2", STANDARD_GRAVITY_M_S2 / detail
    elif content == Content.ROOM and (rows, columns) == (1, 3):
        dtype, steps = "<i4", (0.01, 0.0001, 0.01)
    elif content == Content.SOUND and (rows, columns) == (1, 1):
        dtype, steps = "<i2", 0.01
    elif content == Content.VOLTAGES and rows == 1:
        dtype, steps = "<i2", 0.00025
    else:
        return None
    cells = rows * columns
    size = (cells + 7) // 8 if dtype == "u1" else cells * np.dtype(dtype).itemsize
    return Layout(period_ns / 1e9, (rows, columns), detail, dtype, steps, size)
