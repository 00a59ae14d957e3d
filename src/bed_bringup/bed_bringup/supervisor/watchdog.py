"""Tells when a process has hung, by the pulse that its executor writes."""

import math

# Far beyond any one callback, and short enough for a new process to run within the minute.
HUNG_S = 30.0
# Until the first pulse. It doubles each time that it runs out, so that a start which is only slow,
# such as one that upgrades a large store, finishes in the end.
STARTING_S = 45.0
# More time between two looks means that we were stalled ourselves, and the process with us.
LONGEST_LOOK_S = 2.0


class Watchdog:
    """Follows one executable through its restarts."""

    def __init__(self) -> None:
        self._starting_s = STARTING_S
        self._pid, self._pulse = 0, b""
        self._looked_s = self.silent_s = 0.0
        self.running_since_s = math.inf

    def hung(self, pid: int, pulse: bytes, now_s: float) -> bool:
        """Tell, once, that the process is to be killed."""
        if pid != self._pid:
            self._pid, self.silent_s, self.running_since_s = pid, 0.0, math.inf
        elif pulse != self._pulse and pulse.startswith(b"%d " % pid):
            self._pulse, self.silent_s, self._starting_s = pulse, 0.0, STARTING_S
            self.running_since_s = min(self.running_since_s, now_s)
        else:
            self.silent_s += min(now_s - self._looked_s, LONGEST_LOOK_S)
        self._looked_s = now_s
        starting = self.running_since_s == math.inf
        if self.silent_s < (self._starting_s if starting else HUNG_S):
            return False
        self._starting_s *= 2 if starting else 1
        self._pid = 0
        return True
