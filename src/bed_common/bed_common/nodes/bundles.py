"""Carries the topics of a host's many beds between its roles, many messages at a time.

A DDS message costs far more than what it carries. So on a large host the roles exchange bundles,
and a bed's own topic is sent only while someone subscribes to it. They subscribe to that topic
themselves only once a node from outside publishes there.
"""

import array
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bed_msgs.msg import Bundle
from rclpy.duration import Duration
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.qos import QoSProfile
from std_msgs.msg import Empty

from bed_common import cdr, topics
from bed_common.nodes.transport import little_endian, message_class, qos
from bed_common.topics import BUNDLE_PREFIX, RESULTS_BUNDLE, SIGNALS_BUNDLE, Sample, Topic

Hear = Callable[[bytes], None]

# Signals stay on loopback, where a datagram may be large. On a network, one lost packet of a
# datagram costs all of it.
MOST_BYTES = {SIGNALS_BUNDLE: 56_000, RESULTS_BUNDLE: 8_000}
# About a minute of 300 beds, and the most that Fast DDS keeps by default.
DEPTH = 5000
# The graph is read this often, or so seldom that it takes this share of the time.
LOOK_S, LOOK_SHARE = 0.25, 0.002
LAST_WAIT_S = 1.0
# A host goes on sparing its CPU for this long after an overload.
OVERLOAD_HOLD_S = 30.0


class _Outgoing:
    def __init__(self, node: Node, name: str, most_bytes: int) -> None:
        self.publisher = node.create_publisher(Bundle, name, QoSProfile(depth=DEPTH))
        self._most_bytes, self._bytes = most_bytes, 0
        self._paths: list[str] = []
        self._messages: list[bytes] = []
        self.sent_s = 0.0

    def add(self, path: str, data: bytes) -> None:
        size = len(data) + len(path) + 12
        if self._bytes + size > self._most_bytes:
            self.send()
        self._bytes += size
        self._paths.append(path)
        self._messages.append(data)

    def send(self) -> None:
        if self._paths:
            paths, messages = self._paths, self._messages
            self._paths, self._messages, self._bytes = [], [], 0
            sizes, data = array.array("I", map(len, messages)), array.array("B", b"".join(messages))
            self.publisher.publish(Bundle(topics=paths, sizes=sizes, data=data))
            self.sent_s = time.monotonic()


@dataclass(slots=True)
class _Listener:
    node: Node
    topic: Topic
    hear: Hear
    # Set once an outsider publishes too. Our own messages then come twice, by either way first.
    subscription: Any = None
    came_once: dict[tuple[bytes, bool], None] = field(default_factory=dict)

    def hear_once(self, bundled: bool, data: bytes) -> None:
        # DDS may pad a message.
        content = data.rstrip(b"\0")
        if (content, not bundled) in self.came_once:
            del self.came_once[content, not bundled]
            return
        self.came_once[content, bundled] = None
        if len(self.came_once) > self.topic.depth:
            del self.came_once[next(iter(self.came_once))]
        self.hear(data)

    def hear_own_topic(self, data: bytes) -> None:
        try:
            data = little_endian(data, message_class(self.topic.type_name))
        except ValueError as error:
            self.node.get_logger().warning(
                f"dropped a message: {error}", throttle_duration_sec=10.0
            )
        else:
            self.hear_once(False, data)


