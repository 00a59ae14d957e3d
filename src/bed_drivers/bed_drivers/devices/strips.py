"""Haghi's FSR strips, on an ADS1015 at the host's own I2C bus."""

import fcntl
import math
import os
import struct
import threading
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bed_common.samples import Block, Strips, Times
from bed_drivers.devices.ads1015 import FULL_SCALE_COUNTS, Ads1015, Bus
from bed_drivers.devices.device import RETRY_S, Device, DeviceError, State
from bed_drivers.devices.port import open_error
from bed_drivers.devices.serial_device import FLUSH_S, SILENT_S
from bed_drivers.settings import StripsSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.timing.stream import passes_block_end

# Linux wakes the sampling thread late at times. Readings up to this far apart are interpolated to
# an even grid, which the 15 Hz filter before the converter allows; a longer wait stays a gap.
MAX_BRIDGED_S = 0.025
MAX_BRIDGED_PERIODS = 2.5
MAX_WAITING_S = 60.0


def open_i2c(settings: StripsSettings) -> Bus:
    """Open the bus and lock the converter's address on it, against other drivers and `doctor`."""
    from smbus2 import SMBus

    bus = SMBus()
    try:
        bus.open(settings.i2c_bus)
        lock_address(bus.fd or 0, settings.i2c_address)
    except OSError:
        bus.close()
        raise
    return bus


def lock_address(descriptor: int, address: int) -> None:
    """Lock the byte of the bus's file that stands for one chip, or raise `OSError`."""
    region = struct.pack("hhqqi4x", fcntl.F_WRLCK, os.SEEK_SET, address, 1, 0)
    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, region)


def strips_block(
    settings: StripsSettings, times_s: Times, volts: ArrayLike, rate_hz: float, source: Device
) -> Strips:
    values = np.array(volts, np.float32) * np.float32(settings.newtons_per_volt or 1.0)
    unit = "N" if settings.newtons_per_volt else "V"
    return Strips(times_s, values, rate_hz, source.device_id, source.simulated, unit=unit)


class I2cStrips(Device):
    """The chip has no clock and no buffer, so a thread of the host times each conversion."""

    def __init__(
        self,
        settings: StripsSettings,
        clock: HostClock,
        open_bus: Callable[[StripsSettings], Bus] = open_i2c,
    ) -> None:
        super().__init__(clock)
        self._settings, self._open_bus = settings, open_bus
        self._path = f"/dev/i2c-{settings.i2c_bus}"
        self.device_id = f"i2c-{settings.i2c_bus}-{settings.i2c_address:#x}"
        self._failure: DeviceError | None = DeviceError(
            State.STARTING, f"waiting for the first samples from {self._path}"
        )
        # Each reading is its steady time, then the volts of each channel.
        self._readings: deque[list[float]] = deque(maxlen=int(MAX_WAITING_S * settings.rate_hz))
        self._previous: list[list[float]] = []
        self._heard_s = -math.inf
        self._last_index: int | None = None
        self._lost_samples = self._bus_errors = 0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=self.device_id, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(SILENT_S)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                bus = self._open_bus(self._settings)
            except OSError as error:
                self._failure = self._open_error(error)
            else:
                try:
                    self._sample(Ads1015(bus, self._settings.i2c_address, self._settings.range_v))
                except OSError as error:
                    self._bus_errors += 1
                    text = f"the ADS1015 at {self._settings.i2c_address:#x} on {self._path} fails"
                    remedy = "check its wiring, its power and `i2c_address`"
                    cause = error.strerror or error
                    self._failure = DeviceError(State.SILENT, f"{text} ({cause}): {remedy}")
                finally:
                    bus.close()
            # One disturbed transfer costs a sample or two, and not a whole wait.
            just_worked = self._clock.steady_s() - self._heard_s < MAX_BRIDGED_S
            self._stopping.wait(0.001 if just_worked else RETRY_S)

    def _open_error(self, error: OSError) -> DeviceError:
        if isinstance(error, FileNotFoundError):
            remedy = "switch I2C on (raspi-config, or `modprobe i2c-dev`), or correct `i2c_bus`"
            return DeviceError(State.MISSING, f"{self._path} is missing: {remedy}")
        return open_error(self._path, error, "i2c")

    def _sample(self, chip: Ads1015) -> None:
        period_s, steady_s = 1 / self._settings.rate_hz, self._clock.steady_s
        while not self._stopping.wait(period_s - steady_s() % period_s):
            before_s = steady_s()
            volts = [chip.read_v(channel) for channel in self._settings.channels]
            self._heard_s, self._failure = steady_s(), None
            # A reading that was interrupted for longer has no known time.
            if self._heard_s - before_s < MAX_BRIDGED_S:
                self._readings.append([(before_s + self._heard_s) / 2, *volts])

    def _read(self) -> list[Block]:
        offset_s, rate_hz = self._clock.offset_s, self._settings.rate_hz
        if not self._readings or math.isnan(offset_s):
            return []
        newest_s = self._readings[-1][0]
        last_s = math.nan if self._last_index is None else self._last_index / rate_hz
        due = passes_block_end(
            math.floor(newest_s * rate_hz) / rate_hz + offset_s, last_s + offset_s
        )
        if not due and self._clock.steady_s() - newest_s < FLUSH_S:
            return []
        rows = self._previous + [self._readings.popleft() for _ in range(len(self._readings))]
        self._previous = rows[-1:]
        readings = np.array(rows)
        top_v = self._settings.range_v * (1 - 1.5 / FULL_SCALE_COUNTS)
        if (readings[:, 1:] > top_v).any():
            self._warn("range", "a strip is beyond the converter's range: raise `range_v`")
        longest_s = max(MAX_BRIDGED_S, MAX_BRIDGED_PERIODS / rate_hz)
        runs = np.split(readings, np.flatnonzero(np.diff(readings[:, 0]) > longest_s) + 1)
        return [block for run in runs if (block := self._even(run, offset_s)) is not None]

    def _even(self, run: Times, offset_s: float) -> Block | None:
        rate_hz = self._settings.rate_hz
        first, last = math.floor(run[0, 0] * rate_hz) + 1, math.floor(run[-1, 0] * rate_hz)
        if last < first:
            return None
        if self._last_index is not None and first > self._last_index + 1:
            self._lost_samples += first - self._last_index - 1
            self._warn("loss", "samples were lost: if that goes on, check the bus and the load")
        self._last_index = last
        times_s = np.arange(first, last + 1, dtype=np.float64) / rate_hz
        volts = np.column_stack([np.interp(times_s, run[:, 0], column) for column in run.T[1:]])
        return strips_block(self._settings, times_s + offset_s, volts, rate_hz, self)

    def _error(self) -> DeviceError | None:
        if self._failure is None and self._clock.steady_s() - self._heard_s > SILENT_S:
            return DeviceError(State.SILENT, f"{self._path} hangs: check the wiring of the bus")
        return self._failure

    def _values(self) -> dict[str, object]:
        return {
            "port": self._path,
            "lost_frames": self._lost_samples,
            "bad_frames": self._bus_errors,
        }
