"""Runs the stages live: all of them in one node per bed, or one stage as a node of its own."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

from bed_common import topics
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import SamplePublisher, subscribe
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.live import POLL_S, LivePipeline
from bed_processing.pipeline import StageBuilder
from bed_processing.settings import SENSOR_TOPICS, ProcessingSettings, SensorSettings
from bed_processing.stage import Stage, Tick
from bed_processing.stages import STAGES, stage_builder


@dataclass
class _Unpublished:
    """A stage that only feeds the others, since another process publishes its results."""

    stage: Stage

    def step(self, tick: Tick) -> Sequence[Sample]:
        tick.add(self.stage.step(tick), passed_on=False)
        return ()

    def finish(self) -> Sequence[Sample]:
        return ()


def _builder(settings: ProcessingSettings, published: Sequence[str]) -> StageBuilder:
    needed = {*published, *(name for stage in published for name in STAGES[stage])}
    names, build = [name for name in STAGES if name in needed], stage_builder(settings, needed)
    return lambda: [
        stage if name in published else _Unpublished(stage)
        for name, stage in zip(names, build(), strict=True)
    ]


class _Bed:
    def __init__(self, role: Role, bed: str, published: Sequence[str]) -> None:
        node = role.bed_node(bed, role.name)
        settings = declare(node, ProcessingSettings())
        expected = [topics.BY_NAME[name] for name in declare(node, SensorSettings()).sensors]
        sensors = [cast(type[Block], topic.sample) for topic in expected]
        simulated_time = bool(role.node.get_parameter("use_sim_time").value)
        self._live = LivePipeline(_builder(settings, published), sensors, simulated_time)
        self._publishers = {
            topic.sample: SamplePublisher(node, bed, topic) for topic in topics.RESULTS
        }
        for topic in expected or SENSOR_TOPICS:
            subscribe(node, bed, topic, role.guarded(bed, self._receive))
        self.poll = role.guarded(bed, self._poll)
        role.report(bed, role.name, lambda: self._live.health(role.now_s()))
        role.on_stop(role.guarded(bed, lambda: self._publish(self._live.finish())))

    def _receive(self, block: Block) -> None:
        self._publish(self._live.push(block))

    def _poll(self, now_s: float) -> None:
        self._publish(self._live.poll(now_s))

    def _publish(self, results: Iterable[Sample]) -> None:
        for result in results:
            self._publishers[type(result)].publish(result)


def _run(name: str, published: Sequence[str]) -> int:
    def build(role: Role) -> None:
        beds = [_Bed(role, bed, published) for bed in role.beds]

        def poll() -> None:
            now_s = role.now_s()
            for bed in beds:
                bed.poll(now_s)

        role.every(POLL_S, poll)

    return run_role(name, build)


def main() -> int:
    return _run("processing", tuple(STAGES))


def posture_main() -> int:
    return _run("posture", ("care", "posture"))


def breathing_main() -> int:
    return _run("breathing", ("breathing",))


def heart_main() -> int:
    return _run("heart", ("heart",))


def sleep_main() -> int:
    return _run("sleep", ("sleep",))


if __name__ == "__main__":
    sys.exit(main())
