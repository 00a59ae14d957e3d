"""Starts a plan's processes, restarts those that die, and stops them in order."""

import ctypes
import importlib.util
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from pathlib import Path

from bed_bringup.dds import Network
from bed_bringup.plan import Process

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
    def __init__(self, process: Process, folder: Path, environment: dict[str, str]) -> None:
        self.name = process.executable
        self._environment = environment
        self._command = [
            *(sys.executable, "-P", "-m", "bed_bringup", "node", process.executable),
            *("--ros-args", "--params-file", str(process.write_parameters(folder))),
        ]
        self._delay_s = FIRST_DELAY_S
        self._due_s: float | None = None
        self.restarted = False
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
            if now_s - self._started_s > SETTLED_S:
                self._delay_s = FIRST_DELAY_S
            status = self.popen.returncode
            how = f"signal {-status}" if status < 0 else f"status {status}"
            _say(f"{self.name} ended with {how}; restarting it in {self._delay_s:g} s")
            self._due_s = now_s + self._delay_s
            self._delay_s = min(2 * self._delay_s, LONGEST_DELAY_S)
        elif now_s >= self._due_s:
            self.restarted = True
            self._start()

    def stop(self) -> None:
        self.popen.terminate()
        try:
            self.popen.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            _say(f"{self.name} did not stop within {STOP_TIMEOUT_S:g} s; killing it")
            self.popen.kill()
            self.popen.wait()


def _say(text: str) -> None:
    print(f"smartbed: {text}", file=sys.stderr, flush=True)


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
) -> int:
    """Run until SIGINT, SIGTERM, `until()` or the end of an executable in `ends_with`.

    Return the exit status. A process that refuses its parameters at the first start has printed
    why, and ends the whole run with status 2.
    """
    require_ros()
    signals: list[int] = []
    with ExitStack() as cleanup:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                previous = signal.signal(number, lambda number, _: signals.append(number))
                cleanup.callback(signal.signal, number, previous)
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="smartbed-")))
        variables = network.environments(folder, {p.executable: p.streamed_beds for p in processes})
        children = []
        # Listeners start first and stop last, so that they miss nothing.
        for process in reversed(processes):
            environment = {**os.environ, **variables[process.executable]}
            children.append(_Child(process, folder, environment))
            cleanup.callback(children[-1].stop)
        while not signals and not until():
            for child in children:
                status = child.popen.poll()
                if status is None:
                    continue
                if child.name in ends_with or (status == BAD_INPUT and not child.restarted):
                    return status if status >= 0 else 1
                child.revive()
            time.sleep(POLL_S)
    return 0
