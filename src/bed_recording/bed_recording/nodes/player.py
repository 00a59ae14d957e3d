"""The player: a bag, and a polysomnogram beside it, onto the topics and /clock."""

import sys
import time
from functools import partial
from typing import Any

from bed_msgs.srv import Seek
from rclpy.duration import Duration
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import message_class, qos
from bed_recording.nodes.flow_control import FlowControl
from bed_recording.replay.playhead import Playhead
from bed_recording.replay.playlist import Playlist
from bed_recording.replay.position import clock_text
from bed_recording.settings import PlayerSettings

# The rate of rosbag2's /clock.
STEP_S = 0.025
# A shorter wait is not worth a line.
TELL_AFTER_S = 5.0
# Fast DDS asks its subscribers what they lack every 3 s.
LAST_DELIVERY_S = 7.0


class Player:
    def __init__(self, role: Role) -> None:
        self._role, node = role, role.node
        self._settings = settings = declare(node, PlayerSettings())
        self._playlist = playlist = Playlist(settings)
        self._publishers = {
            name: node.create_publisher(message_class(topic.type_name), name, qos(topic))
            for name, topic in playlist.topics.items()
        }
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._flow = FlowControl(node, self._publishers, settings.wait_for, self._step)
        self._started = self._ended = False
        self._head = Playhead(playlist, settings, self._is_heard)
        self._stepped_s = self._moved_s = time.monotonic()
        self._told: set[str] = set()
        for name, paused in (("pause", True), ("resume", False), ("toggle_paused", None)):
            node.create_service(Trigger, f"~/{name}", partial(self._on_pause, paused))
        node.create_service(Seek, "~/seek", self._on_seek)
        role.report("replay", "player", self._health)
        role.every(STEP_S, self._step)

    def _is_heard(self, name: str) -> bool:
        # The first messages are made ready before anyone has subscribed.
        return not self._started or bool(self._publishers[name].get_subscription_count())

    def _step(self) -> None:
        head, now_s = self._head, time.monotonic()
        elapsed_s, self._stepped_s = now_s - self._stepped_s, now_s
        if self._ended or not self._flow.is_ready():
            self._tell_wait(now_s)
            return
        if not self._started:
            self._started, elapsed_s = True, 0.0
            _say(self._state())
        if head.held and self._flow.has_caught_up():
            head.confirm()
        if head.held:
            self._tell_wait(now_s)
        else:
            self._moved_s = now_s
            self._clock.publish(Clock(clock=Time(nanoseconds=head.position_ns).to_msg()))
            if head.ended and not head.paused:
                self._end()
        for name, _, data in head.advance(elapsed_s):
            self._publishers[name].publish(data)
        if head.held:
            # Asking at once, and not at the next step, is what makes a fast replay fast.
            self._flow.has_caught_up()

    def _end(self) -> None:
        self._ended = True
        deadline_s = time.monotonic() + LAST_DELIVERY_S
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(deadline_s - time.monotonic(), 0)))
        for note in self._playlist.bag.notes:
            _say(note)
        _say(f"ended at {clock_text(self._head.offset_s)}")
        self._role.stop()

    def _tell_wait(self, now_s: float) -> None:
        awaited = self._flow.awaited
        if awaited and now_s > self._moved_s + TELL_AFTER_S and awaited not in self._told:
            self._told.add(awaited)
            _say(f"waiting for {awaited}")

    def _state(self) -> str:
        duration_s = (self._playlist.end_ns - self._playlist.start_ns) / 1e9
        doing = "paused" if self._head.paused else "playing"
        return f"{doing} at {clock_text(self._head.offset_s)} of {clock_text(duration_s)}"

    def _health(self) -> Health:
        values = {"offset_s": round(self._head.offset_s, 3), "speed": self._settings.speed}
        if not self._started or time.monotonic() > self._moved_s + TELL_AFTER_S:
            return Health(Level.WARN, f"waiting for {self._flow.awaited or 'discovery'}", values)
        return Health(Level.OK, self._state(), values)

    def _on_pause(self, paused: bool | None, _: Any, response: Any) -> Any:
        self._head.paused = not self._head.paused if paused is None else paused
        response.success, response.message = True, self._state()
        _say(response.message)
        return response

    def _on_seek(self, request: Any, response: Any) -> Any:
        try:
            self._head.seek(request.offset_s)
        except InputError as error:
            response.message = str(error)
        else:
            response.success = True
            _say(self._state())
        return response


def _say(text: str) -> None:
    print(f"player: {text}", flush=True)


def main() -> int:
    return run_role("player", Player)


if __name__ == "__main__":
    sys.exit(main())
