"""The interface of a stage: a second of samples in, results out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from bed_common.samples import Block, BlockT
from bed_common.topics import Sample

SampleT = TypeVar("SampleT", bound=Sample)


@dataclass(slots=True)
class Tick:
    """All that is known of the whole second from `start_s`.

    Stages see consecutive seconds, silent ones too, so nothing that they do can depend on how the
    samples were cut or in which order they arrived. After a jump of the clock they are built anew.
    """

    start_s: float
    sensors: frozenset[type[Block]]
    blocks: Mapping[type[Block], Block]
    results: list[Sample] = field(default_factory=list)
    last: dict[type[Sample], Sample] = field(default_factory=dict)
    output: list[Sample] = field(default_factory=list)
    # What all stages gave in the second before.
    previous: Sequence[Sample] = ()

    @property
    def end_s(self) -> float:
        return self.start_s + 1.0

    def has(self, kind: type[Block]) -> bool:
        """Tell whether the bed has such a sensor, be it silent or not."""
        return kind in self.sensors

    def get(self, kind: type[BlockT]) -> BlockT | None:
        """Return this second's samples, if any. Faulty cells are NaN. Do not write to them."""
        return self.blocks.get(kind)  # type: ignore[return-value]

    def new(self, kind: type[SampleT]) -> list[SampleT]:
        """Return what the earlier stages gave in this second."""
        return [result for result in self.results if isinstance(result, kind)]

    def latest(self, kind: type[SampleT]) -> SampleT | None:
        """Return the last such result of any stage, from this second or before."""
        return self.last.get(kind)  # type: ignore[arg-type, return-value]

    def add(self, results: Sequence[Sample], passed_on: bool = True) -> None:
        """Show results to the later stages; those `passed_on` also leave the pipeline."""
        self.results += results
        if passed_on:
            self.output += results
        for result in results:
            self.last[type(result)] = result


class Stage(Protocol):
    """A plain object without ROS, with bounded memory and no clock of its own."""

    def step(self, tick: Tick) -> Sequence[Sample]:
        """Take the next second and return what it settles."""

    def finish(self) -> Sequence[Sample]:
        """Return what is still open when the samples end."""
