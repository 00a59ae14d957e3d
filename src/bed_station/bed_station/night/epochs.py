"""The best answer for each epoch of a whole recording."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from bed_common.results import EPOCH_S, Depth, Hypnogram, Sleep, SleepDepth, SleepStage
from bed_station.night.night import SCORED, hindsight, on_epoch_grid

COARSE = {Depth.N1: Depth.LIGHT, Depth.N2: Depth.LIGHT, Depth.N3: Depth.DEEP}


class Epoch(NamedTuple):
    """`stage` is a label of `Sleep`, or `sleep`. `depth` is as fine as it is known."""

    time_s: float
    stage: str
    live_stage: str
    quality: float
    depth: Depth


class Epochs:
    def __init__(self) -> None:
        self._live: dict[float, tuple[int, float]] = {}
        # Each with the rank of the answer that it came from.
        self._revised: dict[float, tuple[Any, ...]] = {}
        self._depths: dict[float, tuple[Any, ...]] = {}
        self._scored_shift_s = 0.0

    def add_stage(self, stage: SleepStage) -> None:
        self._live[on_epoch_grid(stage.time_s)] = stage.stage, stage.quality

    def add_hypnogram(self, hypnogram: Hypnogram) -> None:
        if hypnogram.method == SCORED:
            # Scored epochs keep their own times, even off the grid of the estimates.
            self._scored_shift_s = hypnogram.time_s - on_epoch_grid(hypnogram.time_s)
        answers = zip(hypnogram.stages.tolist(), hypnogram.qualities.tolist(), strict=True)
        _revise(self._revised, hypnogram, answers)

    def add_depths(self, depths: SleepDepth) -> None:
        _revise(self._depths, depths, zip(depths.depths.tolist()))

    def rows(self, sleep_only: bool = False) -> list[Epoch]:
        """With `sleep_only`, the scorer told sleep from wake and no more."""
        found = []
        for time_s in sorted(self._live.keys() | self._revised.keys()):
            live, quality = self._live.get(time_s, (Sleep.UNKNOWN, 0.0))
            rank, stage, quality = self._revised.get(time_s, (0.0, live, quality))
            depth_rank, depth = self._depths.get(time_s, (0.0, Depth.UNKNOWN))
            # An estimated depth does not belong under a scored stage.
            if stage != Sleep.NREM or math.isinf(rank) != math.isinf(depth_rank):
                depth = Depth.UNKNOWN
            unstaged = sleep_only and math.isinf(rank) and stage >= Sleep.NREM
            labels = "sleep" if unstaged else Sleep(stage).label, Sleep(live).label
            found.append(Epoch(time_s + self._scored_shift_s, *labels, quality, Depth(depth)))
        return found


def _revise(
    best: dict[float, tuple[Any, ...]],
    result: Hypnogram | SleepDepth,
    answers: Iterable[tuple[Any, ...]],
) -> None:
    rank, start_s = hindsight(result), on_epoch_grid(result.time_s)
    for index, answer in enumerate(answers):
        time_s = start_s + index * EPOCH_S
        if time_s not in best or best[time_s][0] <= rank:
            best[time_s] = rank, *answer
