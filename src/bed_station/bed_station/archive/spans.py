"""Whose records are meant. Records are kept by bed and time, and a stay makes them a person's."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol


class InBed(Protocol):
    """A span of one bed, such as a resident's stay."""

    @property
    def bed(self) -> str: ...

    @property
    def start_s(self) -> float: ...

    @property
    def end_s(self) -> float: ...


class BedSpan(NamedTuple):
    bed: str
    start_s: float = -math.inf
    end_s: float = math.inf


# A bed's id stands for all that was measured in it.
Whose = str | Sequence[InBed]


def spans_of(whose: Whose, start_s: float = -math.inf, end_s: float = math.inf) -> list[BedSpan]:
    """Return the spans between two times, in order, with those that touch in one bed joined."""
    given: Sequence[InBed] = [BedSpan(whose)] if isinstance(whose, str) else whose
    found: list[BedSpan] = []
    for span in sorted(given, key=lambda span: span.start_s):
        first_s, last_s = max(span.start_s, start_s), min(span.end_s, end_s)
        if first_s >= last_s:
            continue
        if found and found[-1].bed == span.bed and first_s <= found[-1].end_s:
            found[-1] = found[-1]._replace(end_s=max(last_s, found[-1].end_s))
        else:
            found.append(BedSpan(span.bed, first_s, last_s))
    return found
