"""Which spans of a bed's results the station has missed."""

import math
from dataclasses import dataclass, field

Span = tuple[float, float]

# Presence comes each second, also from a silent sensor, so a longer step means lost messages.
LONGEST_STEP_S = 1.5
# Topics are lost and found again one by one, so a gap is wider than presence alone shows.
MARGIN_S = 15.0
# The recorder has written what it heard this long ago.
WRITTEN_S = 3.0
# Older gaps are given up: after a longer stop, `smartbed analyze` on the bags is the tool.
OLDEST_S = 7 * 86400.0
MOST_GAPS = 100


@dataclass(slots=True)
class Coverage:
    """All results up to `until_s` have been seen, but for `gaps`, which are in order and apart."""

    until_s: float | None = None
    gaps: list[Span] = field(default_factory=list)

    def heard(self, time_s: float, night_start_s: float, now_s: float = math.inf) -> None:
        """Note a live second. A new bed is fetched from the start of its night.

        Gaps age by the station's clock, `now_s`, where the host's is ahead of it.
        """
        last_s, self.until_s = self.until_s, time_s
        if last_s is not None and last_s - time_s > OLDEST_S:
            # The clock had been wrong, and nothing was recorded in the time that it skipped.
            self.filled(time_s, math.inf)
            last_s = None
        if last_s is None:
            self.missed(night_start_s, time_s + MARGIN_S, now_s)
        elif time_s - last_s > LONGEST_STEP_S:
            self.missed(max(last_s - MARGIN_S, time_s - OLDEST_S), time_s + MARGIN_S, now_s)

    def missed(self, start_s: float, end_s: float, now_s: float = math.inf) -> None:
        oldest_s = min(self.until_s or end_s, now_s) - OLDEST_S
        merged: list[Span] = []
        for first_s, last_s in sorted([*self.gaps, (start_s, end_s)]):
            if merged and (first_s <= merged[-1][1] or len(merged) >= MOST_GAPS):
                merged[-1] = merged[-1][0], max(merged[-1][1], last_s)
            elif last_s > oldest_s:
                merged.append((max(first_s, oldest_s), last_s))
        self.gaps = merged

    def filled(self, start_s: float, end_s: float) -> None:
        pieces = [((a, min(b, start_s)), (max(a, end_s), b)) for a, b in self.gaps]
        self.gaps = [(a, b) for pair in pieces for a, b in pair if a < b]

    def next_gap(self) -> Span | None:
        """Return the latest gap that the recorder has in full, since tonight matters most."""
        written_s = (self.until_s or 0.0) - WRITTEN_S
        return next((gap for gap in reversed(self.gaps) if gap[1] <= written_s), None)
