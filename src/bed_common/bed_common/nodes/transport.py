"""Publishing and subscribing in samples, by the table of topics."""

import array
import importlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.subscription import Subscription

from bed_common.cdr import LITTLE_ENDIAN
from bed_common.convert import from_message, to_messages
from bed_common.topics import Sample, Topic


@cache
def message_class(type_name: str) -> Any:
    """Return the class of a type such as `bed_msgs/msg/Rate`."""
    module, _, name = type_name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), name)


def make_message(type_name: str, fields: dict[str, Any]) -> Any:
    """Build an rclpy message; see `bed_common.convert.Maker`."""
    for name, value in fields.items():
        # rclpy takes an array.array whole, and walks anything else item by item.
        if isinstance(value, np.ndarray):
            fields[name] = array.array(value.dtype.char, value.tobytes())
    return message_class(type_name)(**fields)


def little_endian(data: bytes, kind: Any) -> bytes:
    """Return a message's CDR in the order that `bed_common.cdr` reads; ValueError if malformed."""
    if data[:2] == LITTLE_ENDIAN[:2]:
        return data
    try:
        return serialize_message(deserialize_message(data, kind))
    except RuntimeError as error:
        raise ValueError(f"not a valid {kind.__name__}: {error}") from None


def qos(topic: Topic) -> QoSProfile:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(
        depth=topic.depth, reliability=ReliabilityPolicy.RELIABLE, durability=durability
    )


class SamplePublisher:
    """Publishes samples on one of a bed's topics."""

    def __init__(self, node: Node, bed: str, topic: Topic) -> None:
        self._bed = bed
        self.publisher = node.create_publisher(
            message_class(topic.type_name), topic.path(bed), qos(topic)
        )

    def publish(self, sample: Sample) -> None:
        for message in to_messages(sample, self._bed, make_message):
            self.publisher.publish(message)


def reader(
    node: Node, bed: str, topic: Topic, read: Callable[[Any], Any], receive: Callable[[Any], None]
) -> Callable[[Any], None]:
    """Return what passes a message's sample to `receive`. Malformed messages are logged."""

    def on_message(message: Any) -> None:
        try:
            sample = read(message)
        except ValueError as error:
            text = f"dropped a malformed message on {topic.path(bed)}: {error}"
            node.get_logger().warning(text, throttle_duration_sec=10.0)
        else:
            receive(sample)

    return on_message


def subscribe(node: Node, bed: str, topic: Topic, receive: Callable[[Any], None]) -> Subscription:
    """Pass each sample on one of a bed's topics to `receive`."""
    on_message = reader(node, bed, topic, partial(from_message, topic.sample), receive)
    return node.create_subscription(
        message_class(topic.type_name), topic.path(bed), on_message, qos(topic)
    )
