"""Reads back a span of a bed's results, so that the station can fill a gap."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bed_common import topics
from bed_common.errors import InputError
from bed_common.nights import night_span_s
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.bags.metadata import nights_in, storage_files
from bed_recording.bags.storage import Message

# About ten minutes of a bed, which DDS carries without trouble.
ANSWER_BYTES = 500_000
# The facility's time zone may have changed since a night was filed.
_ZONE_SLACK_S = 26 * 3600


@dataclass(frozen=True)
class History:
    """All that was recorded before `covered_until_ns`, with topics relative to the bed."""

    messages: list[Message]
    covered_until_ns: int


def read_history(
    folder: Path, bed: str, start_ns: int, end_ns: int, pace: Callable[[], None] = lambda: None
) -> History:
    """Return the start of a span, as much as one answer holds."""
    names = {topic.path(bed): topic.name for topic in topics.OF_NIGHTS}
    found: list[Message] = []
    for night, bag in nights_in(folder).items():
        first_s, last_s = night_span_s(night, "UTC")
        if last_s + _ZONE_SLACK_S < start_ns / 1e9 or first_s - _ZONE_SLACK_S > end_ns / 1e9:
            continue
        for path in storage_files(bag):
            pace()
            # After a step of the clock a later file may hold earlier times, so all are asked.
            found += _first_messages(path, names, start_ns, end_ns, pace)
            found.sort(key=lambda message: message[1])
            size = 0
            for _, time_ns, data in found:
                if size > ANSWER_BYTES and time_ns > found[0][1]:
                    end_ns = time_ns
                    break
                size += len(data)
            found = [message for message in found if message[1] < end_ns]
    return History(found, end_ns)


def _first_messages(
    path: Path, names: dict[str, str], start_ns: int, end_ns: int, pace: Callable[[], None]
) -> list[Message]:
    """Return a file's messages up to the first that no answer could hold."""
    found: list[Message] = []
    size = 0
    try:
        for name, time_ns, data in McapFile(path).messages(names, start_ns, end_ns):
            found.append((names[name], time_ns, data))
            if size > ANSWER_BYTES and time_ns > found[0][1]:
                break
            size += len(data)
            pace()
    except (InputError, FileNotFoundError):
        pass  # A file that is unreadable or was just deleted must not hide the others.
    return found
