"""Runs one bed's stages. The live node and `smartbed analyze` both use this."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from bed_common.samples import Block, Pressure, interleaved
from bed_common.topics import Sample
from bed_processing.sequencer import Second, Sequencer
from bed_processing.stage import Stage, Tick

StageBuilder = Callable[[], Sequence[Stage]]


class Pipeline:
    """Blocks in, in any cut and any order between sensors; the same results out.

    `sensors` are the block types that the bed has, and that each second therefore waits for. With
    `urgent`, only that many stages run at once on the newest second. The others wait for `resume`,
    or for the next second, and give the same results later.
    """

    def __init__(
        self, build: StageBuilder, sensors: Iterable[type[Block]], urgent: int | None = None
    ) -> None:
        self._build, self._urgent = build, urgent
        self._unfinished: Tick | None = None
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

    @property
    def pending(self) -> bool:
        """Tell whether stages have yet to run on the newest second."""
        return self._unfinished is not None

    def resume(self) -> list[Sample]:
        """Run the stages that are pending."""
        tick, self._unfinished = self._unfinished, None
        return self._labelled(_step(tick, self._stages[self._urgent :])) if tick else []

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
        return self._run(self._sequencer.flush()) + self.resume() + self._renew()

    def _renew(self) -> list[Sample]:
        if self.done_until_s is None:
            return []
        stages, self._stages = self._stages, self._build()
        self._last, self._previous, self.done_until_s = {}, (), None
        return self._labelled([result for stage in stages for result in stage.finish()])

    def _run(self, seconds: Iterator[Second]) -> list[Sample]:
        results = []
        for start_s, blocks in seconds:
            if self._unfinished:
                results += self.resume()
            if start_s != self.done_until_s:
                results += self._renew()
            tick = Tick(
                start_s, self._sequencer.sensors, blocks, [], self._last, [], self._previous
            )
            self._previous, self.done_until_s = tick.results, start_s + 1.0
            if self._urgent is None:
                results += _step(tick, self._stages)
            else:
                results += _step(tick, self._stages[: self._urgent])
                self._unfinished, tick.output = tick, []
        return self._labelled(results)

    def _labelled(self, results: list[Sample]) -> list[Sample]:
        if self._simulated:
            for result in results:
                result.simulated = True
        return results


def _step(tick: Tick, stages: Sequence[Stage]) -> list[Sample]:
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
