"""The final word on each event, whatever the order in which its messages came."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bed_common.results import Event

_ONGOING, _ENDED, _WITHDRAWN = range(3)


class EventLog:
    """Iterates over (start_s, duration_s, kind) in time order.

    An event that ends with quality 0 was withdrawn by its stage, and is left out.
    """

    def __init__(self, rows: Iterable[Sequence[Any]] = ()) -> None:
        self._states: dict[tuple[float, str], tuple[int, float]] = {
            (row[0], row[1]): (row[2], row[3]) for row in rows
        }

    def add(self, event: Event) -> None:
        # Rounded, because a stamp loses its last digits on its way through a message.
        key = round(float(event.time_s), 3), event.kind
        phase = _ONGOING if event.ongoing else _ENDED if event.quality > 0 else _WITHDRAWN
        state = phase, max(0.0, float(event.duration_s))
        self._states[key] = max(state, self._states.get(key, state))

    def __iter__(self) -> Iterator[tuple[float, float, str]]:
        for start_s, kind, phase, duration_s in self.rows():
            if phase != _WITHDRAWN:
                yield start_s, duration_s, kind

    def rows(self) -> list[tuple[float, str, int, float]]:
        """Return what rebuilds the log."""
        return sorted((*key, *state) for key, state in self._states.items())
