"""Reads the reference recordings, and runs a method on samples."""

import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import BreathingRate
from bed_common.samples import Block, GivenBreathing
from bed_common.topics import Sample
from bed_processing.breathing.settings import BreathingSettings
from bed_processing.pipeline import run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import STAGES, stage_builder
from bed_research.scoring.windows import RateSeries

# What NumPy and the archive under it raise for a file that is damaged, or holds something else.
_DAMAGED = (OSError, ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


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


def read_traces(data: Path, folder: str, reference: str, wave: str = "resp") -> list[Trace]:
    """Read `data/breathing/<folder>/*.npz`, or else `data/*.npz`, or the one file `data`.

    Each file holds `subject`, `resp_sample_hz` and the arrays named by `wave` and `reference`.
    `apnea_epoch` and `hypopnea_epoch`, of 30 s each, may stand for `apnea_minute`.
    """
    if data.is_file():
        return [_read(data, reference, wave)]
    paths = sorted(data.glob(f"breathing/{folder}/*.npz")) or sorted(data.glob("*.npz"))
    if not paths:
        raise InputError(f"{data} holds no recordings (breathing/{folder}/*.npz, or *.npz)")
    return [_read(path, reference, wave) for path in paths]


def _read(path: Path, reference: str, wave: str) -> Trace:
    try:
        with np.load(path) as file:
            stored = dict(file)
        if "apnea_minute" not in stored and "apnea_epoch" in stored:
            epochs = np.logical_or(stored["apnea_epoch"], stored["hypopnea_epoch"])
            stored["apnea_minute"] = epochs[: len(epochs) // 2 * 2].reshape(-1, 2).any(axis=1)
        values, rate_hz = stored[wave].astype(np.float32), float(stored["resp_sample_hz"])
        person, marks = str(stored["subject"]), stored[reference].astype(np.float64)
    except KeyError as error:
        raise InputError(f"{path} lacks the array {error}") from None
    except _DAMAGED:
        raise InputError(f"{path} is not an .npz file of plain numeric arrays") from None
    if values.ndim != 1 or marks.ndim != 1 or not len(values):
        raise InputError(f"{path}: {wave} and {reference} must each be one row of numbers")
    if not 1 <= rate_hz < np.inf:
        raise InputError(f"{path}: resp_sample_hz must be 1 or more, not {rate_hz:g}")
    given = GivenBreathing(np.arange(len(values)) / rate_hz, values, rate_hz)
    return Trace(path.stem, person, given, marks)


def run_method(settings: BreathingSettings, block: Block) -> list[Sample]:
    """Return the results of the stages as `smartbed analyze` wires them.

    Stages that the method does not read are left out; the papers' read only `care`.
    """
    read = STAGES["breathing"] if settings.method == "auto" else ("care",)
    stages = (*read, "breathing")
    return run_stages(stage_builder(ProcessingSettings(breathing=settings), stages), [block])


def rate_series(results: Iterable[Sample]) -> RateSeries:
    return RateSeries.from_results(r for r in results if isinstance(r, BreathingRate))
