"""The bed's apneas and hypopneas beside the scored ones."""

from collections.abc import Iterable

import numpy as np

from bed_common.results import Event
from bed_recording.psg.traces import Floats
from bed_research.scoring.confusion import share

KINDS = ("apnea", "hypopnea")
# Effort and flow stop within about a breath of each other.
SLACK_S = 5.0


def spans_s(events: Iterable[Event], kinds: tuple[str, ...] = KINDS) -> Floats:
    """Return the start and the end of each event of those kinds."""
    found = [(it.time_s, it.time_s + it.duration_s) for it in events if it.kind in kinds]
    return np.reshape(found, (-1, 2))


def apnea_figures(
    bed: list[Event], scored: list[Event], bed_hours: float, scored_hours: float
) -> dict[str, float]:
    """Count both sides' events, which are on one clock, and those that overlap one of the other's.

    Each side's index is for its own hours of sleep.
    """
    ours, theirs = spans_s(bed), spans_s(scored)
    starts_in_time = ours[:, None, 0] <= theirs[:, 1] + SLACK_S
    overlaps = starts_in_time & (ours[:, None, 1] >= theirs[:, 0] - SLACK_S)
    return {
        "bed_events": len(ours),
        "scored_events": len(theirs),
        "bed_apneas": len(spans_s(bed, KINDS[:1])),
        "scored_apneas": len(spans_s(scored, KINDS[:1])),
        "bed_per_hour": share(len(ours), bed_hours),
        "scored_per_hour": share(len(theirs), scored_hours),
        "sensitivity": share(overlaps.any(axis=0).sum(), len(theirs)),
        "precision": share(overlaps.any(axis=1).sum(), len(ours)),
    }
