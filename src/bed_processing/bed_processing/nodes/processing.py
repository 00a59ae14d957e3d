"""Runs the stages live: all of them in one node per bed, or one stage as a node of its own."""

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

from bed_common import topics
from bed_common.health import Health, Level
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.overload import SHED_FROM, SHED_WORDS
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.live import AHEAD_S, POLL_S, LivePipeline
from bed_processing.memory import LEAST_STEP_S, MemoryFile
from bed_processing.overload import MOST_BEHIND_S, Governor, Sheddable
from bed_processing.pipeline import StageBuilder
from bed_processing.retuning import Methods
from bed_processing.settings import SENSOR_TOPICS, HostSettings, ProcessingSettings, SensorSettings
from bed_processing.stage import Stage, Tick
from bed_processing.stages import STAGES

# The later stages give way to samples this often.
SLICE_S = 0.02
LAGGING_FROM_BEDS = 5


@dataclass
class _Unpublished:
    """A stage that only feeds the others, since another process publishes its results."""

    stage: Stage

    def step(self, tick: Tick) -> Sequence[Sample]:
        tick.add(self.stage.step(tick), passed_on=False)
        return ()

    def finish(self) -> Sequence[Sample]:
        return ()


def _builder(methods: Methods, published: Sequence[str], level: Callable[[], int]) -> StageBuilder:
    needed = set(published)
    while more := {name for stage in needed for name in STAGES[stage]} - needed:
        needed |= more
    names, build = [name for name in STAGES if name in needed], methods.builder(needed)

    def wrapped(name: str, stage: Stage) -> Stage:
        stage = Sheddable(stage, name, level) if name in SHED_FROM else stage
        return stage if name in published else _Unpublished(stage)

    return lambda: [wrapped(name, stage) for name, stage in zip(names, build(), strict=True)]


class _Host:
    """What the beds of one process share."""

    def __init__(self, role: Role, published: Sequence[str]) -> None:
        self.role, self.published = role, published
        self.data_dir = declare(role.node, HostSettings()).data_dir
        self.simulated_time = role.simulated_time
        self.governor = Governor()
        # A replay, and a few beds, give exactly the results of `analyze`, however fast they come.
        few = self.simulated_time or len(role.beds) < LAGGING_FROM_BEDS
        self.most_behind = 1 if few else MOST_BEHIND_S
        # Made before the beds, so that it ends after their last writes.
        self.writer = ThreadPoolExecutor(1, "memory")
        role.on_stop(self.writer.shutdown)
        self._beds: dict[str, _Bed] = {}
        # The beds whose later stages have seconds to catch up, in the order of their turns.
        self._waiting: dict[_Bed, None] = {}
        self._resuming = False
        self._places = itertools.count()
        role.each_bed(self._start)
        role.every(POLL_S, self._poll)

    def _start(self, bed: str) -> None:
        self._beds[bed] = _Bed(self, bed, next(self._places))
        self.role.on_stop(lambda: self._beds.pop(bed))

    def resume_later(self, bed: "_Bed") -> None:
        if bed not in self._waiting:
            self._waiting[bed] = None
            self._queue_slice()

    def _queue_slice(self) -> None:
        if self._waiting and not self._resuming:
            self._resuming = True
            self.role.soon(self._resume_slice)

    def _resume_slice(self) -> None:
        started_s = time.monotonic()
        behind_s = 0
        while self._waiting and time.monotonic() - started_s < SLICE_S:
            del self._waiting[bed := next(iter(self._waiting))]
            behind_s = max(behind_s, bed.live.behind)
            bed.resume()
        if not self.simulated_time:
            self.governor.note_deferred(behind_s, time.monotonic() - started_s)
        self._resuming = False
        self._queue_slice()

    def _poll(self) -> None:
        self.governor.poll(time.monotonic())
        if self.governor.overload:
            self.role.say_overloaded()
        now_s = self.role.now_s()
        for bed in self._beds.values():
            bed.poll(now_s)


class _Bed:
    def __init__(self, host: _Host, bed: str, place: int) -> None:
        self._host, self._id, role = host, bed, host.role
        node = role.bed_node(bed, role.name)
        methods: Methods = Methods(declare(node, ProcessingSettings(), lambda x: methods.change(x)))
        expected = [topics.BY_NAME[name] for name in declare(node, SensorSettings()).sensors]
        sensors = [cast(type[Block], topic.sample) for topic in expected]
        self._level = partial(host.governor.level, place)
        build = _builder(methods, host.published, self._level)
        self._memory = None
        if host.data_dir:
            self._memory = MemoryFile(
                Path(host.data_dir, role.name, f"{bed}.json"),
                writer=host.writer,
                delay_s=place % LEAST_STEP_S,
            )
            build = self._memory.kept_by(build)
        # The care stage, and the memory's keeper before it.
        self.live = LivePipeline(
            build, sensors, host.simulated_time, 2 if self._memory else 1, host.most_behind
        )
        self._publishers = {
            topic.sample: role.publisher(node, bed, topic) for topic in topics.RESULTS
        }
        for topic in expected or SENSOR_TOPICS:
            role.subscribe(node, bed, topic, self._receive)
        self.poll = role.guarded(bed, self._poll)
        self.resume = role.guarded(bed, lambda: self._publish(self.live.resume()))
        role.report(bed, role.name, self._health)
        role.on_stop(role.guarded(bed, lambda: self._publish(self.live.finish())))

    def _receive(self, block: Block) -> None:
        started_s = time.time()
        self._publish(self.live.push(block))
        # A simulated clock may run at any speed, so its delays say nothing about the load.
        if len(block) and not self._host.simulated_time:
            delay_s = started_s - float(block.times_s[-1])
            if delay_s > -AHEAD_S:
                source = self._id, type(block)
                self._host.governor.note(source, delay_s, time.time() - started_s)

    def _poll(self, now_s: float) -> None:
        self._publish(self.live.poll(now_s))

    def _publish(self, results: Iterable[Sample]) -> None:
        for result in results:
            self._publishers[type(result)](result)
        if self.live.behind:
            self._host.resume_later(self)

    def _health(self) -> Health:
        health = self.live.health(self._host.role.now_s())
        level = self._level()
        values = {**health.values, "shed": level}
        if health.level is Level.OK and level:
            return Health(Level.WARN, f"the host is overloaded; {SHED_WORDS[level]}", values)
        if health.level is Level.OK and self._memory and self._memory.fault:
            summary = f"processing, but a restart would forget this bed: {self._memory.fault}"
            return Health(Level.OK, summary, values)
        return Health(health.level, health.summary, values)


def _run(name: str, published: Sequence[str]) -> int:
    return run_role(name, lambda role: _Host(role, published))


def main() -> int:
    return _run("processing", tuple(STAGES))


def posture_main() -> int:
    return _run("posture", ("care", "posture", "pressure"))


def breathing_main() -> int:
    return _run("breathing", ("breathing",))


def heart_main() -> int:
    return _run("heart", ("heart",))


def sleep_main() -> int:
    return _run("sleep", ("sleep",))


if __name__ == "__main__":
    sys.exit(main())
