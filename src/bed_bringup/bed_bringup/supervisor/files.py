"""The files that a plan's processes start from, kept in this process's memory.

Nothing can delete them, a full disk does not matter, and the routes' secrets never touch a disk.
Other processes of this user reach them under /proc.
"""

import ctypes
import os
from collections.abc import Iterator

from bed_bringup.dds import Network
from bed_bringup.lanes import bundle_profiles, lane_profiles
from bed_bringup.plan import Parameters, Process
from bed_common.nodes.supervision import (
    PARAMETERS_VARIABLE,
    PART_VARIABLE,
    PROFILE_VARIABLE,
    PULSE_VARIABLE,
)

_MFD_CLOEXEC = 1


class MemoryFile:
    def __init__(self) -> None:
        self._descriptor = _create("")
        self.path = f"/proc/{os.getpid()}/fd/{self._descriptor}"
        self._text = ""
        self.revision = 0

    def write(self, text: str) -> None:
        """Replace the text at one stroke, under the same path."""
        if text != self._text:
            new = _create(text)
            os.dup2(new, self._descriptor, inheritable=False)
            os.close(new)
            self._text, self.revision = text, self.revision + 1

    def read(self) -> bytes:
        return os.pread(self._descriptor, 4096, 0)

    def close(self) -> None:
        os.close(self._descriptor)


def _create(text: str) -> int:
    # Some builds of Python, conda's among them, lack `os.memfd_create`.
    descriptor = ctypes.CDLL(None, use_errno=True).memfd_create(b"smartbed", _MFD_CLOEXEC)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    os.fchmod(descriptor, 0o600)
    with open(descriptor, "w", encoding="utf-8", closefd=False) as stream:
        stream.write(text)
    return descriptor


class ProcessFiles:
    """One process's parameters, routes, Fast DDS profile and pulse."""

    def __init__(self, process: Process, ports: Iterator[int], bundles: str = "") -> None:
        self.parameters, self.pulse = MemoryFile(), MemoryFile()
        self._routes, self._profile = MemoryFile(), MemoryFile()
        self._part = process.part
        self._lanes = bundle_profiles(bundles, ports) + lane_profiles(process.streamed_beds, ports)

    def write(self, process: Process, network: Network) -> None:
        more: Parameters = {}
        self._routes.write(process.routes.dump())
        if process.routes:
            # The revision changes the parameters when the routes do, so the process restarts.
            more = {"routes_file": self._routes.path, "routes_revision": self._routes.revision}
        self._profile.write(network.profile(self._lanes))
        self.parameters.write(process.parameter_text(more))

    def environment(self, network: Network) -> dict[str, str]:
        return network.variables() | {
            PARAMETERS_VARIABLE: self.parameters.path,
            PART_VARIABLE: self._part,
            PULSE_VARIABLE: self.pulse.path,
            PROFILE_VARIABLE: self._profile.path,
        }

    def close(self) -> None:
        for file in (self.parameters, self.pulse, self._routes, self._profile):
            file.close()
