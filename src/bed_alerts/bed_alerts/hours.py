"""The hours of the day when an alert applies."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

DAY_MINUTES = 24 * 60
_CLOCK = r"\s*([0-9]{1,2})(?:[:.]([0-5][0-9]))?\s*"
_SPAN = re.compile(f"{_CLOCK}(?:-|\N{EN DASH}|to){_CLOCK}")


@dataclass(frozen=True, slots=True)
class Hours:
    """Spans of the local day, each as its first minute and its length in minutes."""

    spans: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> "Hours":
        """Read `always`, or spans such as `13:00-15:00, 21:00-07:00`; else raise ValueError."""
        if text.strip().lower() == "always":
            return cls(((0, DAY_MINUTES),))
        spans = []
        for part in text.split(","):
            match = _SPAN.fullmatch(part)
            numbers = [int(group or 0) for group in match.groups()] if match else []
            minutes = [60 * numbers[at] + numbers[at + 1] for at in range(0, len(numbers), 2)]
            if not minutes or max(minutes) > DAY_MINUTES:
                raise ValueError(f"must be always, or a span such as 21:00-07:00, not {text!r}")
            start, end = minutes
            if start == end:
                raise ValueError(f"{part.strip()} could mean all day or never; write always")
            spans.append((start, (end - start) % DAY_MINUTES or DAY_MINUTES))
        return cls(tuple(spans))

    def include(self, time_s: float, zone: tzinfo) -> bool:
        """Tell whether the wall clock in `zone` is within a span at that time."""
        if self.spans[0][1] == DAY_MINUTES:
            return True
        local = datetime.fromtimestamp(time_s, zone)
        minute = 60 * local.hour + local.minute
        return any((minute - start) % DAY_MINUTES < length for start, length in self.spans)