class Bundles:
    """One process's end. `group` names the host, and is also the enclave of its processes.

    The enclave shows in the graph, and so tells them from nodes that know no bundles.
    """

    def __init__(self, node: Node, group: str) -> None:
        self._node, self._group = node, group
        # A bundle that is not full waits until this long after the one before.
        self.gather_s = 0.0
        self._outgoing: dict[str, _Outgoing] = {}
        self._incoming: set[str] = set()
        self._listeners: dict[str, _Listener] = {}
        self._look_s = self.overloaded_until_s = 0.0
        self._overload = node.create_publisher(Empty, f"{group}/overloaded", 1)
        node.create_subscription(Empty, f"{group}/overloaded", self._hear_of_overload, 1)

    def publisher(self, node: Node, bed: str, topic: Topic) -> Callable[[Sample], None]:
        path, name = topic.path(bed), topic.bundle
        if name not in self._outgoing:
            self._outgoing[name] = _Outgoing(self._node, f"{self._group}/{name}", MOST_BYTES[name])
        add = self._outgoing[name].add
        own = node.create_publisher(message_class(topic.type_name), path, qos(topic))

        def publish(sample: Sample) -> None:
            wanted = topic.latched or own.get_subscription_count()
            for data in cdr.encode(sample, bed, topic):
                add(path, data)
                if wanted:
                    own.publish(data)

        return publish

    def listen(self, node: Node, bed: str, topic: Topic, hear: Hear) -> Callable[[], None]:
        """Pass the CDR of each message of a bed's topic to `hear`. Return what ends that."""
        self._receive_from(f"{self._group}/{topic.bundle}")
        self._listeners[topic.path(bed)] = _Listener(node, topic, hear)
        return partial(self._forget, topic.path(bed))

    def say_overloaded(self) -> None:
        if self.overloaded_until_s < time.monotonic() + OVERLOAD_HOLD_S / 2:
            self._overload.publish(Empty())

    def poll(self) -> None:
        """Send what has been gathered, and follow the graph. Call this after each piece of work."""
        now_s = time.monotonic()
        for outgoing in self._outgoing.values():
            if now_s - outgoing.sent_s >= self.gather_s:
                outgoing.send()
        if self._listeners and now_s >= self._look_s:
            used_s = time.thread_time()
            self._follow_graph()
            self._look_s = now_s + max(LOOK_S, (time.thread_time() - used_s) / LOOK_SHARE)

    def close(self) -> None:
        for outgoing in self._outgoing.values():
            outgoing.send()
            outgoing.publisher.wait_for_all_acked(Duration(seconds=LAST_WAIT_S))

    def _hear_of_overload(self, _: Any) -> None:
        self.overloaded_until_s = time.monotonic() + OVERLOAD_HOLD_S

    def _forget(self, path: str) -> None:
        listener = self._listeners.pop(path)
        if listener.subscription:
            listener.node.destroy_subscription(listener.subscription)

    def _receive_from(self, name: str) -> None:
        if name not in self._incoming:
            self._incoming.add(name)
            self._node.create_subscription(Bundle, name, self._unpack, QoSProfile(depth=DEPTH))

    def _unpack(self, bundle: Any) -> None:
        data, end, find = bundle.data.tobytes(), 0, self._listeners.get
        for path, size in zip(bundle.topics, bundle.sizes, strict=False):
            end += size
            if listener := find(path):
                if listener.subscription:
                    listener.hear_once(True, data[end - size : end])
                else:
                    listener.hear(data[end - size : end])
        self.poll()

    def _follow_graph(self) -> None:
        for name, namespace, enclave in self._node.get_node_names_and_namespaces_with_enclaves():
            if enclave == self._group:
                continue
            if not enclave.startswith(BUNDLE_PREFIX):
                self._listen_to_outsider(name, namespace)
            elif name == "processing" and f"{namespace}/{topics.PRESENCE.name}" in self._listeners:
                self._receive_from(f"{enclave}/{RESULTS_BUNDLE}")

    def _listen_to_outsider(self, name: str, namespace: str) -> None:
        # The node may have gone since, and another client library may allow other names.
        with suppress(NodeNameNonExistentError, RuntimeError):
            for path, _ in self._node.get_publisher_names_and_types_by_node(name, namespace):
                if (it := self._listeners.get(path)) and not it.subscription:
                    kind = message_class(it.topic.type_name)
                    it.subscription = it.node.create_subscription(
                        kind, path, it.hear_own_topic, qos(it.topic), raw=True
                    )
