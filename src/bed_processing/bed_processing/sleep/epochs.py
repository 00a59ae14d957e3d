"""What staging reads of the other stages, second by second, and its file beside scored stages."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import (
    EPOCH_S,
    Beats,
    BreathingRate,
    Depth,
    HeartRate,
    Hypnogram,
    Movement,
    Pose,
    Posture,
    Presence,
    Sleep,
)
from bed_common.samples import Sound, Values
from bed_common.topics import Sample
from bed_processing.array_files import read_archive, write_archive

FORMAT_VERSION = 1
EPOCH_SECONDS = round(EPOCH_S)
# No two beats fall in one quarter of a second, so each has a column for the interval that it ends.
BEAT_SLOTS = 4
COLUMNS = (
    "heart_per_minute",
    "breathing_per_minute",
    "movement_level",
    "moving",
    "occupancy",
    "posture",
    "sound_mean_db",
    "sound_variance_db2",
    *(f"interval_{slot}_s" for slot in range(BEAT_SLOTS)),
)
HEART, BREATHING, MOVEMENT, MOVING, OCCUPANCY, POSE, SOUND, SOUND_VARIANCE, INTERVALS = range(9)
_WIDTH = len(COLUMNS)
_BLANK = array("f", [math.nan] * EPOCH_SECONDS * _WIDTH)
# Beyond these a value is a fault, such as the zero that some devices write for "none".
_HEART_RANGE, _BREATHING_RANGE = (20.0, 250.0), (2.0, 90.0)


@dataclass(frozen=True)
class ScoredEpochs:
    """One person's recording: `COLUMNS` for each second, and a `Sleep` value for each 30.

    `depths` has a `Depth` value for each stage, if the scorer gave any.
    """

    subject: str
    seconds: Values
    stages: NDArray[np.uint8]
    depths: NDArray[np.uint8] | None = None


class EpochTable:
    """Files results under their own times, since they come in batches and late."""

    def __init__(self) -> None:
        # Each epoch's seconds, one after another. Single values go faster into these than NumPy's.
        self._epochs: defaultdict[int, array[float]] = defaultdict(_BLANK.__copy__)

    def add(self, sample: Sample) -> None:
        """Take any result or block; only those that staging reads are kept."""
        self.extend((sample,))

    def extend(self, samples: Iterable[Any]) -> None:
        for sample in samples:
            kind = type(sample)
            if kind is Presence:
                self._set(sample.time_s, OCCUPANCY, sample.state)
            elif kind is Movement:
                if sample.level >= 0:
                    self._set(sample.time_s, MOVEMENT, sample.level)
                    self._set(sample.time_s, MOVING, sample.moving)
            elif kind is HeartRate:
                if _HEART_RANGE[0] <= sample.per_minute <= _HEART_RANGE[1]:
                    self._set(sample.time_s, HEART, sample.per_minute)
            elif kind is BreathingRate:
                if _BREATHING_RANGE[0] <= sample.per_minute <= _BREATHING_RANGE[1]:
                    self._set(sample.time_s, BREATHING, sample.per_minute)
            elif kind is Posture:
                if sample.posture != Pose.UNKNOWN:
                    self._set(sample.time_s, POSE, sample.posture)
            elif kind is Beats:
                times_s = (sample.time_s + sample.offsets_s).tolist()
                for time_s, interval_s in zip(times_s, sample.intervals_s.tolist(), strict=True):
                    slot = int(time_s % 1 * BEAT_SLOTS) % BEAT_SLOTS
                    self._set(time_s, INTERVALS + slot, interval_s)
            elif kind is Sound:
                self._add_sound(sample)

    def seconds(self, first: int, stop: int) -> Values:
        """Return the seconds of the epochs numbered from `first` to before `stop`."""
        epochs = [self._epochs.get(epoch, _BLANK) for epoch in range(first, stop)]
        return np.frombuffer(bytearray().join(epochs), np.float32).reshape(-1, _WIDTH)

    def forget_before(self, first: int) -> None:
        for epoch in [epoch for epoch in self._epochs if epoch < first]:
            del self._epochs[epoch]

    def scored(
        self, hypnogram: Hypnogram, subject: str, depths: NDArray[np.uint8] | None = None
    ) -> ScoredEpochs:
        """Return the epochs of a hypnogram on the bed's clock, which may start at any second."""
        first, skipped = divmod(round(hypnogram.time_s), EPOCH_SECONDS)
        count = len(hypnogram.stages)
        seconds = self.seconds(first, first + count + 1)[skipped:]
        return ScoredEpochs(subject, seconds[: count * EPOCH_SECONDS], hypnogram.stages, depths)

    def save(
        self,
        path: Path,
        hypnogram: Hypnogram,
        *,
        subject: str,
        depths: NDArray[np.uint8] | None = None,
    ) -> None:
        """Write the file that `smartbed train sleep` reads. `depths` go with the stages."""
        scored = self.scored(hypnogram, subject)
        arrays = {"columns": COLUMNS, "seconds": scored.seconds, "stages": scored.stages}
        if depths is not None:
            arrays["depths"] = depths
        write_archive(path, "epochs", FORMAT_VERSION, {"subject": subject, **arrays})

    def _set(self, time_s: float, column: int, value: float) -> None:
        second = math.floor(time_s)
        self._epochs[second // EPOCH_SECONDS][second % EPOCH_SECONDS * _WIDTH + column] = value

    def _add_sound(self, block: Sound) -> None:
        known = np.isfinite(block.values)
        levels_db = block.values[known].astype(np.float64)
        seconds, which = np.unique(np.floor(block.times_s[known]), return_inverse=True)
        counts = np.bincount(which)
        means = np.bincount(which, levels_db) / counts
        variances = np.bincount(which, (levels_db - means[which]) ** 2) / counts
        for second, mean, variance in zip(seconds, means, variances, strict=True):
            self._set(second, SOUND, mean)
            self._set(second, SOUND_VARIANCE, variance)


def save_epochs(
    path: Path, results: Iterable[Sample], hypnogram: Hypnogram, *, subject: str
) -> None:
    """Write a bed's results beside a scored hypnogram that is on the bed's clock."""
    table = EpochTable()
    table.extend(results)
    table.save(path, hypnogram, subject=subject)


def load_epochs(path: Path) -> ScoredEpochs:
    arrays = read_archive(path, "epochs", FORMAT_VERSION)
    seconds, stages = arrays.get("seconds"), arrays.get("stages")
    if (
        seconds is None
        or stages is None
        or "subject" not in arrays
        or seconds.dtype.kind != "f"
        or stages.ndim != 1
        or seconds.shape != (len(stages) * EPOCH_SECONDS, len(COLUMNS))
        or not np.isin(stages, list(Sleep)).all()
    ):
        raise InputError(f"{path}: its seconds and stages are missing or do not fit each other.")
    if (depths := arrays.get("depths")) is not None:
        if depths.shape != stages.shape or not np.isin(depths, list(Depth)).all():
            raise InputError(f"{path}: its depths do not fit its stages.")
        depths = depths.astype(np.uint8)
    subject = str(arrays["subject"])
    return ScoredEpochs(subject, seconds.astype(np.float32), stages.astype(np.uint8), depths)
