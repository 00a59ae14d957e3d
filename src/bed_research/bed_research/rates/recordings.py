"""Reads the recordings on which rates are scored, and pairs them with their references."""

import math
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Accelerometers, Block, GivenBreathing, Strips
from bed_research.scoring.windows import (
    Floats,
    Pairs,
    RateSeries,
    event_rates,
    mean_rates,
    window_starts,
)

Arrays = dict[str, NDArray[Any]]
RecordingT = TypeVar("RecordingT")

# The takes of fsr_strip in which the person speaks. They are scored apart, as "right or unknown".
SPOKEN_TAKES = ("bed_normal", "bed_o_sound")
# A longer interval between reference beats is a hole in the reference.
LONGEST_INTERVAL_S = 3.0
RATE_RANGE_HZ = (1.0, 100_000.0)
# What NumPy and the archive under it raise for a file that is damaged, or holds something else.
_DAMAGED = (OSError, ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Case:
    """Samples to score: the true rate of each window, and the true beats, breaths or rates."""

    person: str
    block: Block
    starts_s: Floats
    reference: Floats
    posture: str = ""
    truth: Floats | RateSeries = field(default_factory=lambda: np.empty(0))
    valid_s: tuple[float, float] = (-math.inf, math.inf)

    def pairs(self, rates: RateSeries) -> Pairs:
        postures = np.full(len(self.starts_s), self.posture)
        return Pairs(self.starts_s, mean_rates(rates, self.starts_s), self.reference, postures)


@dataclass(frozen=True)
class Take:
    """One recording, in shape (n, channels), with its true beats or else its true rates."""

    name: str
    group: str
    person: str
    signal: Floats
    rate_hz: float
    accelerometer: bool
    truth: Floats | RateSeries
    # Before and after this span the person is not on the sensor.
    valid_s: tuple[float, float]

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.signal)) / self.rate_hz

    @property
    def starts_s(self) -> Floats:
        return window_starts(*self.valid_s)

    def block(self) -> Block:
        return sensor_block(self.signal, self.rate_hz, self.accelerometer)

    def reference(self) -> Floats:
        """Return the true mean rate of each window."""
        if isinstance(self.truth, RateSeries):
            return mean_rates(self.truth, self.starts_s)
        return event_rates(self.truth, self.starts_s, LONGEST_INTERVAL_S)

    def case(self) -> Case:
        windows = self.starts_s, self.reference()
        return Case(self.person, self.block(), *windows, "", self.truth, self.valid_s)


@dataclass(frozen=True)
class Trace:
    """One person's breathing wave, and the reference array that was asked for."""

    name: str
    person: str
    wave: GivenBreathing
    reference: NDArray[Any]

    @property
    def duration_s(self) -> float:
        return len(self.wave) / self.wave.rate_hz


def sensor_block(signal: Floats, rate_hz: float, accelerometer: bool) -> Block:
    times_s, values = np.arange(len(signal)) / rate_hz, signal.astype(np.float32)
    if accelerometer:
        return Accelerometers(times_s, values.reshape(len(values), -1, 3), rate_hz)
    return Strips(times_s, values, rate_hz)


def read_takes(data: Path, folder: str | None = None) -> list[Take]:
    """Read `data/heart/*/*.npz`, or else `data/*/*.npz` or `data/*.npz`. A folder is a group.

    Takes whose `reference` is "none" have no true beats, and are read only if `folder` names them.
    """
    takes = _read(data, (f"heart/{folder or '*'}/*.npz", f"{folder or '*'}/*.npz"), _take)
    known = [take for take in takes if isinstance(take.truth, RateSeries) or len(take.truth)]
    if not folder and not known:
        raise InputError(f"{data} holds no recording with true beats or rates")
    return takes if folder else known


