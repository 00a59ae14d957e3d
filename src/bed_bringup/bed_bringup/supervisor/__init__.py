"""Starts a plan's processes, restarts those that die or hang, and stops them in order."""

import ctypes
import importlib.util
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack

from bed_bringup.dds import Network
from bed_bringup.plan import Process
from bed_bringup.supervisor import systemd
from bed_bringup.supervisor.site import LOOK_S, Site
from bed_bringup.supervisor.source import Source, say

POLL_S = 0.1
FIRST_DELAY_S = 0.5
LONGEST_DELAY_S = 10.0
# A process that has lived this long is restarted at once again.
SETTLED_S = 60.0
# The recorder needs a few seconds to close a hundred bags.
STOP_TIMEOUT_S = 15.0
BAD_INPUT = 2
_PR_SET_PDEATHSIG = 1


class _Child:
    def __init__(self, process: Process, site: Site, *, may_end_run: bool) -> None:
        self.name = name = process.name
        self._environment = {**os.environ, **site.environment(name)}
        self._environment.pop(systemd.SOCKET_VARIABLE, None)
        self._command = [
            *(sys.executable, "-P", "-m", "bed_bringup", "node", process.executable),
            *("--ros-args", "--params-file", site.files[name].parameters.path),
        ]
        self._delay_s = FIRST_DELAY_S
        self._due_s: float | None = None
        self.may_end_run = may_end_run
        self._start()

    def _start(self) -> None:
        self._started_s, self._due_s = time.monotonic(), None
        prctl = ctypes.CDLL(None).prctl
        # In a group of its own, Ctrl-C reaches it only through us, and so in order. It gets
        # SIGTERM if we are killed, and leaves no orphan to hold a port.
        self.popen = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            process_group=0,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )

    def revive(self) -> None:
        """Restart the ended process once its delay is over."""
        now_s = time.monotonic()
        if self._due_s is None:
            status = self.popen.returncode
            if now_s - self._started_s > SETTLED_S:
                self._delay_s = FIRST_DELAY_S
            how = f"signal {-status}" if status < 0 else f"status {status}"
            say(f"{self.name} ended with {how}; restarting it in {self._delay_s:g} s")
            self._due_s = now_s + self._delay_s
            self._delay_s = min(2 * self._delay_s, LONGEST_DELAY_S)
        elif now_s >= self._due_s:
            self.may_end_run = False
            try:
                self._start()
            except OSError as error:  # Memory may be short for a moment; the others must run on.
                say(f"{self.name} could not be started: {error.strerror}")

    def stop(self) -> None:
        self.popen.terminate()
        self.popen.send_signal(signal.SIGCONT)
        try:
            self.popen.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            say(f"{self.name} did not stop within {STOP_TIMEOUT_S:g} s; killing it")
            self.popen.kill()
            self.popen.wait()


def require_ros() -> None:
    """Raise ModuleNotFoundError, which the command line explains, where ROS is missing."""
    for module in ("rclpy", "bed_msgs"):
        if importlib.util.find_spec(module) is None:
            raise ModuleNotFoundError(name=module)


def supervise(
    processes: Sequence[Process],
    network: Network = Network(),
    until: Callable[[], bool] = lambda: False,
    ends_with: Collection[str] = (),
    source: Source | None = None,
) -> int:
    """Run until SIGINT, SIGTERM, `until()` or the end of an executable in `ends_with`.

    Return the exit status. A process that refuses its parameters at the first start has printed
    why, and ends the whole run with status 2; in a service, which nobody watches starting, the
    others run on. With a `source`, the processes follow the facility file.
    """
    require_ros()
    signals: list[int] = []
    with ExitStack() as cleanup:
        handlers: dict[int, Callable[[int, object], None]] = dict.fromkeys(
            (signal.SIGINT, signal.SIGTERM, signal.SIGHUP), lambda n, _: signals.append(n)
        )
        if source and not _has_terminal():
            handlers[signal.SIGHUP] = lambda *_: source.read_again()
        elif signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
            del handlers[signal.SIGHUP]
        for number, handler in handlers.items():
            cleanup.callback(signal.signal, number, signal.signal(number, handler))
        site = Site(processes, network, source)
        cleanup.callback(site.close)
        children: dict[str, _Child] = {}
        cleanup.callback(_follow_plan, children, site, ())
        _follow_plan(children, site, processes, may_end_run=not systemd.is_service())
        systemd.notify("READY=1")
        cleanup.callback(systemd.notify, "STOPPING=1")
        look_s = 0.0
        while not signals and not until():
            for child in children.values():
                status = child.popen.poll()
                if status is None:
                    continue
                if child.name in ends_with or (status == BAD_INPUT and child.may_end_run):
                    return status if status >= 0 else 1
                child.revive()
            if (now_s := time.monotonic()) >= look_s:
                look_s = now_s + LOOK_S
                alive = {x.name: x.popen.pid for x in children.values() if x.popen.poll() is None}
                site.look(alive, now_s)
                _follow_plan(children, site, site.processes)
                systemd.notify("WATCHDOG=1")
            time.sleep(POLL_S)
    return 0


def _follow_plan(
    children: dict[str, _Child], site: Site, plan: Sequence[Process], *, may_end_run: bool = False
) -> None:
    """Start and stop children to match. Listeners start first and stop last, to miss nothing."""
    names = [process.name for process in plan]
    for name in reversed(list(children)):
        if name not in names:
            children.pop(name).stop()
    for process in reversed(plan):
        if process.name not in children:
            children[process.name] = _Child(process, site, may_end_run=may_end_run)


def _has_terminal() -> bool:
    """With one, SIGHUP means that it has closed; without, that the file is to be read again."""
    try:
        os.close(os.open(os.ctermid(), os.O_RDONLY))
    except OSError:
        return False
    return True
