"""A serial port that is read without blocking, and found again under another name."""

import errno
import os
import resource
import termios
from collections import deque
from pathlib import Path

import serial

from bed_drivers.devices.device import DeviceError, State

# udev's links to each USB port: under by-id by the adapter, under by-path by the socket.
SERIAL_LINKS = Path("/dev/serial")
# One device that floods its link must not hold up the others.
MAX_READ_BYTES = 1 << 18


def allow_many_ports() -> None:
    """Lift the usual limit of 1024 open files as far as the system allows."""
    _, highest = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (highest, highest))


def links_to(path: str, folder: str) -> list[str]:
    """Return udev's links to a port, from the folder by-id or by-path."""
    target = os.path.realpath(path)
    links = sorted((SERIAL_LINKS / folder).glob("*"))
    return [str(link) for link in links if os.path.realpath(link) == target]


def open_error(path: str, error: BaseException, group: str) -> DeviceError:
    """Say why a device file would not open, and what to do."""
    number = getattr(error, "errno", None)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return DeviceError(
            State.MISSING, f"{path} is missing: plug the device in, or check its name"
        )
    if number in (errno.EACCES, errno.EPERM):
        remedy = f"run `sudo usermod -aG {group} $USER` and log in again"
        return DeviceError(State.NOT_PERMITTED, f"{path} is not permitted: {remedy}")
    if number in (errno.EBUSY, errno.EAGAIN):
        remedy = "close the serial monitor or the other driver that holds it"
        return DeviceError(State.BUSY, f"{path} is busy: {remedy}")
    return DeviceError(State.UNREADABLE, f"{path} cannot be set up ({error}): check the settings")


class Port:
    """`follow_adapter` is for devices that prove their identity: cheap adapters share a name."""

    def __init__(self, path: str, baud: int, *, follow_adapter: bool) -> None:
        self.path = path
        self.baud = baud
        self._configured = path
        self._folders = ("by-id", "by-path") if follow_adapter else ("by-path",)
        self._names = deque([path])
        self.descriptor: int | None = None

    @property
    def is_open(self) -> bool:
        return self.descriptor is not None

    def open(self) -> None:
        """Open and lock the port, or raise `DeviceError`."""
        self.path = next(filter(os.path.exists, self._names), self._configured)
        try:
            # An inter-byte timeout of 0 makes an empty port raise EAGAIN, unlike an unplugged one.
            with serial.Serial(self.path, self.baud, exclusive=True, inter_byte_timeout=0) as link:
                # The copy keeps the lock and the settings. pyserial's four pipes a port, and its
                # select(), which fails from descriptor 1024 on, are left behind.
                self.descriptor = os.dup(link.fileno())
        except (OSError, ValueError, termios.error) as error:
            raise open_error(self.path, error, "dialout") from None

    def read(self) -> bytes:
        """Return what has arrived, or close the port and raise `DeviceError`."""
        data = b""
        try:
            # A short read has not emptied the port: on a busy host, the kernel holds more back.
            while self.descriptor is not None and len(data) < MAX_READ_BYTES:
                part = os.read(self.descriptor, 4096)
                if not part:
                    raise OSError(errno.EIO, "hung up")
                data += part
        except BlockingIOError:
            pass
        except OSError:
            if not data:
                self.close()
                text = f"{self.path} was unplugged: plug it in again"
                raise DeviceError(State.MISSING, text) from None
        return data

    def remember(self) -> None:
        """Note the lasting names of the right device, since ttyUSB0 may come back as ttyUSB1."""
        if not os.path.islink(self._configured):
            links = [link for folder in self._folders for link in links_to(self.path, folder)]
            self._names = deque([*links, self._configured])

    def try_elsewhere(self) -> None:
        """Leave a port with the wrong device for another that may have the right one."""
        here = os.path.realpath(self.path)
        for index, name in enumerate(self._names):
            if os.path.exists(name) and os.path.realpath(name) != here:
                self._names.rotate(-index)
                self.close()
                return

    def close(self) -> None:
        if self.descriptor is not None:
            descriptor, self.descriptor = self.descriptor, None
            os.close(descriptor)
