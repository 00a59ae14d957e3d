"""What a bed's stages keep across a restart of processing: a small file for each bed."""

import json
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from bed_common.drafts import replace_text
from bed_common.results import Posture, Presence, SignsOfLife
from bed_common.topics import Sample
from bed_processing.pipeline import StageBuilder
from bed_processing.stage import Stage, Tick

VERSION = 1
# After a longer break, someone else may lie in the bed.
STALE_S = 900.0
# The file is written this often, and when the answers change, but never more often than the second.
ROUTINE_S = 120.0
LEAST_STEP_S = 10.0
_DAMAGE = (
    OSError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    RecursionError,
)


@runtime_checkable
class Remembering(Protocol):
    def memory(self) -> dict[str, Any]:
        """Return what a restart must keep, as JSON."""

    def recall(self, memory: Mapping[str, Any]) -> None:
        """Take that back, before the first second."""


@dataclass
class MemoryFile:
    path: Path
    # Why the last write failed; empty if it did not.
    fault: str = ""
    # Writes in the background, since even a rename can wait for a busy disk.
    writer: Executor | None = None
    # Puts the first write off, so that a host's beds do not all write in the same second.
    delay_s: float = 0.0
    _text = ""

    def kept_by(self, build: StageBuilder) -> StageBuilder:
        """Return a builder whose stages go on from the file, and keep it current."""

        def build_with_memory() -> Sequence[Stage]:
            stages = build()
            return [_Keeper(self, stages, build), *stages]

        return build_with_memory

    def read(self, time_s: float) -> Mapping[str, Any]:
        """Times are those of the samples, so a replay never takes up what a live bed left."""
        document = json.loads(self._text or self.path.read_bytes(), parse_constant=_refuse)
        fresh = document["version"] == VERSION and abs(time_s - document["time_s"]) <= STALE_S
        return dict(document["stages"]) if fresh else {}

    def write(self, time_s: float, stages: Mapping[str, Any]) -> None:
        self._text = json.dumps({"version": VERSION, "time_s": time_s, "stages": stages})
        if self.writer:
            self.writer.submit(self._save)
        else:
            self._save()

    def _save(self) -> None:
        try:
            # No fsync: a torn file is only ignored.
            replace_text(self.path, self._text, durable=False)
            self.fault = ""
        except OSError as error:
            self.fault = error.strerror or str(error)


class _Keeper:
    """A stage that runs before the others, so it sees what they made of the second before."""

    def __init__(self, file: MemoryFile, stages: Sequence[Stage], build: StageBuilder) -> None:
        self._file, self._stages, self._build = file, stages, build
        self._time_s = self._saved_s = self._changed_s = math.nan
        self._saved: object = None

    def step(self, tick: Tick) -> Sequence[Sample]:
        first, self._time_s = math.isnan(self._time_s), tick.start_s
        if first:
            self._saved_s = tick.start_s + self._file.delay_s
            self._recall()
        elif tick.start_s - self._saved_s >= LEAST_STEP_S:
            # The stages learn most in the first minutes after a change.
            answers, routine_s = _answers(tick), min(ROUTINE_S, self._saved_s - self._changed_s)
            if answers != self._saved:
                self._changed_s = tick.start_s
            if answers != self._saved or tick.start_s - self._saved_s >= routine_s:
                self._saved, self._saved_s = answers, tick.start_s
                self.finish()
        return ()

    def finish(self) -> Sequence[Sample]:
        stages = _remembering(self._stages)
        self._file.write(self._time_s, {name: s.memory() for name, s in stages.items()})
        return ()

    def _recall(self) -> None:
        try:
            memory = self._file.read(self._time_s)
            # Spare stages go first, so that a damaged file leaves the real ones untouched.
            for stages in map(_remembering, (self._build(), self._stages)) if memory else ():
                for name in stages.keys() & memory.keys():
                    stages[name].recall(memory[name])
        except _DAMAGE:
            pass


def _remembering(stages: Sequence[Stage]) -> dict[str, Remembering]:
    bare = stages
    while any(hasattr(stage, "stage") for stage in bare):
        bare = [getattr(stage, "stage", stage) for stage in bare]
    return {type(stage).__name__: stage for stage in bare if isinstance(stage, Remembering)}


def _answers(tick: Tick) -> object:
    """Return what is worth a write when it changes."""
    presence, signs, posture = tick.latest(Presence), tick.latest(SignsOfLife), tick.latest(Posture)
    turned_s = posture.time_s - posture.since_turn_s if posture else math.nan
    return (
        presence and (presence.state, presence.assumed),
        # A count that runs is saved until well after its alert is due.
        signs.lifeless_s if signs and 0 < signs.lifeless_s < STALE_S / 3 else None,
        None if math.isnan(turned_s) else turned_s,
    )


def _refuse(constant: str) -> None:
    raise ValueError(constant)
