"""The events that seconds of presence and movement add up to."""

from bed_common.results import Event, Movement, Occupancy, Presence
from bed_processing.presence.mat_occupancy import OCCUPIED

# Nobody has left a bed that was occupied for less; that is a corrupt frame, or a hand.
LEAST_STAY_S = 3
# Movements with a shorter rest between them are one.
MOVEMENT_REST_S = 2.0


class Exits:
    """A `bed_exit` lasts from the first empty second until someone is back."""

    def __init__(self, occupied: bool = False) -> None:
        self._stay_s = LEAST_STAY_S if occupied else 0
        self._left: Presence | None = None

    def step(self, presence: Presence) -> list[Event]:
        if presence.state in OCCUPIED:
            self._stay_s += 1
            if self._left and self._stay_s >= LEAST_STAY_S:
                return self.close(presence.time_s + 1 - LEAST_STAY_S)
        elif presence.state is Occupancy.EMPTY:
            stayed, self._stay_s = self._stay_s >= LEAST_STAY_S, 0
            if stayed:
                self._left = presence
                return [self._event(presence, presence.time_s + 1, ongoing=True)]
        return []

    def close(self, end_s: float) -> list[Event]:
        left, self._left = self._left, None
        return [] if left is None else [self._event(left, end_s, ongoing=False)]

    @staticmethod
    def _event(left: Presence, end_s: float, ongoing: bool) -> Event:
        return Event(
            time_s=left.time_s,
            kind="bed_exit",
            duration_s=end_s - left.time_s,
            ongoing=ongoing,
            quality=left.quality,
        )


class Movements:
    """A `movement` is given once it is over."""

    def __init__(self) -> None:
        self._span_s: tuple[float, float] | None = None

    def step(self, movement: Movement) -> list[Event]:
        if movement.moving:
            start_s = self._span_s[0] if self._span_s else movement.time_s
            self._span_s = start_s, movement.time_s + 1
        elif self._span_s and movement.time_s + 1 - self._span_s[1] >= MOVEMENT_REST_S:
            return self.close()
        return []

    def close(self) -> list[Event]:
        span_s, self._span_s = self._span_s, None
        if span_s is None:
            return []
        return [Event(time_s=span_s[0], kind="movement", duration_s=span_s[1] - span_s[0])]
