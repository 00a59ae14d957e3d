"""Reading and recording through the real rosbag2, where `rosbag2_py` is installed."""

import ctypes
import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from bed_common.drafts import draft_of
from bed_common.errors import InputError
from bed_recording.bags.schemas import QOS_DEPTH
from bed_recording.bags.storage import Contents, Message, Storage, TopicInfo


@cache
def _library() -> Any:
    try:
        import rosbag2_py
    except ImportError:
        return None
    return rosbag2_py


def is_installed() -> bool:
    return _library() is not None


def require() -> None:
    if not is_installed():
        raise InputError(
            "the back end rosbag2 needs rosbag2_py; source a ROS 2 Jazzy installation that has it, "
            "or use the back end builtin"
        )


class Rosbag2File:
    """One finished file, whose messages rosbag2 reads."""

    def __init__(self, path: Path, builtin: Storage) -> None:
        self._path, self._builtin = path, builtin

    def contents(self) -> Contents:
        return self._builtin.contents()

    def messages(self, names: Collection[str], start_ns: int, end_ns: int) -> Iterator[Message]:
        # rosbag2 takes no topic to mean all.
        if not names:
            return
        library = _library()
        kind = "mcap" if self._path.suffix == ".mcap" else "sqlite3"
        reader = library.SequentialReader()
        count = 0
        try:
            options = library.StorageOptions(uri=str(self._path), storage_id=kind)
            reader.open(options, library.ConverterOptions("", ""))
            reader.set_filter(library.StorageFilter(topics=list(names)))
            if start_ns:
                reader.seek(start_ns)
            while reader.has_next():
                name, data, time_ns = reader.read_next()[:3]
                if time_ns >= end_ns:
                    return
                count += 1
                yield name, time_ns, data
        except RuntimeError as error:
            raise InputError(f"{self._path}: rosbag2 cannot read it: {error}") from None
        # At a damaged chunk rosbag2 only logs, and then ends as if the file did.
        topics = self.contents().topics
        if not start_ns and count < sum(topics[name].count for name in names if name in topics):
            rest = self._builtin.messages(names, start_ns, end_ns)
            yield from (message for number, message in enumerate(rest) if number >= count)


class LiveRosbag2:
    """A new file that rosbag2 writes; see `LiveFile`.

    rosbag2 holds an open chunk in memory, where a crash loses it, so this uses no chunks. The file
    is compressed when it is packed.
    """

    def __init__(self, path: Path) -> None:
        self._library = _library()
        # rosbag2 insists on a new folder. Its file goes on growing under the name it is moved to.
        self._folder = draft_of(path.with_suffix(""))
        shutil.rmtree(self._folder, ignore_errors=True)
        options = self._library.StorageOptions(
            uri=str(self._folder), storage_id="mcap", storage_preset_profile="fastwrite"
        )
        self._writer = self._library.SequentialWriter()
        try:
            self._writer.open(options, self._library.ConverterOptions("", ""))
        except RuntimeError as error:
            raise OSError(0, str(error)) from None
        next(self._folder.glob("*.mcap")).rename(path)
        self._descriptor = os.open(path, os.O_RDONLY)
        self._libc = ctypes.CDLL(None)

    def add_topic(self, topic: TopicInfo) -> None:
        qos = self._library._storage.QoS(QOS_DEPTH).reliable()
        qos = qos.transient_local() if "transient_local" in topic.qos else qos.durability_volatile()
        described = self._library.TopicMetadata(
            0, topic.name, topic.type_name, "cdr", [qos], topic.type_hash
        )
        self._writer.create_topic(described)

    def append(self, messages: Sequence[Message]) -> None:
        try:
            for name, time_ns, data in messages:
                self._writer.write(name, data, time_ns)
        except RuntimeError as error:
            raise OSError(0, str(error)) from None
        # rosbag2 has no call that empties the C library's buffer of its file.
        if self._libc.fflush(None):
            raise OSError(0, "rosbag2 could not write its file")

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
        try:
            self._writer.close()
        except RuntimeError as error:
            raise OSError(0, str(error)) from None
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)
