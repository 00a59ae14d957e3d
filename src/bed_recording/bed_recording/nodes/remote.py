"""A node beside a replay, which looks whether its topics are free and steers its player."""

import time
from collections.abc import Iterable
from typing import Any

import rclpy
from bed_msgs.srv import Seek
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from bed_common.errors import InputError

PLAYER = "/smartbed_player"
# A running process often misses a newcomer's first call, and Fast DDS tries again after 3 s.
DISCOVERY_S = 4.5
ANSWER_S = 5.0


class Remote:
    def __init__(self) -> None:
        self._context = rclpy.Context()
        self._context.init(args=[])
        self._node = rclpy.create_node(
            "replay_remote",
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._toggle = self._node.create_client(Trigger, f"{PLAYER}/toggle_paused")
        self._seek = self._node.create_client(Seek, f"{PLAYER}/seek")

    def published(self, names: Iterable[str]) -> list[str]:
        """Return those of the topics on which someone publishes."""
        time.sleep(DISCOVERY_S)
        return [name for name in names if self._node.count_publishers(name)]

    def toggle_paused(self) -> None:
        self._call(self._toggle, Trigger.Request())

    def seek(self, offset_s: float) -> None:
        self._call(self._seek, Seek.Request(offset_s=offset_s))

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _call(self, client: Any, request: Any) -> None:
        answer = None
        if client.wait_for_service(ANSWER_S):
            future = client.call_async(request)
            self._executor.spin_until_future_complete(future, ANSWER_S)
            answer = future.result()
        if not (answer and answer.success):
            raise InputError(answer.message if answer else "the player does not answer")
