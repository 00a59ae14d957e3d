"""Turns a virtual bed's blocks into the bytes that each kind of device would send."""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from bed_common.samples import Accelerometers, Block, Environment, Pressure, Sound, Strips
from bed_drivers.protocol import frames
from bed_drivers.protocol.payloads import TIME, Content, describe, read_layout
from bed_drivers.protocol.text import SIMULATED_MARK

SENSORS: dict[str, tuple[type[Block], ...]] = {
    "collector": (Pressure, Accelerometers),
    "environment": (Environment, Sound),
    "text_mat": (Pressure,),
    "strips": (Strips,),
}
# As the firmware sends them: a loss then costs an eighth of a second of a fast signal.
SAMPLES_PER_FRAME = 16
_COUNTS_PER_G = 1000


class Twin(Protocol):
    def encode(self, blocks: Iterable[Block], sent_s: float) -> bytes:
        """Return the bytes for those blocks that are this device's, as sent at `sent_s`."""


class BoardTwin:
    """A board. `clock_error` is how fast its counter runs: 0.1 is 10% fast."""

    def __init__(
        self,
        kind: str,
        name: str,
        *,
        clock_error: float = 0.0,
        counter_us: int = 0,
        tells_time: bool = True,
    ) -> None:
        self._sensors = SENSORS[kind]
        self._identity = zlib.crc32(name.encode())
        self.device_id = frames.device_id(self._identity)
        self._speed = 1 + clock_error
        self._tells_time = tells_time
        self._start_us = counter_us
        self._zero_s = math.nan
        self._boot = self._sequence = 0

    def reset(self) -> None:
        """Start the counter and the sequence anew, as after a loss of power."""
        self._boot, self._sequence = (self._boot + 1) % 256, 0
        self._start_us, self._zero_s = 0, math.nan

    def encode(self, blocks: Iterable[Block], sent_s: float) -> bytes:
        if math.isnan(self._zero_s):
            self._zero_s = sent_s
        parts = [
            part
            for block in blocks
            if isinstance(block, self._sensors)
            for part in self._payloads(block)
        ]
        parts.sort(key=lambda part: part[0])
        if parts and self._tells_time:
            # It comes second, since a driver knows a board by its first samples.
            parts.insert(1, (sent_s, Content.TIME, TIME.pack(sent_s)))
        sent_us = self._counter_us(sent_s)
        data = []
        for time_s, content, payload in parts:
            source = frames.SIMULATED, self._boot, self._sequence, self._identity
            times_us = self._counter_us(time_s), sent_us
            data.append(
                frames.encode(frames.Frame(frames.VERSION, content, *source, *times_us, payload))
            )
            self._sequence = (self._sequence + 1) % frames.SEQUENCE_SPAN
        return b"".join(data)

    def _counter_us(self, time_s: float) -> int:
        elapsed_us = round((time_s - self._zero_s) * self._speed * 1e6)
        return (self._start_us + elapsed_us) % frames.COUNTER_SPAN

    def _payloads(self, block: Block) -> Iterator[tuple[float, Content, bytes]]:
        content, rows, columns, detail = _described(block)
        description = describe(block.rate_hz / self._speed, rows, columns, detail)
        layout = read_layout(content, description)
        if layout is None:
            raise ValueError(f"no frame holds samples of the shape {block.values.shape[1:]}")
        data, size = layout.pack(block.values), layout.sample_bytes
        per_frame = 1 if content in (Content.MAT, Content.ROOM) else SAMPLES_PER_FRAME
        times_s, start = block.times_s.tolist(), 0
        for stop in range(1, len(times_s) + 1):
            last = stop in (len(times_s), start + per_frame)
            if last or (times_s[stop] - times_s[stop - 1]) * block.rate_hz > 1.5:
                yield times_s[start], content, description + data[start * size : stop * size]
                start = stop


def _described(block: Block) -> tuple[Content, int, int, int]:
    if isinstance(block, Pressure):
        bits = 1 if block.mat.unit == "covered" else 16
        return Content.MAT, block.mat.rows, block.mat.columns, bits
    if isinstance(block, Accelerometers):
        return Content.ACCELERATION, block.values.shape[1], 3, _COUNTS_PER_G
    if isinstance(block, Sound):
        return Content.SOUND, 1, 1, int(block.calibrated)
    if isinstance(block, Environment):
        return Content.ROOM, 1, 3, 0
    return Content.VOLTAGES, 1, block.values.shape[1], 0


class TextTwin:
    """A sketch that prints a banner, then a frame per line."""

    def __init__(self) -> None:
        self._banner = b"Virtual mat ready\r\n"

    def encode(self, blocks: Iterable[Block], sent_s: float) -> bytes:
        lines, self._banner = [self._banner], b""
        for block in blocks:
            if isinstance(block, Pressure):
                rows = block.values.reshape(len(block), block.mat.cells).tolist()
                for time_s, row in zip(block.times_s.tolist(), rows, strict=True):
                    numbers = ",".join(map("{:g}".format, row)).encode()
                    lines.append(b"%s%.6f\r\n%s\r\n" % (SIMULATED_MARK, time_s, numbers))
        return b"".join(lines)


def make_twin(kind: str, name: str, *, tells_time: bool = True) -> Twin:
    """Return the twin of a device. Its name, such as `bed_1/collector`, gives its identity."""
    return TextTwin() if kind == "text_mat" else BoardTwin(kind, name, tells_time=tells_time)


def prepare(
    kind: str, name: str, blocks: Sequence[Block], step_s: float = 0.125
) -> list[tuple[float, bytes]]:
    """Return a device's bytes ahead of time, each with when it is due after the first sample.

    They are meant for drivers on the host's own clock, and so hold no frames that tell the time.
    """
    twin = make_twin(kind, name, tells_time=False)
    blocks = [block for block in blocks if len(block)]
    start_s = min((float(block.times_s[0]) for block in blocks), default=0.0)
    steps: dict[int, list[Block]] = {}
    for block in blocks:
        if isinstance(block, SENSORS[kind]):
            numbers = np.floor((block.times_s - start_s) / step_s + 1e-4).astype(int) + 1
            found, starts = np.unique(numbers, return_index=True)
            for step, start, stop in zip(found.tolist(), starts, [*starts[1:], None], strict=True):
                steps.setdefault(step, []).append(block.cut(start, stop))
    return [
        (step * step_s, twin.encode(steps[step], start_s + step * step_s)) for step in sorted(steps)
    ]
