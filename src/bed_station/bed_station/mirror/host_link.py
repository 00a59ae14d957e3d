"""What the station knows of the process that raises a bed's alerts on its host."""

import math

from bed_alerts.equipment import STARTING_S, UNHEARD_S
from bed_alerts.mirror import HostLog
from bed_common.health import Health

# A host's alert comes within a fraction of this. After it the station raises its own.
HOLD_S = 2.0
# When results begin, or come back after a gap, discovery may bring the host's log later.
DISCOVERY_S = 8.0
# Three of the host's statuses, or of its results.
ABSENT_S = 3.5


class HostLink:
    """`expected` tells whether the host should run such a process."""

    def __init__(self, expected: bool, steady_s: float) -> None:
        self.expected = expected
        self.log: HostLog | None = None
        self._started_s = self._resumed_s = steady_s
        self._status_s = self._presence_s = -math.inf
        self._keeps_up = False

    def see_status(self, health: Health, seen_s: float, steady_s: float) -> None:
        """Take the host's sign of life. `seen_s` is the time of the station's last presence."""
        try:
            behind_s = seen_s - float(str(health.values.get("seen_s")))
        except ValueError:
            return
        self._status_s, self._keeps_up = steady_s, not behind_s > ABSENT_S

    def see_presence(self, steady_s: float) -> None:
        if steady_s - self._presence_s > UNHEARD_S:
            self._resumed_s = steady_s
        self._presence_s = steady_s

    def alive(self, steady_s: float) -> bool:
        return steady_s - self._status_s < ABSENT_S

    def hold_s(self, steady_s: float) -> float:
        """Return how long the station's rules leave an alert to the host; 0 if they lead."""
        if self.log is not None and self.alive(steady_s) and self._keeps_up:
            return HOLD_S
        return DISCOVERY_S if self.expected and steady_s - self._resumed_s < DISCOVERY_S else 0.0

    def missing(self, steady_s: float) -> bool:
        starting = math.isinf(self._status_s) and steady_s - self._started_s < STARTING_S
        return self.expected and not starting and steady_s - self._status_s > UNHEARD_S
