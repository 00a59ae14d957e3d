"""What staging reads of the other stages, second by second, and its file beside scored stages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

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
        self._epochs: dict[int, Values] = {}

    def add(self, sample: Sample) -> None:
        """Take any result or block; only those that staging reads are kept."""
        if isinstance(sample, Presence):
            self._set(sample.time_s, OCCUPANCY, int(sample.state))
        elif isinstance(sample, Movement):
            if sample.level >= 0:
                self._set(sample.time_s, MOVEMENT, sample.level)
                self._set(sample.time_s, MOVING, float(sample.moving))
        elif isinstance(sample, Posture):
            if sample.posture != Pose.UNKNOWN:
                self._set(sample.time_s, POSE, int(sample.posture))
        elif isinstance(sample, HeartRate):
            if _HEART_RANGE[0] <= sample.per_minute <= _HEART_RANGE[1]:
                self._set(sample.time_s, HEART, sample.per_minute)
        elif isinstance(sample, BreathingRate):
            if _BREATHING_RANGE[0] <= sample.per_minute <= _BREATHING_RANGE[1]:
                self._set(sample.time_s, BREATHING, sample.per_minute)
        elif isinstance(sample, Beats):
            beats = zip(sample.offsets_s.tolist(), sample.intervals_s.tolist(), strict=True)
            for offset_s, interval_s in beats:
                time_s = sample.time_s + offset_s
                self._set(time_s, INTERVALS + int(time_s % 1 * BEAT_SLOTS) % BEAT_SLOTS, interval_s)
        elif isinstance(sample, Sound):
            self._add_sound(sample)

    def seconds(self, first: int, stop: int) -> Values:
        """Return the seconds of the epochs numbered from `first` to before `stop`."""
        return np.concatenate([self._epochs.get(epoch, _BLANK) for epoch in range(first, stop)])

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
        epoch, second = divmod(math.floor(time_s), EPOCH_SECONDS)
        rows = self._epochs.get(epoch)
        if rows is None:
            rows = self._epochs[epoch] = _BLANK.copy()
        rows[second, column] = value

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


_BLANK: Values = np.full((EPOCH_SECONDS, len(COLUMNS)), np.nan, np.float32)


def save_epochs(
    path: Path, results: Iterable[Sample], hypnogram: Hypnogram, *, subject: str
) -> None:
    """Write a bed's results beside a scored hypnogram that is on the bed's clock."""
    table = EpochTable()
    for result in results:
        table.add(result)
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