def read_traces(data: Path, folder: str, reference: str, wave: str = "resp") -> list[Trace]:
    """Read `data/breathing/<folder>/*.npz`, or else `data/*.npz`, or the one file `data`.

    Each file holds `subject`, `resp_sample_hz` and the arrays named by `wave` and, unless it is
    empty, `reference`. `apnea_epoch` and `hypopnea_epoch`, of 30 s, may stand for `apnea_minute`.
    """

    def trace(path: Path, arrays: Arrays) -> Trace:
        if "apnea_minute" not in arrays and "apnea_epoch" in arrays:
            epochs = np.logical_or(arrays["apnea_epoch"], arrays["hypopnea_epoch"])
            arrays["apnea_minute"] = epochs[:-1:2] | epochs[1::2]
        values, rate_hz = arrays[wave].astype(np.float32), float(arrays["resp_sample_hz"])
        marks = arrays[reference].astype(np.float64) if reference else np.empty(0)
        if values.ndim != 1 or marks.ndim != 1 or not len(values):
            raise InputError(f"{path}: {wave} and its reference must each be one row of numbers")
        if not 1 <= rate_hz < np.inf:
            raise InputError(f"{path}: resp_sample_hz must be 1 or more, not {rate_hz:g}")
        given = GivenBreathing(np.arange(len(values)) / rate_hz, values, rate_hz)
        return Trace(path.stem, str(arrays["subject"]), given, marks)

    return _read(data, (f"breathing/{folder}/*.npz",), trace)


def _read(
    data: Path, patterns: tuple[str, ...], parse: Callable[[Path, Arrays], RecordingT]
) -> list[RecordingT]:
    """Parse the one file `data`, or the files of the first pattern that has any."""
    patterns += ("*.npz",)
    found = (sorted(data.glob(pattern)) for pattern in patterns)
    paths = [data] if data.is_file() else next(filter(None, found), [])
    if not paths:
        raise InputError(f"{data} holds no recordings ({' or '.join(patterns)})")
    recordings = []
    for path in paths:
        try:
            with np.load(path) as stored:
                recordings.append(parse(path, dict(stored)))
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{path} lacks the array {error}") from None
        except _DAMAGED:
            raise InputError(f"{path} is not an .npz file of plain numeric arrays") from None
    return recordings


def _take(path: Path, arrays: Arrays) -> Take:
    signal, rate_hz = arrays["signal"].astype(np.float64), float(arrays["rate_hz"].item())
    if signal.ndim not in (1, 2) or not signal.size or len(signal) < signal.size / len(signal):
        raise InputError(f"{path}: signal must have a row per sample and a column per channel")
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(f"{path}: rate_hz must be from 1 to 100000, not {rate_hz:g}")
    signal = signal.reshape(len(signal), -1)
    accelerometer = "accelerometer" in str(arrays.get("sensor", "")) and not signal.shape[1] % 3
    if accelerometer and str(arrays.get("units")) == "mm/s^2":
        signal /= 1000
    duration_s = len(signal) / rate_hz
    first_s, last_s = np.clip(arrays.get("valid_s", np.array([0, duration_s])), 0, duration_s)
    if not first_s < last_s:
        raise InputError(f"{path}: valid_s must be a start and a later end within the signal")
    group = path.absolute().parent.name
    if group == "fsr_strip":
        group += ", speech" if path.stem in SPOKEN_TAKES else ", quiet"
    return Take(
        name=path.stem,
        group=group,
        person=str(arrays.get("subject", path.stem)),
        signal=signal,
        rate_hz=rate_hz,
        accelerometer=accelerometer,
        truth=_truth(path, arrays),
        valid_s=(float(first_s), float(last_s)),
    )


def _truth(path: Path, arrays: Arrays) -> Floats | RateSeries:
    if str(arrays.get("reference")) == "none":
        return np.empty(0)
    if "beat_times_s" in arrays or "hr_bpm" not in arrays:
        beats_s = np.unique(arrays["beat_times_s"].astype(np.float64))
        return beats_s[np.isfinite(beats_s)]
    times_s, rates = (arrays[name].astype(np.float64).ravel() for name in ("hr_time_s", "hr_bpm"))
    if len(times_s) != len(rates) or not (np.diff(times_s) > 0).all():
        raise InputError(f"{path}: hr_time_s must rise, and be as long as hr_bpm")
    return RateSeries(times_s, np.where(rates > 0, rates, np.nan))
