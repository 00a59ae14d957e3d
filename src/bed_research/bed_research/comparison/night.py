"""Compares one night of a bed with its polysomnogram."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from bed_common.errors import InputError
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.arguments import ReferenceOptions
from bed_recording.recording import Recording
from bed_research.comparison import clocks
from bed_research.comparison.bed import BedResults
from bed_research.comparison.validation import Validation, validate

STAGES = ("breathing", "heart", "posture", "sleep")


@dataclass(frozen=True)
class Compared:
    """`described` says what was compared, and what a reader must know of it."""

    bed: BedResults
    validation: Validation
    described: dict[str, Any]


class NightComparison:
    """Reads the reference once and aligns it once, however many methods are then compared."""

    def __init__(
        self, path: Path, recording: Recording, options: ReferenceOptions, subject: str = ""
    ) -> None:
        self._recording, self._options = recording, options
        self._reference = reference = clocks.chosen_reference(options)
        self._channels = channels = clocks.chosen_channels(reference, options)
        if not (channels.heart or channels.traces or reference.hypnogram):
            raise InputError(
                f"{reference.path}: it has no usable ECG, pulse rate, belt, flow or sleep stages; "
                "name channels with --ecg and --breathing, or give --hypnogram"
            )
        self._results = cache(lambda chosen: clocks.bed_results(recording, stage_builder(chosen)))
        self._alignment: Alignment | None = None
        self._described = {
            "bag": _name(path),
            "bed": recording.bed or path.stem,
            "subject": subject or recording.bed or path.stem,
            "psg": _name(options.psg),
            "hypnogram": _name(options.hypnogram),
        }

    def compare(self, settings: ProcessingSettings) -> Compared:
        recording, reference, options = self._recording, self._reference, self._options
        aligning = replace(ProcessingSettings(), sleep=settings.sleep)
        alignment = self._alignment = self._alignment or clocks.chosen_alignment(
            recording,
            reference,
            options,
            lambda: self._channels,
            lambda: self._results(aligning).traces(),
        )
        bed = self._results(settings)
        described = self._described | {
            "simulated": bed.simulated,
            "methods": {stage: getattr(settings, stage).method for stage in STAGES},
            "stated_offset_s": clocks.stated_offset_s(recording, reference, options),
            "warnings": clocks.doubts(alignment, bed),
            "notes": [*recording.notes, *reference.notes, *self._channels.notes],
        }
        lights_s = options.lights_off_s, options.lights_on_s
        validation = validate(bed, reference, self._channels, alignment, lights_s)
        return Compared(bed, validation, described)


def _name(path: Path | None) -> str | None:
    return os.path.basename(os.path.abspath(path)) if path else None
