"""Scores the alerts about the person against what truly happened in a bed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bed_alerts.offline import alerts_in
from bed_alerts.settings import AlertSettings
from bed_common.results import Alert, Event, Occupancy
from bed_common.topics import Sample
from bed_station.night.series import runs

Span = tuple[float, float]

# How exactly the start and end of a cause can be known: a change of position takes some seconds,
# and rates and pauses are measured over windows.
TOLERANCES_S = {
    "bed_exit": 3.0,
    "on_edge": 3.0,
    "out_of_bed": 3.0,
    "turn_overdue": 30.0,
    "heart_rate": 30.0,
    "breathing_rate": 30.0,
    "breathing_pause": 15.0,
}


@dataclass(slots=True)
class Score:
    """One kind's counts. A second alert in one episode is a false one."""

    due: int = 0
    missed: int = 0
    raised: int = 0
    false: int = 0
    # From when each alert was due to when it was raised.
    delays_s: list[float] = field(default_factory=list)

    def add(
        self, raised_s: Sequence[float], spans: Iterable[Span], after_s: float, slack_s: float
    ) -> list[str]:
        """Count one night's alerts against the spans in which their cause held; name the errors.

        A cause that lasts within `slack_s` of the delay may raise an alert, and need not.
        """
        unexplained, errors = list(raised_s), []
        for start_s, end_s in spans:
            due_s = start_s + after_s
            if end_s < due_s - slack_s:
                continue
            found = next((x for x in unexplained if due_s - slack_s <= x <= end_s + slack_s), None)
            if found is not None:
                unexplained.remove(found)
                self.delays_s.append(found - due_s)
            if end_s >= due_s + slack_s:
                self.due += 1
                if found is None:
                    self.missed += 1
                    errors.append(f"missed at {due_s:.0f} s")
        self.raised += len(raised_s)
        self.false += len(unexplained)
        return errors + [f"false at {time_s:.0f} s" for time_s in unexplained]


def alerts_from(results: Iterable[Sample], settings: AlertSettings) -> list[Alert]:
    """Return what the station raises for results that come in the order that the stages gave."""
    return alerts_in(results, settings)


def true_spans(
    occupancy: NDArray[np.uint8],
    rates: Mapping[str, NDArray[np.float64]],
    events: Sequence[Event],
    settings: AlertSettings,
) -> dict[str, list[Span]]:
    """Return when each kind's cause held, from the truth of each second. It uses no rule's code."""
    spans: dict[str, list[Span]] = {kind: [] for kind in TOLERANCES_S}
    turns_s = [event.time_s for event in events if event.kind == "turn"]
    lain = False
    for start, stop, state in runs(occupancy):
        if state == Occupancy.IN_BED:
            edges = [start, *(time_s for time_s in turns_s if start < time_s < stop), stop]
            spans["turn_overdue"] += pairwise(edges)
            lain = True
        elif state == Occupancy.ON_EDGE and lain:
            spans["on_edge"].append((start, stop))
        elif state == Occupancy.EMPTY and lain:
            spans["bed_exit"].append((start, stop))
            lain = False
    spans["out_of_bed"] = spans["bed_exit"]
    for kind, values in rates.items():
        limits = getattr(settings, kind)
        # A rate is undefined in an apnea, which does not end an episode of fast or slow breathing.
        known = np.flatnonzero(np.isfinite(values))
        outside = (values[known] < limits.low_per_minute) | (values[known] > limits.high_per_minute)
        found = runs(outside) if len(known) else []
        spans[kind] = [(known[start], known[stop - 1] + 1) for start, stop, out in found if out]
    spans["breathing_pause"] = [
        (event.time_s, event.time_s + event.duration_s) for event in events if event.kind == "apnea"
    ]
    return spans


def table(scores: Mapping[str, Score], nights: int) -> str:
    """Return the scores as a Markdown table."""
    lines = [
        "| Alert | Due | Missed | Raised | False | False per bed-night | Median delay, s |",
        "|---|---|---|---|---|---|---|",
    ]
    for kind, score in scores.items():
        delay = f"{np.median(score.delays_s):.0f}" if score.delays_s else "–"
        cells = (kind, score.due, score.missed, score.raised, score.false)
        lines.append(f"| {' | '.join(map(str, cells))} | {score.false / nights:.2f} | {delay} |")
    return "\n".join(lines)
