"""Maps a device's counter to the host's steady clock.

A frame can arrive late but never early. So the true mapping is the line under all the pairs of
(time sent, time arrived): an edge of their lower convex hull. Unlike a regression, it is not pulled
by stalls of the host, however long.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

# No stamp is given before this much of the link has been seen, in case the first frame came late.
WARM_UP_S = 0.5
# The promptest frame of each bucket is kept. Buckets grow with age, up to a memory of 200 s: long
# enough to measure the rate to some ppm, and short enough to follow a resonator that warms up.
MIN_BUCKET_S, MAX_BUCKET_S, BUCKETS = 0.1, 5.0, 40
# The offset rests on the newest buckets, so that an error in the rate has no time to grow.
OFFSET_BUCKETS = 6
# Over this span, the measured rate counts as much as the rate that was expected.
TRUST_SPAN_S = 0.5
# An uncalibrated RC oscillator is within 10%.
MAX_RATE_ERROR = 0.15
# No wander of the rate explains an arrival this far from the line.
JUMP_S = 0.5
# The rate predicts the counter across a silence no longer than it was measured for, within these.
MIN_SILENCE_S, MAX_SILENCE_S = 2.0, 30.0

Point = tuple[float, float]


class DeviceClock:
    """`slope` is host seconds per device second."""

    def __init__(self) -> None:
        self.slope = 1.0
        self.restart()

    def restart(self) -> None:
        """Forget the counter's zero. The rate is kept as the one to expect."""
        self.ready = False
        self._expected_slope = self.slope
        self._origin: Point = (0.0, 0.0)
        self._points: deque[Point] = deque(maxlen=BUCKETS)
        self._best: Point | None = None
        self._late_buckets = 0
        self._first_s = self._last_s = self._bucket_end_s = math.nan

    @property
    def age_s(self) -> float:
        """Return for how long the counter has been followed."""
        return self._last_s - self._first_s if self._best else 0.0

    def host_s(self, device_s: float) -> float:
        return self._origin[1] + (device_s - self._origin[0]) * self.slope

    def pin(self, device_s: float, host_s: float) -> None:
        """Take the device's own word for the time."""
        self._origin, self.slope, self.ready = (device_s, host_s), 1.0, True

    def contradicts(self, device_s: float, arrival_s: float) -> bool:
        """Tell whether this frame cannot be on the mapping so far; if so, `restart`."""
        silence_s = arrival_s - self._last_s
        outdated = silence_s > MIN_SILENCE_S and silence_s > min(
            self._last_s - self._first_s, MAX_SILENCE_S
        )
        return self.ready and (outdated or arrival_s < self.host_s(device_s) - JUMP_S)

    def observe(self, device_s: float, arrival_s: float) -> None:
        """Learn that a frame sent at `device_s` had arrived by `arrival_s`."""
        point = device_s, arrival_s
        self._last_s = arrival_s
        if self._best is None:
            self._first_s, self._bucket_end_s = arrival_s, arrival_s + MIN_BUCKET_S
            self._origin = self._best = point
            return
        if arrival_s >= self._bucket_end_s:
            self._keep(self._best)
            age_s = arrival_s - self._first_s
            self._bucket_end_s = arrival_s + min(max(age_s / 10, MIN_BUCKET_S), MAX_BUCKET_S)
            self._best = point
            self.ready = age_s >= WARM_UP_S
        late_s = self._late_s(point)
        if late_s < self._late_s(self._best):
            self._best = point
        if late_s < 0:
            self._origin = point

    def _late_s(self, point: Point) -> float:
        return point[1] - self.host_s(point[0])

    def _keep(self, point: Point) -> None:
        self._late_buckets = self._late_buckets + 1 if self._late_s(point) > JUMP_S else 0
        if self._late_buckets:
            # One late bucket is a stall of the host. Three in a row: the counter has stood still.
            if self._late_buckets < 3:
                return
            self._points.clear()
            self._expected_slope, self._late_buckets = self.slope, 0
        elif self._points and point[0] <= self._points[-1][0]:
            return
        self._points.append(point)
        points = list(self._points)
        if len(points) > 2:
            span_s = points[-1][0] - points[0][0]
            trust = span_s**2 / (span_s**2 + TRUST_SPAN_S**2)
            slope = min(max(_hull_slope(points), 1 - MAX_RATE_ERROR), 1 + MAX_RATE_ERROR)
            self.slope = self._expected_slope + trust * (slope - self._expected_slope)
        self._origin = min(points[-OFFSET_BUCKETS:], key=self._late_s)


def _hull_slope(points: Sequence[Point]) -> float:
    """Return the slope of the line under all points that is nearest to them on average."""
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = sum(x for x, _ in points) / len(points)
    (x0, y0), (x1, y1) = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
    return (y1 - y0) / (x1 - x0)
