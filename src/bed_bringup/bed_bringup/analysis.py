"""Runs the stages over a recording, and writes its tables and report."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from bed_bringup.staging import staged
from bed_common.samples import Block, Environment, Sound
from bed_common.topics import Sample
from bed_processing.pipeline import Pipeline, StageBuilder
from bed_recording.recording import Recording
from bed_station.night.outputs import FILE_NAMES, Outputs


def night_samples(recording: Recording, build: StageBuilder) -> Iterator[Sample]:
    """Yield all that a night's report shows: the results, the room, and any scored stages."""
    sensors: set[type[Block]] = set(recording.sensors) - {Environment}
    pipeline = Pipeline(build, sensors)
    for block in recording.blocks():
        if isinstance(block, Environment | Sound):
            yield block
        if not isinstance(block, Environment):
            yield from pipeline.push(block)
    yield from pipeline.finish()
    if recording.hypnogram is not None:
        yield recording.hypnogram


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
