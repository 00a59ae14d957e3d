"""A mat whose sketch prints a frame per line of numbers."""

import math

import numpy as np

from bed_common.samples import Block
from bed_drivers.devices.board import BITS_PER_BYTE
from bed_drivers.devices.device import DeviceError
from bed_drivers.devices.mat import MatFrames
from bed_drivers.devices.port import Port
from bed_drivers.devices.serial_device import SerialDevice
from bed_drivers.protocol.text import Line, TextDecoder
from bed_drivers.settings import TextMatSettings
from bed_drivers.timing.arrivals import ArrivalClock
from bed_drivers.timing.host import HostClock

# A line beyond full scale is damaged. This many in a row mean that the scale is wrong instead.
MAX_LINES_OFF_SCALE = 5
# Sketches run as fast as they can print. Beyond this error, the measured rate is the one stated.
RATE_TOLERANCE = 0.2


class TextMat(SerialDevice):
    def __init__(self, settings: TextMatSettings, clock: HostClock) -> None:
        super().__init__(Port(settings.port, settings.baud, follow_adapter=False), clock)
        self._by_column = settings.by_column
        self._mat = MatFrames(settings)
        self._decoder = TextDecoder(self._mat.as_sent.cells)
        self._arrivals = ArrivalClock(self._mat.rate_hz)
        self._full_scale = self._mat.as_sent.full_scale
        self._lines_off_scale = 0

    def _connected(self) -> None:
        self._decoder.restart()

    def _quiet(self) -> list[Block]:
        self._decoder.note_quiet()
        return []

    def _receive(self, data: bytes, arrival_s: float) -> list[Block]:
        settled, skipped = self._heard_s >= self._opened_s, self._decoder.skipped_lines
        lines = [line for line in self._decoder.feed(data) if self._on_scale(line)]
        if settled and self._decoder.skipped_lines > skipped:
            self._warn(
                "loss", "lines were skipped: if that goes on, check the cable and the sketch"
            )
        if not lines:
            return []
        self._heard(arrival_s)
        self.simulated |= not math.isnan(lines[-1].simulated_s)
        if self.simulated and self._clock.simulated:
            lines = [line for line in lines if not math.isnan(line.simulated_s)]
            times_s = np.array([line.simulated_s for line in lines])
        else:
            times_s = self._arrivals.stamp(len(lines), self._read_s, arrival_s)
            # The cells were read before, or while, the line was printed.
            wire_s = 0 if self.simulated else lines[0].wire_bytes * BITS_PER_BYTE / self._port.baud
            times_s += self._clock.offset_s - min(wire_s, self._arrivals.period_s / 2)
            if abs(self._arrivals.period_s * self._mat.rate_hz - 1) > RATE_TOLERANCE:
                self._mat.amend(rate_hz=float(f"{1 / self._arrivals.period_s:.2g}"))
        if not lines or math.isnan(times_s[0]):
            return []
        mat, values = self._mat.as_sent, np.stack([line.values for line in lines])
        if self._by_column:
            frames = values.reshape(-1, mat.columns, mat.rows).transpose(0, 2, 1)
        else:
            frames = values.reshape(-1, mat.rows, mat.columns)
        return [self._mat.block(times_s, frames, self.device_id, self.simulated)]

    def _on_scale(self, line: Line) -> bool:
        if not (line.values > self._full_scale).any():
            self._lines_off_scale = 0
            return True
        self._lines_off_scale += 1
        if self._lines_off_scale < MAX_LINES_OFF_SCALE:
            self._decoder.skipped_lines += 1
            return False
        text = f"readings exceed {self._full_scale:g}: set `full_scale` to the sketch's highest"
        self._warn("scale", text, math.inf)
        self._full_scale = math.nan
        self._mat.amend(full_scale=math.nan)
        return True

    def _unreadable(self) -> str:
        mat, count = self._mat.as_sent, self._decoder.last_count
        if count and count != mat.cells:
            return (
                f"prints {count} numbers a line, and the mat {mat.profile} has {mat.cells} cells: "
                "correct `mat`, or set `rows` and `columns`"
            )
        return f"prints no lines of numbers at {self._port.baud} baud: check `baud` and the sketch"

    def _error(self) -> DeviceError | None:
        return super()._error() or self._mat.health.error()

    def _warnings(self) -> list[str]:
        return super()._warnings() + self._mat.health.warnings()

    def _values(self) -> dict[str, object]:
        skipped = {"bad_frames": self._decoder.skipped_lines}
        return super()._values() | skipped | self._mat.health.values()
