"""The recorder: every bed's topics into a bag per bed and night."""

import array
import sys
import threading
from contextlib import suppress
from functools import cache, partial
from typing import Any

from bed_msgs.srv import EraseSpan, FetchHistory
from rclpy.exceptions import InvalidServiceNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from bed_common import topics
from bed_common.errors import InputError
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_recording.recorder.recorder import Recorder
from bed_recording.settings import RecorderSettings


def build(role: Role) -> None:
    logger = role.node.get_logger()
    recorder: Recorder = Recorder(
        declare(role.node, RecorderSettings(), lambda x: recorder.retune(x)),
        role.beds,
        role.now_ns,
        lambda text: logger.warning(text, throttle_duration_sec=10.0),
    )
    role.on_stop(recorder.close)
    # Every recorder of a site has the same name, so a request may reach any of them.
    role.share("/smartbed_recorder", role.node)
    history = _history_node(role)

    # Both services outlast a bed's removal from the facility file, as its bags do.
    @cache
    def serve_history(bed: str) -> None:
        history.create_service(
            FetchHistory, f"/{bed}/fetch_history", partial(_answer, recorder, bed)
        )

    @cache
    def serve_erasing(bed: str) -> None:
        erase = partial(_erase, recorder, bed)
        role.node.create_service(EraseSpan, f"/{bed}/erase_recordings", erase)

    def start(bed: str) -> None:
        recorder.add(bed)
        role.on_stop(partial(recorder.remove, bed))
        # A node for each bed would add to the cost of discovery, and has no parameters to hold.
        role.subscribe(role.node, bed, topics.MONITORING, partial(recorder.monitoring, bed))
        for topic in topics.ALL:
            role.subscribe_raw(role.node, bed, topic, recorder.listener(bed, topic))
        role.report(bed, "recorder", partial(recorder.health, bed))
        serve_history(bed)
        serve_erasing(bed)

    role.each_bed(start)
    for bed in recorder.stored_beds():
        # Someone's own folder need not have a ROS name.
        with suppress(InvalidServiceNameException):
            serve_erasing(bed)


def _erase(recorder: Recorder, bed: str, request: Any, response: Any) -> Any:
    response.done, response.message = recorder.erase(bed, request.start_s, request.end_s)
    return response


def _history_node(role: Role) -> Node:
    """Return a node that spins on a thread of its own, so that recording never waits for it."""
    node = Node(
        "smartbed_history",
        use_global_arguments=False,
        enable_rosout=False,
        start_parameter_services=False,
    )
    executor, stopping = SingleThreadedExecutor(), threading.Event()
    # `executor.wake()` would not make `spin_once` return, as it gives it nothing to do.
    stopper = node.create_guard_condition(stopping.set)
    executor.add_node(node)

    def spin() -> None:
        while not stopping.is_set():
            executor.spin_once()

    def stop() -> None:
        stopper.trigger()
        thread.join()

    thread = threading.Thread(target=spin, name="history", daemon=True)
    thread.start()
    role.on_stop(stop)
    return node


def _answer(recorder: Recorder, bed: str, request: Any, response: Any) -> Any:
    try:
        history = recorder.history(bed, request.start_s, request.end_s)
    except (InputError, OSError) as error:
        response.message = str(error)
        return response
    response.success = True
    whole = history.covered_until_ns >= request.end_s * 1e9
    response.covered_until_s = request.end_s if whole else history.covered_until_ns / 1e9
    response.topics = [name for name, _, _ in history.messages]
    response.sizes = array.array("I", [len(data) for _, _, data in history.messages])
    response.data = array.array("B", b"".join(data for _, _, data in history.messages))
    return response


def main() -> int:
    return run_role("recorder", build)


if __name__ == "__main__":
    sys.exit(main())
