"""The spans of a bed's pauses."""

from collections.abc import Iterable

from bed_common.pauses import is_private
from bed_common.results import Monitoring
from bed_station.archive.coverage import Span

# More pauses than a bed has in the span that history is fetched for.
MOST_PAUSES = 200


class Pauses:
    """`spans` holds every pause, and `private` those for privacy, oldest first."""

    def __init__(self, changes: Iterable[Monitoring]) -> None:
        self.spans: list[Span] = []
        self.private: list[Span] = []
        for change in changes:
            self.note(change)

    def note(self, change: Monitoring) -> None:
        for spans, begins in (self.spans, True), (self.private, is_private(change)):
            if spans and spans[-1][1] > change.time_s:
                spans[-1] = spans[-1][0], change.time_s
            if change.paused and begins:
                spans[:] = *spans[-MOST_PAUSES:], (change.time_s, change.until_s)
