"""A process's side of being supervised: it shows that it runs, and follows its parameter file."""

import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

# Paths, set by `smartbed run` and by the launch files.
PULSE_VARIABLE, PARAMETERS_VARIABLE = "SMARTBED_PULSE", "SMARTBED_PARAMETERS"
PROFILE_VARIABLE = "SMARTBED_DDS_PROFILE"
# The host's group of bundles, where it uses them.
BUNDLES_VARIABLE = "SMARTBED_BUNDLES"
# Ends the name of the role's node, in the second and further processes of a role: `_2`, `_3`.
PART_VARIABLE = "SMARTBED_PART"
PERIOD_S = 1.0
# Ends the pulse of a process that is still setting up its beds.
STARTING = b"starting"
# The role's parameters that only list what its beds have.
_LISTS = ("beds", "devices")


def role_node_name(role: str) -> str:
    return f"smartbed_{role}{os.environ.get(PART_VARIABLE, '')}"


@contextmanager
def dds_profile() -> Iterator[None]:
    """Apply the plan's Fast DDS profile to the first node that is made within.

    Fast DDS reads only a file with a real path, and without its profile listens on every
    interface. So the file is made at each start, and a process that cannot make it does not start.
    """
    if not (source := os.environ.get(PROFILE_VARIABLE)):
        yield
        return
    path = _write_somewhere(Path(source).read_bytes())
    os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = path
    # Any other range adds transports or peers to the profile's.
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
    try:
        yield
    finally:
        Path(path).unlink(missing_ok=True)


def _write_somewhere(data: bytes) -> str:
    # The first is memory, so it has room when the disk is full.
    for folder in ("/dev/shm", None):
        with suppress(OSError):
            descriptor, path = tempfile.mkstemp(".xml", "smartbed-", folder)
            try:
                with open(descriptor, "wb") as file:
                    file.write(data)
            except OSError:
                os.unlink(path)
                raise
            return path
    raise OSError("neither /dev/shm nor the temporary folder can take the DDS profile")


def stop_at_signals(stop: Callable[[], object], wake: Callable[[], object]) -> None:
    """Python handles a signal only once the executor calls it, which `wake` must bring about."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop())
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())

    def listen() -> None:
        while heard.recv(1):
            wake()

    threading.Thread(target=listen, name="signals", daemon=True).start()


class Pulse:
    """Call this whenever the process gets something done; the watchdog reads what it writes."""

    def __init__(self) -> None:
        self._path = os.environ.get(PULSE_VARIABLE, "")
        self._due_s, self._phase = 0.0, STARTING

    def begin(self) -> None:
        """Say that the start, for which the watchdog allows more time, is over."""
        self._due_s, self._phase = 0.0, b""
        self()

    def __call__(self) -> None:
        if self._path and (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + PERIOD_S
            with suppress(OSError), open(self._path, "r+b", buffering=0) as file:
                file.write((b"%d %.3f " % (os.getpid(), now_s) + self._phase).ljust(40))


@dataclass(frozen=True)
class Revision:
    """How a parameter file has changed. `changed_beds` includes the added and the removed."""

    own_changed: bool
    changed_beds: frozenset[str]


class ParameterFile:
    """The plan's parameters of a role, which change with the facility file."""

    def __init__(self, role: str) -> None:
        self.path = os.environ.get(PARAMETERS_VARIABLE, "")
        self._node = f"/{role_node_name(role)}"
        self._text = self._read()
        self._due_s = 0.0
        # Its role's node's parameters, once they have changed.
        self.own: Mapping[str, Any] | None = None

    def poll(self) -> Revision | None:
        if not self.path or (now_s := time.monotonic()) < self._due_s:
            return None
        self._due_s = now_s + PERIOD_S
        if (text := self._read()) in ("", self._text):
            return None
        old, new, self._text = _parse(self._text), _parse(text), text
        before, self.own = old.pop(self._node, {}), new.pop(self._node, {})
        names = (before.keys() | self.own.keys()) - set(_LISTS)
        changed = {node for node in old.keys() | new.keys() if old.get(node) != new.get(node)}
        beds = {node.split("/")[1] for node in changed}
        beds |= set(before.get("beds", ())) ^ set(self.own.get("beds", ()))
        devices = set(before.get("devices", ())) ^ set(self.own.get("devices", ()))
        beds |= {device.partition("/")[0] for device in devices}
        return Revision(any(before.get(x) != self.own.get(x) for x in names), frozenset(beds))

    def _read(self) -> str:
        try:
            return Path(self.path).read_text("utf-8") if self.path else ""
        except OSError:
            return ""


def _parse(text: str) -> dict[str, Mapping[str, Any]]:
    tree = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    return {node: section["ros__parameters"] for node, section in tree.items()}
