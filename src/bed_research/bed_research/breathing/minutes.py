"""Scores apneas and hypopneas against nights in which each minute was labelled."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import Event
from bed_common.topics import Sample
from bed_processing.breathing.settings import BreathingSettings
from bed_research.rates.methods import run_method
from bed_research.rates.recordings import Trace
from bed_research.scoring.agreement import figure_text, markdown_table

KINDS = ("apnea", "hypopnea")
# A minute counts as disturbed when events cover this much of it. The ends of an event are known to
# about a breath, so less may belong to the next minute.
MIN_COVERED_S = 5.0
_HEADINGS = ["Night", "Minutes", "Labelled", "Sensitivity", "Specificity"]
_HEADINGS += ["Apneas", "Hypopneas", "Events an hour"]


@dataclass(frozen=True)
class MinuteScore:
    """Minutes by label and answer, and the events behind the answers."""

    found: int = 0
    missed: int = 0
    false: int = 0
    clear: int = 0
    apneas: int = 0
    hypopneas: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def minutes(self) -> int:
        return self.found + self.missed + self.false + self.clear

    @property
    def sensitivity(self) -> float:
        return _share(self.found, self.found + self.missed)

    @property
    def specificity(self) -> float:
        return _share(self.clear, self.clear + self.false)

    @property
    def events_per_hour(self) -> float:
        return 60 * _share(self.apneas + self.hypopneas, self.minutes)


def breathing_events(results: Iterable[Sample]) -> list[Event]:
    """Return the apneas and hypopneas that ended and were not withdrawn."""
    events = (result for result in results if isinstance(result, Event))
    return [e for e in events if e.kind in KINDS and not e.ongoing and e.quality > 0]


def score_minutes(events: list[Event], disturbed: NDArray[np.bool_]) -> MinuteScore:
    """Compare events with the label of each minute from time 0. No minute is left out."""
    starts_s = 60.0 * np.arange(len(disturbed))
    covered_s = np.zeros(len(disturbed))
    for event in events:
        ends_s = np.minimum(starts_s + 60, event.time_s + event.duration_s)
        covered_s += np.maximum(ends_s - np.maximum(starts_s, event.time_s), 0.0)
    answers = covered_s >= MIN_COVERED_S
    clear, false, missed, found = np.bincount(2 * disturbed + answers, minlength=4).tolist()
    apneas = sum(event.kind == "apnea" for event in events)
    return MinuteScore(found, missed, false, clear, apneas, len(events) - apneas)


def minute_table(traces: Sequence[Trace]) -> str:
    """Score `auto` on each night, whose reference is the label of each minute."""
    for trace in traces:
        if not np.isin(trace.reference, (0, 1)).all():
            raise InputError(f"{trace.name}: apnea_minute must hold 0 or 1 for each minute")
    scores = {}
    for trace in traces:
        events = breathing_events(run_method(BreathingSettings(), trace.wave))
        recorded = trace.reference[: math.ceil(trace.duration_s / 60)]
        scores[trace.name] = score_minutes(events, recorded > 0)
    rows = [_row(name, score) for name, score in scores.items()]
    return markdown_table(_HEADINGS, [*rows, _row("All", sum(scores.values(), MinuteScore()))])


def _row(name: str, score: MinuteScore) -> list[str]:
    return [
        name,
        str(score.minutes),
        str(score.found + score.missed),
        figure_text(score.sensitivity, ".1%"),
        figure_text(score.specificity, ".1%"),
        str(score.apneas),
        str(score.hypopneas),
        figure_text(score.events_per_hour, ".1f"),
    ]


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
