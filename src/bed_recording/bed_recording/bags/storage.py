"""What every kind of storage file in a bag offers."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from bed_common.errors import InputError

# The layout of a smartbed bag: its topics' names and the meaning of their messages.
FORMAT_VERSION = 1
FORMAT_KEY = "smartbed_format"
NEVER_NS = 2**63 - 1

# The topic, the time of recording in ns since the Unix epoch, and the message in CDR.
Message = tuple[str, int, bytes]


@dataclass(frozen=True, slots=True)
class TopicInfo:
    """A topic of a bag. `qos` is rosbag2's YAML text; what the bag does not say is empty."""

    name: str
    type_name: str
    definition: str = ""
    definition_encoding: str = "ros2msg"
    type_hash: str = ""
    qos: str = ""
    count: int = 0


@dataclass(slots=True)
class Contents:
    """The topics of a file or bag, and the times of its first and last message."""

    topics: dict[str, TopicInfo] = field(default_factory=dict)
    start_ns: int = NEVER_NS
    end_ns: int = 0

    @property
    def count(self) -> int:
        return sum(topic.count for topic in self.topics.values())

    def add(self, topic: TopicInfo) -> None:
        if known := self.topics.get(topic.name):
            topic = replace(known, count=known.count + topic.count)
        self.topics[topic.name] = topic


def joined(parts: Iterable[Contents]) -> Contents:
    """Return the contents of several files together."""
    whole = Contents()
    for part in parts:
        for topic in part.topics.values():
            whole.add(topic)
        if part.count:
            whole.start_ns = min(whole.start_ns, part.start_ns)
            whole.end_ns = max(whole.end_ns, part.end_ns)
    return whole


class Storage(Protocol):
    """One file of a bag."""

    def contents(self) -> Contents:
        """Return what the file holds."""

    def messages(self, names: Collection[str], start_ns: int, end_ns: int) -> Iterator[Message]:
        """Yield those topics' messages from `start_ns` to before `end_ns`, in time order."""


class NewerFormatError(InputError):
    """A later smartbed wrote this, so it must be neither read nor repaired."""


def check_format(path: Path, version: object) -> None:
    """Refuse what a later smartbed wrote. Bags of other recorders state no version."""
    if version is not None and str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise NewerFormatError(
            f"{path}: the bag has format {version}, and this smartbed reads up to "
            f"{FORMAT_VERSION}; install a newer one"
        )
