"""Compares one night of a bed with its polysomnogram."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from bed_common.errors import InputError
from bed_common.staging import staged
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.arguments import ReferenceOptions
from bed_recording.recording import Recording
from bed_research.comparison.clocks import Clocks, bed_results, doubts
from bed_research.comparison.outputs import FILE_NAMES, write_outputs
from bed_research.comparison.validation import validate

STAGES = ("breathing", "heart", "posture", "sleep")


class NightComparison:
    """Reads the reference once and aligns it once, however many methods are then compared."""

    def __init__(
        self, path: Path, recording: Recording, options: ReferenceOptions, subject: str = ""
    ) -> None:
        self._clocks = clocks = Clocks(recording, options)
        if not (clocks.channels.heart or clocks.channels.traces or clocks.reference.hypnogram):
            raise InputError(
                f"{clocks.reference.path}: it has no usable ECG, pulse rate, belt, flow or sleep "
                "stages; name channels with --ecg and --breathing, or give --hypnogram"
            )
        self._results = cache(lambda chosen: bed_results(recording, stage_builder(chosen)))
        self._inputs = [path, options.psg, options.hypnogram]
        self.alignment: Alignment | None = None
        self._described = {
            "bag": _name(path),
            "bed": recording.bed or path.stem,
            "subject": subject or recording.bed or path.stem,
            "psg": _name(options.psg),
            "hypnogram": _name(options.hypnogram),
        }

    def write(self, out: Path, settings: ProcessingSettings) -> dict[str, Any]:
        """Fill a folder with the comparison by these methods, and return its summary."""
        clocks, aligning = self._clocks, replace(ProcessingSettings(), sleep=settings.sleep)
        inputs = [
            path for path in (*self._inputs, *model_files(settings)) if path and path.exists()
        ]
        with staged(out, inputs, FILE_NAMES) as folder:
            self.alignment = self.alignment or clocks.alignment(lambda: self._results(aligning))
            bed = self._results(settings)
            described = self._described | {
                "simulated": bed.simulated,
                "methods": {stage: getattr(settings, stage).method for stage in STAGES},
                "stated_offset_s": clocks.stated_offset_s,
                "warnings": doubts(self.alignment, bed),
                "notes": [*clocks.recording.notes, *clocks.reference.notes, *clocks.channels.notes],
            }
            return write_outputs(folder, bed, validate(bed, clocks, self.alignment), described)


def model_files(settings: ProcessingSettings) -> list[Path]:
    return [Path(name) for name in (settings.sleep.model, settings.posture.model) if name]


def _name(path: Path | None) -> str | None:
    return os.path.basename(os.path.abspath(path)) if path else None
