"""Runs the stages over a recording, and writes its tables and report."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from bed_bringup.staging import staged
from bed_processing.pipeline import StageBuilder
from bed_recording.recording import Recording
from bed_research.offline import night_samples
from bed_station.night.outputs import FILE_NAMES, Outputs


def analyze(
    recording: Recording,
    build: StageBuilder,
    folder: Path,
    title: str,
    timezone: str,
    inputs: Collection[Path] = (),
) -> dict[str, Any]:
    """Fill `folder` and return the summary. A failure leaves the folder as it was."""
    with (
        staged(folder, inputs, FILE_NAMES) as staging,
        Outputs(
            staging,
            title=title,
            sensors=recording.sensors,
            origin_s=recording.origin_s,
            to_epoch_s=recording.to_epoch_s,
            timezone=timezone,
        ) as outputs,
    ):
        for sample in night_samples(recording, build):
            outputs.add(sample)
        return outputs.close(recording.notes)
