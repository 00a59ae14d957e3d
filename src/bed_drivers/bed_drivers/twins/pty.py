"""A pseudo-terminal that stands in for a device's serial port."""

import os
import select
import tty
from pathlib import Path

from bed_common.errors import InputError

# Beyond this, bytes are lost, as on a real link that nobody reads.
MAX_BACKLOG_BYTES = 1 << 21


class Pty:
    """Drivers open the symbolic link `link`. Writing never blocks."""

    def __init__(self, link: Path | str) -> None:
        self.link = Path(link)
        self._backlog = bytearray()
        if self.link.exists() and not self.link.is_symlink():
            raise InputError(f"{self.link} is in the way of the virtual bed's port")
        self._master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        # With this end closed, the master shows a hang-up until a driver opens it.
        os.close(slave)
        os.set_blocking(self._master, False)
        self._hang_ups = select.poll()
        self._hang_ups.register(self._master, select.POLLHUP)
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(self.path)

    @property
    def attached(self) -> bool:
        """Tell whether any program has the port open."""
        return not self._hang_ups.poll(0)

    @property
    def backlog_bytes(self) -> int:
        return len(self._backlog)

    def write(self, data: bytes = b"") -> None:
        """Send what the reader has room for, and keep the rest for the next call."""
        if not self.attached:
            self._backlog.clear()
            return
        if not self._backlog or len(self._backlog) + len(data) <= MAX_BACKLOG_BYTES:
            self._backlog += data
        try:
            while self._backlog:
                del self._backlog[: os.write(self._master, self._backlog)]
        except OSError:
            # Either the reader's buffer is full, or the reader has just gone.
            return

    def close(self) -> None:
        """Unplug the device."""
        if self._master >= 0:
            if self.link.is_symlink() and os.readlink(self.link) == self.path:
                self.link.unlink()
            os.close(self._master)
            self._master = -1
