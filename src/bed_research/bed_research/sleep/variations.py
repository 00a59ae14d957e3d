"""Recordings as they might have been: from another sensor, at another pace, begun later."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Sleep
from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS, ScoredEpochs
from bed_processing.sleep.measures import COLUMN, NAMES, held, row_means

# A bed's heart rate is a mean over this range of seconds.
_SMOOTHED_S = (6, 21)
# It is lost this often, for ten seconds plus this long on average.
_GAP_EVERY_S, _MEAN_GAP_S = 600, 40
# Borrowed beats come from one place for ten minutes at most, so that they come from many people.
_BORROWED_EPOCHS = 20
_BEATS = [COLUMN[name] for name in NAMES["beats"]]

# A row of measures for each epoch, and its scored stage.
Measured = tuple[Values, NDArray[np.uint8]]


def as_from_a_bed(recording: ScoredEpochs, rng: np.random.Generator) -> ScoredEpochs:
    """Smooth the heart rate, and cut gaps into it and the beats."""
    seconds = recording.seconds.copy()
    heart = held(seconds[:, epochs.HEART])
    known = np.isfinite(heart)
    window = np.ones(rng.integers(*_SMOOTHED_S))
    sums = np.convolve(np.where(known, heart, 0), window, "same")
    seconds[:, epochs.HEART] = sums / np.where(known, np.convolve(known, window, "same"), np.nan)
    for start in rng.integers(len(seconds), size=len(seconds) // _GAP_EVERY_S):
        gap = slice(start, start + 10 + int(rng.exponential(_MEAN_GAP_S)))
        seconds[gap, epochs.HEART] = seconds[gap, epochs.INTERVALS :] = np.nan
    return replace(recording, seconds=seconds)


def without(recording: ScoredEpochs, columns: int | slice) -> ScoredEpochs:
    seconds = recording.seconds.copy()
    seconds[:, columns] = np.nan
    return replace(recording, seconds=seconds)


def without_beats(recording: ScoredEpochs) -> ScoredEpochs:
    return without(recording, slice(epochs.INTERVALS, None))


def by_the_minute(recording: ScoredEpochs) -> ScoredEpochs:
    """Keep one whole-numbered heart rate a minute, as many watches export it."""
    seconds = without_beats(recording).seconds
    heart = np.append(np.full(60, np.nan, np.float32), held(seconds[:, epochs.HEART]))
    means = row_means(heart[: len(heart) // 60 * 60].reshape(-1, 60)).round()
    seconds[:, epochs.HEART] = np.repeat(means, 60)[: len(seconds)]
    return replace(recording, seconds=seconds)


def paced(recording: ScoredEpochs, speed: float) -> ScoredEpochs:
    """Play a recording faster or slower. Beats would not survive that, and are left out."""
    seconds = without_beats(recording).seconds
    for column in (epochs.HEART, epochs.BREATHING):
        seconds[:, column] = held(seconds[:, column])
    count = max(int(len(recording.stages) / speed), 1)
    played = np.minimum(np.arange(count * EPOCH_SECONDS) * speed, len(seconds) - 1).astype(np.intp)
    stages = recording.stages[played[EPOCH_SECONDS // 2 :: EPOCH_SECONDS] // EPOCH_SECONDS]
    return replace(recording, seconds=seconds[played], stages=stages)


class BeatLender:
    """Gives a sleep without beats the beat measures of other people in the same stages.

    Otherwise the mere presence of beats would tell a model which set a recording came from, and
    all who have beats would be staged like the apnea patients who have them in the public data.
    """

    def __init__(self, sleeps: Sequence[Measured]) -> None:
        rows, stages = [], []
        for measures, scored in sleeps:
            beats = measures[:, _BEATS]
            whole = np.isfinite(beats).all(axis=1)
            rows.append((beats - row_means(beats.T))[whole])
            stages.append(scored[whole])
        every, scored = np.concatenate(rows), np.concatenate(stages)
        self._rows = [every[scored == max(stage, Sleep.WAKE)] for stage in Sleep]

    def lend(self, sleep: Measured, rng: np.random.Generator) -> Measured:
        measures, stages = sleep[0].copy(), sleep[1]
        cuts = (np.diff(stages) != 0) | (np.arange(1, len(stages)) % _BORROWED_EPOCHS == 0)
        for run in np.split(np.arange(len(stages)), np.flatnonzero(cuts) + 1):
            rows = self._rows[stages[run[0]]]
            if len(rows):
                measures[run[:, None], _BEATS] = rows[(run + rng.integers(len(rows))) % len(rows)]
        return measures, stages


def part(recording: ScoredEpochs, first: int, stop: int | None = None) -> ScoredEpochs:
    """Return those epochs as a recording of their own."""
    stages = recording.stages[first:stop]
    seconds = recording.seconds[first * EPOCH_SECONDS :][: len(stages) * EPOCH_SECONDS]
    return replace(recording, seconds=seconds, stages=stages)
