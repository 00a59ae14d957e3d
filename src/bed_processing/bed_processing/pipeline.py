"""Runs one bed's stages. The live node and `smartbed analyze` both use this."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from bed_common.samples import Block, Pressure, interleaved
from bed_common.topics import Sample
from bed_processing.sequencer import Second, Sequencer
from bed_processing.stage import Stage, Tick

StageBuilder = Callable[[], Sequence[Stage]]


class Pipeline:
    """Blocks in, in any cut and any order between sensors; the same results out.

    `sensors` are the block types that the bed has, and that each second therefore waits for.
    """

    def __init__(self, build: StageBuilder, sensors: Iterable[type[Block]]) -> None:
        self._build = build
        self._sequencer = Sequencer(sensors)
        self._stages = build()
        self._last: dict[type[Sample], Sample] = {}
        self._previous: Sequence[Sample] = ()
        self._simulated = False
        self.done_until_s: float | None = None

    @property
    def late_samples(self) -> int:
        """Count the samples that came after their second was done."""
        return self._sequencer.late_samples

    def push(self, block: Block) -> list[Sample]:
        """Take a block and return the results that it settles."""
        if not len(block):
            return []
        results = []
        if self._sequencer.jumps_back(block):
            results = self.finish()
            self._sequencer.restart(type(block))
        self._simulated |= block.simulated
        self._sequencer.push(block.masked() if isinstance(block, Pressure) else block)
        return results + self._run(self._sequencer.ready())

    def give_up_on(self, kind: type[Block]) -> list[Sample]:
        """Stop waiting for a sensor that has fallen silent or ended."""
        self._sequencer.give_up_on(kind)
        return self._run(self._sequencer.ready())

    def advance(self, until_s: float) -> list[Sample]:
        """Let time pass while every sensor is silent, so that the results say so."""
        return self._run(self._sequencer.advance(until_s))

    def finish(self) -> list[Sample]:
        """Return all that is still open, and start afresh."""
        return self._run(self._sequencer.flush()) + self._renew()

    def _renew(self) -> list[Sample]:
        if self.done_until_s is None:
            return []
        stages, self._stages = self._stages, self._build()
        self._last, self._previous, self.done_until_s = {}, (), None
        return self._labelled([result for stage in stages for result in stage.finish()])

    def _run(self, seconds: Iterator[Second]) -> list[Sample]:
        results = []
        for start_s, blocks in seconds:
            if start_s != self.done_until_s:
                results += self._renew()
            results += self._second(start_s, blocks)
        return self._labelled(results)

    def _second(self, start_s: float, blocks: dict[type[Block], Block]) -> list[Sample]:
        return run_second(self._tick(start_s, blocks), self._stages)

    def _tick(self, start_s: float, blocks: dict[type[Block], Block]) -> Tick:
        tick = Tick(start_s, self._sequencer.sensors, blocks, [], self._last, [], self._previous)
        self._previous, self.done_until_s = tick.results, start_s + 1.0
        return tick

    def _labelled(self, results: list[Sample]) -> list[Sample]:
        if self._simulated:
            for result in results:
                result.simulated = True
        return results


def run_second(tick: Tick, stages: Sequence[Stage]) -> list[Sample]:
    for stage in stages:
        if results := stage.step(tick):
            tick.add(results)
    return tick.output


def stream_stages(
    build: StageBuilder, sensors: Iterable[type[Block]], blocks: Iterable[Block]
) -> Iterator[Sample]:
    """Yield the results of blocks in which no sensor is more than a minute ahead of another."""
    pipeline = Pipeline(build, sensors)
    for block in blocks:
        yield from pipeline.push(block)
    yield from pipeline.finish()


def run_stages(build: StageBuilder, blocks: Sequence[Block]) -> list[Sample]:
    """Return every result for a recording that fits in memory, whatever its blocks' order."""
    blocks = sorted((block for block in blocks if len(block)), key=lambda block: block.times_s[0])
    return list(stream_stages(build, map(type, blocks), interleaved(blocks, 60.0)))
