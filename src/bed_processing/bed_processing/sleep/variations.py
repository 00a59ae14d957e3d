"""Recordings as they might have been: from a bed's sensors, without beats, begun later."""

from dataclasses import replace

import numpy as np

from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS, ScoredEpochs
from bed_processing.sleep.measures import held

# A bed's heart rate is a mean over this range of seconds.
_SMOOTHED_S = (6, 21)
# It is lost this often, for ten seconds plus this long on average.
_GAP_EVERY_S, _MEAN_GAP_S = 600, 40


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


def part(recording: ScoredEpochs, first: int, stop: int | None = None) -> ScoredEpochs:
    """Return those epochs as a recording of their own."""
    stages = recording.stages[first:stop]
    seconds = recording.seconds[first * EPOCH_SECONDS :][: len(stages) * EPOCH_SECONDS]
    return replace(recording, seconds=seconds, stages=stages)
