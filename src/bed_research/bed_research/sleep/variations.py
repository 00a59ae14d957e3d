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
# A heart rate drifts by this share, between points that are one of these times apart.
_DRIFT, _DRIFT_TIMES_S = 0.03, (600, 1200, 1200, 2400)
# The spread of the logarithm of how strongly a heart responds, between people.
_RESPONSE_SPREAD = 0.3
# Bed sensors that give one rate an epoch average over one of these times, and say not which.
_SENSOR_WINDOWS_S = (30, 30, 60, 90, 120, 180)
_BEATS = [COLUMN[name] for name in NAMES["beats"]]

# A row of measures for each epoch, with its scored stage and depth.
Measured = tuple[Values, NDArray[np.uint8], NDArray[np.uint8]]


def drifting(recording: ScoredEpochs, rng: np.random.Generator) -> ScoredEpochs:
    """Let the heart rate wander and respond more or less, as it does for reasons besides sleep."""
    seconds = recording.seconds.copy()
    heart = np.log(seconds[:, epochs.HEART])
    apart_s = rng.choice(_DRIFT_TIMES_S)
    points_s = np.arange(0, len(heart) + apart_s, apart_s)
    drift = np.interp(np.arange(len(heart)), points_s, rng.normal(0, _DRIFT, len(points_s)))
    usual, response = row_means(heart), np.exp(rng.normal(0, _RESPONSE_SPREAD))
    seconds[:, epochs.HEART] = np.exp(usual + response * (heart - usual + drift))
    return replace(recording, seconds=seconds)


def by_the_epoch(
    recording: ScoredEpochs, window_s: int, lag_s: int = 0, start_s: int = 0, digits: int = 0
) -> ScoredEpochs:
    """Keep one rounded heart rate each 30 s from `start_s`: a mean that is `lag_s` behind."""
    seconds = without_beats(recording).seconds
    heart = held(seconds[:, epochs.HEART])
    middles_s = np.arange(start_s - EPOCH_SECONDS, len(heart), EPOCH_SECONDS) + EPOCH_SECONDS // 2
    places = middles_s[:, None] - lag_s + np.arange(window_s) - window_s // 2
    inside = (places >= 0) & (places < len(heart))
    means = row_means(np.where(inside, heart.take(places, mode="clip"), np.float32("nan")))
    rates = np.repeat(means.round(digits), EPOCH_SECONDS)[EPOCH_SECONDS - start_s :]
    seconds[:, epochs.HEART] = rates[: len(heart)]
    return replace(recording, seconds=seconds)


def as_from_any_coarse_sensor(recording: ScoredEpochs, rng: np.random.Generator) -> ScoredEpochs:
    """Keep one heart rate each 30 s, with a smoothing, delay and rounding drawn at random."""
    window_s = int(rng.choice(_SENSOR_WINDOWS_S))
    lag_s, start_s = rng.integers([(window_s + EPOCH_SECONDS) // 2, EPOCH_SECONDS]).tolist()
    return by_the_epoch(recording, window_s, lag_s, start_s, digits=int(rng.random() < 0.3))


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
    middles = played[EPOCH_SECONDS // 2 :: EPOCH_SECONDS] // EPOCH_SECONDS
    return _with_epochs(recording, seconds[played], middles)


def _with_epochs(
    recording: ScoredEpochs, seconds: Values, kept: slice | NDArray[np.intp]
) -> ScoredEpochs:
    depths = None if recording.depths is None else recording.depths[kept]
    return ScoredEpochs(recording.subject, seconds, recording.stages[kept], depths)


class BeatLender:
    """Gives a sleep without beats the beat measures of other people in the same stages.

    Otherwise the mere presence of beats would tell a model which set a recording came from, and
    all who have beats would be staged like the apnea patients who have them in the public data.
    """

    def __init__(self, sleeps: Sequence[Measured]) -> None:
        rows, stages = [], []
        for measures, scored, _ in sleeps:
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
        return measures, stages, sleep[2]


def part(recording: ScoredEpochs, first: int, stop: int | None = None) -> ScoredEpochs:
    """Return those epochs as a recording of their own."""
    stages = recording.stages[first:stop]
    seconds = recording.seconds[first * EPOCH_SECONDS :][: len(stages) * EPOCH_SECONDS]
    return _with_epochs(recording, seconds, slice(first, stop))
