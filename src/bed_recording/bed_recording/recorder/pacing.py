"""Keeps long work on another thread from starving the thread that receives messages."""

import time

# Python runs one thread at a time, so background work rests twice as long as it works.
WORK_S, REST_S = 0.002, 0.004


class OutOfTimeError(Exception):
    """The recorder is stopping, and the work can wait for its next start."""


class Pace:
    """Call this often from the work."""

    def __init__(self) -> None:
        self._rest_at_s = 0.0
        self._deadline_s: float | None = None

    def hurry(self, allowed_s: float) -> None:
        """Rest no more, and end the work after this time."""
        self._deadline_s = time.monotonic() + allowed_s

    def __call__(self) -> None:
        now_s = time.monotonic()
        if self._deadline_s is not None:
            if now_s >= self._deadline_s:
                raise OutOfTimeError
        elif now_s > self._rest_at_s:
            time.sleep(REST_S)
            self._rest_at_s = time.monotonic() + WORK_S
