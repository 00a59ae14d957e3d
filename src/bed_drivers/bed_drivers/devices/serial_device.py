"""Keeps a serial device connected, and says why when it is not."""

import math
from abc import abstractmethod

from bed_common.samples import Block
from bed_drivers.devices.device import RETRY_S, Device, DeviceError, State
from bed_drivers.devices.port import Port
from bed_drivers.timing.host import HostClock

# Opening the port resets an Arduino for up to 3 s.
START_S = 4.0
# The slowest signal comes once a second.
SILENT_S = 3.0
# What waits for the rest of its block leaves after this long.
FLUSH_S = 1.0
# A silent port is opened anew this often, which resets a board that hangs.
REOPEN_S = 15.0


class SerialDevice(Device):
    def __init__(self, port: Port, clock: HostClock) -> None:
        super().__init__(clock)
        self._port = port
        self._failure: DeviceError | None = None
        self._connections = 0
        self._retry_s = self._bytes_s = self._heard_s = -math.inf
        self._opened_s = self._starting_s = self._read_s = clock.steady_s()

    def close(self) -> None:
        self._port.close()

    @abstractmethod
    def _receive(self, data: bytes, arrival_s: float) -> list[Block]:
        """Decode bytes that came after `_read_s`; call `_heard` if they held samples."""

    @abstractmethod
    def _connected(self) -> None:
        """Prepare to join the stream at any place."""

    @abstractmethod
    def _unreadable(self) -> str:
        """Say what to do about bytes that hold no samples."""

    def _quiet(self) -> list[Block]:
        """Return what waits for bytes that do not come."""
        return []

    def _heard(self, arrival_s: float) -> None:
        if self._heard_s < self._opened_s:
            self._connections += 1
            self._port.remember()
        self._heard_s = arrival_s

    def _read(self) -> list[Block]:
        try:
            if not self._port.is_open:
                self._open()
            data = self._port.read()
        except DeviceError as error:
            self._failure, self._retry_s = error, self._clock.steady_s() + RETRY_S
            return self._quiet()
        # Taken after the read, so that no byte seems to have come before it did.
        now_s = self._clock.steady_s()
        if data:
            self._bytes_s = now_s
            blocks = self._receive(data, now_s)
        else:
            quiet = now_s - max(self._bytes_s, self._opened_s) > FLUSH_S
            blocks = self._quiet() if quiet else []
            if now_s - max(self._bytes_s, self._opened_s) > REOPEN_S:
                self._port.close()
        self._read_s = now_s
        return blocks

    def _open(self) -> None:
        now_s = self._clock.steady_s()
        if now_s >= self._retry_s:
            self._port.open()
            self._opened_s = self._read_s = now_s
            if self._failure:
                self._failure, self._starting_s = None, now_s
            self._connected()

    def _error(self) -> DeviceError | None:
        # Ages count to the last read, so that a stall of the host is not blamed on the device.
        now_s, path = self._read_s, self._port.path
        if self._failure:
            return self._failure
        if self._heard_s >= self._starting_s and now_s - self._heard_s < SILENT_S:
            return None
        if now_s - self._starting_s < START_S and self._heard_s < self._starting_s:
            return DeviceError(State.STARTING, f"waiting for the first samples from {path}")
        if now_s - self._bytes_s < SILENT_S:
            return DeviceError(State.UNREADABLE, f"{path} {self._unreadable()}")
        return DeviceError(State.SILENT, f"{path} is silent: check the board's power and firmware")

    def _values(self) -> dict[str, object]:
        return {"port": self._port.path, "reconnects": max(self._connections - 1, 0)}
