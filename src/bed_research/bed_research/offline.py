"""Runs the stages over a recording."""

from collections.abc import Iterator

from bed_common.samples import Block, Environment, Sound
from bed_common.topics import Sample
from bed_processing.pipeline import Pipeline, StageBuilder
from bed_recording.recording import Recording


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
    if recording.depths is not None:
        yield recording.depths
