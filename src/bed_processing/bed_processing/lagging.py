"""Lets the costly stages of a live bed lag behind presence.

The rates do several seconds' work at a time, and on many beds at the same moment. No exit should
wait for that.
"""

from collections import deque
from collections.abc import Iterable

from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.pipeline import Pipeline, StageBuilder, run_second
from bed_processing.stage import Tick


class LaggingPipeline(Pipeline):
    """The first `urgent` stages run at once, and the others on `resume`.

    At most `most_behind` seconds wait for that. While only one does, the results are those of a
    `Pipeline`. Beyond one, the urgent stages hear of the others' results that much later.
    """

    def __init__(
        self, build: StageBuilder, sensors: Iterable[type[Block]], urgent: int, most_behind: int
    ) -> None:
        super().__init__(build, sensors)
        self._urgent, self._most_behind = urgent, most_behind
        self.waiting: deque[Tick] = deque()
        # The later stages must not see what the urgent ones have found since.
        self._lagging = Tick(0.0, frozenset(), {})

    def resume(self) -> list[Sample]:
        """Run the later stages on the oldest second that waits for them."""
        if not self.waiting:
            return []
        early, before = self.waiting.popleft(), self._lagging
        tick = Tick(early.start_s, early.sensors, early.blocks, [], before.last, [], before.results)
        tick.add(early.results, passed_on=False)
        self._lagging, output = tick, run_second(tick, self._stages[self._urgent :])
        news = tick.results[len(early.results) :]
        self._previous = [*self._previous, *news]
        self._last.update({type(result): result for result in news})
        return self._labelled(output)

    def _second(self, start_s: float, blocks: dict[type[Block], Block]) -> list[Sample]:
        results = self.resume() if len(self.waiting) >= self._most_behind else []
        self.waiting.append(tick := self._tick(start_s, blocks))
        return results + run_second(tick, self._stages[: self._urgent])

    def _renew(self) -> list[Sample]:
        results = [result for _ in range(len(self.waiting)) for result in self.resume()]
        self._lagging = Tick(0.0, frozenset(), {})
        return results + super()._renew()
