"""Tells when a process has hung, by the pulse that its executor writes."""

import math
from dataclasses import dataclass

import psutil

from bed_common.nodes.supervision import STARTING

# Far beyond any one callback, and short enough for a new process to run within the minute.
HUNG_S = 30.0
STARTING_S = 45.0
# A process that wants the CPU may be in an endless loop, or only slow on an overloaded host, where
# a restart would make matters worse. Its time counts for this much: 50 s, or 7.5 min at the start.
BUSY_SHARE, STARTING_BUSY_SHARE = 0.6, 0.1
# One that gets less of a core than this is starved, and its time counts for less in proportion.
FAIR_CORE = 0.25
# More time between two looks means that we were stalled ourselves, and the process with us.
LONGEST_LOOK_S = 2.0
# After running this long, a process is given no more time than at first.
SETTLED_S = 600.0


@dataclass(frozen=True)
class Activity:
    """Whether a process's main thread runs or waits for a core, and the CPU time used so far."""

    busy: bool = False
    cpu_s: float = 0.0

    @classmethod
    def of(cls, pid: int) -> "Activity":
        try:
            process = psutil.Process(pid)
            return cls(process.status() == psutil.STATUS_RUNNING, sum(process.cpu_times()[:2]))
        except psutil.Error:
            return cls()


class Watchdog:
    """Follows one executable through its restarts.

    Each kill of a process that was starting or busy doubles the time that the next gets for that,
    so work that is only long, such as upgrading a large store, finishes in the end.
    """

    def __init__(self) -> None:
        self._patience = 1.0
        self._pid, self._pulse = 0, b""
        self._looked_s = self._cpu_s = self._counted_s = self.silent_s = 0.0
        self.running_since_s = math.inf

    def hung(self, pid: int, pulse: bytes, now_s: float, activity: Activity = Activity()) -> bool:
        """Tell, once, that the process is to be killed."""
        step_s, self._looked_s = min(now_s - self._looked_s, LONGEST_LOOK_S), now_s
        used_s, self._cpu_s = max(activity.cpu_s - self._cpu_s, 0.0), activity.cpu_s
        if pid != self._pid:
            self._pid, self.running_since_s = pid, math.inf
        elif pulse != self._pulse and pulse.startswith(b"%d " % pid):
            self._pulse = pulse
            if STARTING not in pulse:
                self.running_since_s = min(self.running_since_s, now_s)
            if now_s - self.running_since_s > SETTLED_S:
                self._patience = 1.0
        else:
            return self._count(step_s, used_s, activity.busy)
        self._counted_s = self.silent_s = 0.0
        return False

    def _count(self, step_s: float, used_s: float, busy: bool) -> bool:
        starting = self.running_since_s == math.inf
        share = (STARTING_BUSY_SHARE if starting else BUSY_SHARE) if busy else 1.0
        self.silent_s += step_s
        if busy:
            step_s = min(step_s, used_s / FAIR_CORE)
        self._counted_s += step_s * share / (self._patience if starting or busy else 1.0)
        if self._counted_s < (STARTING_S if starting else HUNG_S):
            return False
        self._patience *= 2 if starting or busy else 1
        self._pid = 0
        return True
