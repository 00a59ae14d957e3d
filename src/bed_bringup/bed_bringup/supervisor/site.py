"""The care of running processes that `smartbed run` and the launch files share.

Either of them restarts a process that ends. This kills one that hangs, passes a changed plan on,
and ends those that started without the host's link once it is there.
"""

import math
import os
import signal
import time
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bed_bringup.dds import Network
from bed_bringup.plan import Process, bundle_group
from bed_bringup.supervisor.files import ProcessFiles
from bed_bringup.supervisor.source import Source, say
from bed_bringup.supervisor.watchdog import Activity, Watchdog
from bed_common.errors import InputError
from bed_common.nodes.supervision import BUNDLES_VARIABLE

LOOK_S = 0.5
# For a hung process to print its stack.
STACK_S = 0.3
# These may work for minutes on a file before they spin, and no resident depends on them.
UNWATCHED = ("player", "virtual_bed")


class Site:
    """With `fixed`, the caller cannot start or stop executables, so the plan must keep them."""

    def __init__(
        self,
        processes: Sequence[Process],
        network: Network,
        source: Source | None = None,
        *,
        fixed: bool = False,
    ) -> None:
        self._source, self._fixed = source, fixed
        self._ports = network.lane_ports()
        # Kept as the facility file changes, since all of a host's processes must agree on it.
        self._bundles = bundle_group(processes)
        self.files: dict[str, ProcessFiles] = {}
        self._watchdogs: dict[str, Watchdog] = {}
        self._write(processes, network)
        # When the link was last known to be up; None while it is.
        self._link_lost_s: float | None = None
        self._looked_s, self._trouble = -math.inf, ""
        self._follow_link({})

    def environment(self, name: str) -> dict[str, str]:
        return self.files[name].environment(self._network) | {BUNDLES_VARIABLE: self._bundles}

    def look(self, pids: Mapping[str, int], now_s: float) -> None:
        """Call this at least every LOOK_S, with the processes that are alive."""
        try:
            self._look(pids, now_s)
        except Exception:  # Whatever went wrong here, the processes must run on.
            if (trouble := traceback.format_exc()) != self._trouble:
                say(trouble)
            self._trouble = trouble

    def _look(self, pids: Mapping[str, int], now_s: float) -> None:
        for name, pid in pids.items():
            watchdog = self._watchdogs[name]
            pulse = self.files[name].pulse.read()
            if name not in UNWATCHED and watchdog.hung(pid, pulse, now_s, Activity.of(pid)):
                say(f"{name} has hung for {watchdog.silent_s:.0f} s; killing it")
                _send(pid, signal.SIGUSR1)
                time.sleep(STACK_S)
                _send(pid, signal.SIGKILL)
        if self._source and self._source.poll(now_s, self._check):
            if self._source.network.address != self._network.address:
                self._link_lost_s = -math.inf
            self._write(self._source.processes, self._source.network)
        self._follow_link(pids)
        self._looked_s = now_s

    def close(self) -> None:
        for files in self.files.values():
            files.close()

    def _write(self, processes: Sequence[Process], network: Network) -> None:
        self.processes, self._network = processes, network
        for process in processes:
            if process.name not in self.files:
                self.files[process.name] = ProcessFiles(process, self._ports, self._bundles)
                self._watchdogs[process.name] = Watchdog()
            self.files[process.name].write(process, network)

    def _check(self, processes: list[Process]) -> None:
        other = {p.name for p in processes} ^ {p.name for p in self.processes}
        if self._fixed and other:
            raise InputError(f"starting or stopping {', '.join(sorted(other))} needs a new launch")

    def _follow_link(self, pids: Mapping[str, int]) -> None:
        """Fast DDS never takes up an interface that was not running when the process started."""
        if not self._source:
            return
        if not self._source.link_is_up():
            if self._link_lost_s is None:
                self._link_lost_s = self._looked_s
                say("this host's link is down; its beds are still watched and recorded")
        elif self._link_lost_s is not None:
            self._source.relink()
            self._write(self.processes, self._source.network)
            late = [x for x in pids if self._watchdogs[x].running_since_s > self._link_lost_s]
            say(f"this host's link is up{'; restarting ' if late else ''}{', '.join(late)}")
            for name in late:
                _send(pids[name], signal.SIGTERM)
            self._link_lost_s = None


def _send(pid: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(pid, number)
