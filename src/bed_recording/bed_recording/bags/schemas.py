"""Message definitions, and the decoding of any bag's messages by way of `rosbags`."""

from functools import cache, lru_cache
from typing import Any

import yaml
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg
from rosbags.typesys import get_typestore as stock_types
from rosbags.typesys.store import Typestore

from bed_common import cdr
from bed_common.definitions import message_definitions
from bed_common.topics import Sample, Topic
from bed_recording.bags.storage import TopicInfo

_RULE = "=" * 80
# Every topic's message starts with a header, and depends on nothing else.
_HEADER = (
    f"{_RULE}\nMSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id\n"
    f"{_RULE}\nMSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n"
)
# `rosbags` skips a file whose QoS differs from the bag's, so this must not follow the topic table.
QOS_DEPTH = 10


def topic_info(bed: str, topic: Topic) -> TopicInfo:
    """Describe one of a bed's topics for a bag."""
    definition, type_hash = _described(topic.type_name)
    return TopicInfo(
        topic.path(bed), topic.type_name, definition, type_hash=type_hash, qos=_qos(topic.latched)
    )


def encode(sample: Sample, bed: str, topic: Topic) -> list[tuple[int, bytes]]:
    """Return the stamp in ns and the CDR of each message that carries a sample."""
    encoded = [(cdr.stamp_ns(data), data) for data in cdr.encode(sample, bed, topic)]
    if encoded and encoded[0][0] < 0:
        raise ValueError(f"the time {encoded[0][0] // 10**9} s does not fit the stamp of a message")
    return encoded


def decode(topic: TopicInfo, data: bytes) -> Any:
    """Return a message by the bag's own definition of it; ValueError if it does not fit."""
    try:
        return types_of(topic).deserialize_cdr(data, topic.type_name)
    except (SerdeError, TypesysError, KeyError, AssertionError) as error:
        raise ValueError(f"not a valid {topic.type_name}: {error}") from None


def is_current(topic: TopicInfo) -> bool:
    """Tell whether a bag's messages of one of our types have the fields that the type has now."""
    ours = _store(topic.type_name, _described(topic.type_name)[0], "ros2msg")
    return types_of(topic).fielddefs[topic.type_name][1] == ours.fielddefs[topic.type_name][1]


def types_of(topic: TopicInfo) -> Typestore:
    """Return the types that decode a topic."""
    return _store(topic.type_name, topic.definition, topic.definition_encoding)


@lru_cache(maxsize=256)
def _store(type_name: str, definition: str, encoding: str) -> Typestore:
    # Bags from before ROS 2 Iron hold no definitions.
    if not definition and type_name not in message_definitions():
        return stock_types(Stores.ROS2_JAZZY)
    store = Typestore()
    if not definition:
        store.register(get_types_from_msg(_described(type_name)[0], type_name))
    elif encoding == "ros2idl":
        types = {}
        for part in filter(str.strip, definition.split(f"{_RULE}\n")):
            types.update(get_types_from_idl(part.partition("\n")[2]))
        store.register(types)
    else:
        store.register(get_types_from_msg(definition, type_name))
    return store


@cache
def _described(type_name: str) -> tuple[str, str]:
    definition = f"{message_definitions()[type_name]}\n{_HEADER}"
    return definition, _store(type_name, definition, "ros2msg").hash_rihs01(type_name)


@cache
def _qos(latched: bool) -> str:
    profile = {
        "history": "keep_last",
        "depth": QOS_DEPTH,
        "reliability": "reliable",
        "durability": "transient_local" if latched else "volatile",
        "deadline": {"sec": 0, "nsec": 0},
        "lifespan": {"sec": 0, "nsec": 0},
        "liveliness": "system_default",
        "liveliness_lease_duration": {"sec": 0, "nsec": 0},
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)
