"""The cost of a whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

from bed_common.nodes.supervision import PART_VARIABLE

SMARTBED = (sys.executable, "-m", "bed_bringup")
START_TIMEOUT_S = 600.0
# What was measured, and its figure.
Figures = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s of CPU), {self.peak_mb:.0f} MB"


def cost_of(*command: object) -> Cost:
    start_s = time.monotonic()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return Cost(time.monotonic() - start_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)


def wait_for(condition: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + START_TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise TimeoutError("the ward did not start")
        time.sleep(0.5)


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def node_processes(run: psutil.Process) -> dict[str, psutil.Process]:
    """Return the children of `smartbed run` by executable."""
    found = {}
    for child in run.children():
        words = child.cmdline()
        found[words[words.index("node") + 1] + child.environ().get(PART_VARIABLE, "")] = child
    return found
