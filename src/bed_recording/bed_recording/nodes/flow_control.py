"""Flow control of a replay: whether its subscribers are there, and whether they keep up.

DDS cannot tell the second, as it acknowledges a message on arrival and then lets a newer one push
it from the queue. But a smartbed process handles all that comes in the order of arrival. So once
it answers a request, it has taken every message that was sent before.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

# Discovery connects a node's topics one by one, and each side in its own time.
SETTLE_S = 1.0
# A subscriber whose QoS does not fit is seen, and never connected.
UNMATCHED_S = 10.0
LOOK_S = 0.2
# An answer is lost if the service has not yet discovered the client.
ASK_AGAIN_S = 2.0
_ROLE_PREFIX = "smartbed_"


class _Follower:
    """One smartbed process."""

    def __init__(self, node: Node, name: str, answered: Callable[[], None]) -> None:
        self.client = node.create_client(GetParameters, f"{name}/get_parameters")
        self._answered = answered
        self._futures: list[Any] = []
        self._asked_s = -math.inf

    def has_caught_up(self) -> bool:
        """Ask, unless that was just done, and tell whether the answer is here."""
        if any(future.done() for future in self._futures):
            return True
        if time.monotonic() > self._asked_s + ASK_AGAIN_S and self.client.service_is_ready():
            self._asked_s = time.monotonic()
            self._futures.append(self.client.call_async(GetParameters.Request()))
            self._futures[-1].add_done_callback(lambda _: self._answered())
        return False

    def forget(self) -> None:
        """Make earlier answers count no more."""
        for future in self._futures:
            self.client.remove_pending_request(future)
        self._futures, self._asked_s = [], -math.inf


class FlowControl:
    """`required` names nodes in full. `answered` is called when a process may have caught up."""

    def __init__(
        self,
        node: Node,
        publishers: Mapping[str, Any],
        required: Sequence[str],
        answered: Callable[[], None],
    ) -> None:
        self._node, self._publishers, self._answered = node, publishers, answered
        self._required = {"/" + name.lstrip("/") for name in required}
        self._followers: dict[str, _Follower] = {}
        self._looked_s = self._changed_s = -math.inf
        self._seen: object = None
        self._ready = False
        # What the replay is waiting for, in words; empty while it is not.
        self.awaited = ""

    def is_ready(self) -> bool:
        """Tell whether playing may start. Once true, it stays so."""
        if time.monotonic() >= self._looked_s + LOOK_S:
            self._looked_s = time.monotonic()
            self._find_followers()
            self._ready = self._ready or self._has_settled()
        return self._ready

    def has_caught_up(self) -> bool:
        """Tell whether all that was sent has been taken. Send nothing until it has."""
        behind = [name for name, it in self._followers.items() if not it.has_caught_up()]
        self.awaited = ", ".join(behind)
        if not behind:
            self._forget()
        return not behind

    def _forget(self) -> None:
        for follower in self._followers.values():
            follower.forget()

    def _find_followers(self) -> None:
        own = self._node.get_name()
        present = {
            _full_name(space, name)
            for name, space in self._node.get_node_names_and_namespaces()
            if name.startswith(_ROLE_PREFIX) and name != own
        }
        for name in present - self._followers.keys():
            # Helper nodes of the same prefix have no parameter services.
            if self._node.count_services(f"{name}/get_parameters"):
                self._followers[name] = _Follower(self._node, name, self._answered)
        for name in self._followers.keys() - present:
            self._node.destroy_client(self._followers.pop(name).client)

    def _has_settled(self) -> bool:
        subscribers = [
            _full_name(it.node_namespace, it.node_name)
            for topic in self._publishers
            for it in self._node.get_subscriptions_info_by_topic(topic)
        ]
        matched = sum(it.get_subscription_count() for it in self._publishers.values())
        # A process answers only once it has made all its subscriptions.
        running = {name for name, it in self._followers.items() if it.has_caught_up()}
        missing = (self._required - set(subscribers) | self._followers.keys()) - running
        self.awaited = ", ".join(sorted(missing)) or ("" if matched else "a subscriber")
        if (seen := (sorted(subscribers), matched, running)) != self._seen or self.awaited:
            self._seen, self._changed_s = seen, self._looked_s
        quiet_s = SETTLE_S if matched >= len(subscribers) else UNMATCHED_S
        if settled := self._looked_s >= self._changed_s + quiet_s:
            self._forget()
        return settled


def _full_name(space: str, name: str) -> str:
    return f"{space.rstrip('/')}/{name}"
