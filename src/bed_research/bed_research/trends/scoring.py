"""How soon the notices find a rise, and how often they are raised for none."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bed_research.harness import Section
from bed_research.scoring.agreement import markdown_table
from bed_research.trends.months import person
from bed_station.care.changes import Judged, judge
from bed_station.care.weeks import JUDGED_NIGHTS, MEASURES

RISES = {"breathing_rate": 4.0, "heart_rate": 12.0}
# A rise begins between these nights, so some people have had only two weeks to show their usual.
ONSETS = 14, JUDGED_NIGHTS - 14
# The limits were chosen on the seeds below this.
FIRST_UNSEEN_SEED = 100_000


class Found(NamedTuple):
    """The shares of rises with a notice by the second or third measured night, or second date."""

    two_nights: float
    three_nights: float
    two_dates: float


def false_notices(seeds: Sequence[int], variation: float = 1.0) -> dict[str, float]:
    """Return each measure's notices in 60 judged nights, in people who do not change."""
    notices, nights = Counter[str](), 0
    for seed in seeds:
        for name, values in person(seed, JUDGED_NIGHTS, variation=variation).items():
            judged = [night for night in _judged(name, values) if night.usual]
            notices[name] += len({night.change.first for night in judged if night.change})
            nights += len(judged) * (name == "heart_rate")
    return {name: 60 * notices[name] / nights for name in MEASURES}


def found(name: str, seeds: Sequence[int], variation: float = 1.0) -> Found:
    hits = []
    for seed in seeds:
        onset = ONSETS[0] + seed % (ONSETS[1] - ONSETS[0])
        values = person(seed, JUDGED_NIGHTS, {name: RISES[name]}, onset, variation)[name]
        after = [night for night in _judged(name, values) if night.index >= onset]
        dates = [night for night in after if night.index < onset + 2]
        parts = after[:2], after[:3], dates
        hits.append([any(x.change and x.change.rise for x in part) for part in parts])
    return Found(*np.mean(hits, axis=0).tolist())


def sections(people: int, first_seed: int) -> Iterator[Section]:
    seeds = range(first_seed, first_seed + people)
    cases = {"as assumed": 1.0, "half as much again": 1.5}
    who = f"{people} simulated people, {JUDGED_NIGHTS} nights each"
    headings = ["Rise", "Variation between nights", "By the 2nd measured night", "By the 3rd"]
    rows = [
        [
            f"{MEASURES[name].title}, +{rise:g}/min",
            case,
            *(f"{x:.1%}" for x in found(name, seeds, variation)),
        ]
        for name, rise in RISES.items()
        for case, variation in cases.items()
    ]
    table = markdown_table([*headings, "By the 2nd night, measured or not"], rows)
    yield Section(f"Rises found ({who})", table)
    columns = [false_notices(seeds, variation) for variation in cases.values()]
    rows = [[it.title, *(f"{x[name]:.2f}" for x in columns)] for name, it in MEASURES.items()]
    rows.append(["All", *(f"{sum(x.values()):.2f}" for x in columns)])
    table = markdown_table(["Measure", *(f"Variation {case}" for case in cases)], rows)
    yield Section(f"False notices in 60 measured nights ({who})", table)


def _judged(name: str, values: NDArray[np.float64]) -> Iterator[Judged]:
    return judge([None if math.isnan(x) else x for x in values.tolist()], MEASURES[name].limit)
