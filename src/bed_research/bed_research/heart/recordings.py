"""Reads the recordings that have a reference for the heart."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Accelerometers, Block, Strips
from bed_processing.dsp.arrays import Floats
from bed_research.scoring.windows import RateSeries, event_rates, mean_rates, window_starts

# The takes of fsr_strip in which the person speaks. They are scored apart, as "right or unknown".
SPOKEN_TAKES = ("bed_normal", "bed_o_sound")
# A longer interval between reference beats is a hole in the reference.
LONGEST_INTERVAL_S = 3.0
RATE_RANGE_HZ = (1.0, 100_000.0)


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


def sensor_block(signal: Floats, rate_hz: float, accelerometer: bool) -> Block:
    times_s, values = np.arange(len(signal)) / rate_hz, signal.astype(np.float32)
    if accelerometer:
        return Accelerometers(times_s, values.reshape(len(values), -1, 3), rate_hz)
    return Strips(times_s, values, rate_hz)


def read_takes(data: Path) -> list[Take]:
    """Read `data/heart/*/*.npz`, or else `data/*/*.npz` or `data/*.npz`. A folder is a group."""
    for pattern in ("heart/*/*.npz", "*/*.npz", "*.npz"):
        if paths := sorted(data.glob(pattern)):
            return [_read(path) for path in paths]
    raise InputError(f"{data} holds no recordings (heart/*/*.npz, */*.npz or *.npz)")


def _read(path: Path) -> Take:
    try:
        with np.load(path) as stored:
            return _take(path, dict(stored))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} lacks the array {error}") from None
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is not an .npz file of plain numeric arrays") from None


def _take(path: Path, arrays: Mapping[str, NDArray[Any]]) -> Take:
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


def _truth(path: Path, arrays: Mapping[str, NDArray[Any]]) -> Floats | RateSeries:
    if "beat_times_s" in arrays or "hr_bpm" not in arrays:
        beats_s = np.unique(arrays["beat_times_s"].astype(np.float64))
        return beats_s[np.isfinite(beats_s)]
    times_s, rates = (arrays[name].astype(np.float64).ravel() for name in ("hr_time_s", "hr_bpm"))
    if len(times_s) != len(rates) or not (np.diff(times_s) > 0).all():
        raise InputError(f"{path}: hr_time_s must rise, and be as long as hr_bpm")
    return RateSeries(times_s, np.where(rates > 0, rates, np.nan))
