"""Reads rosbag2's SQLite files by way of `rosbags`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import apsw
from rosbags.interfaces import MessageDefinitionFormat
from rosbags.rosbag2 import Reader, ReaderError

from bed_common.errors import InputError
from bed_recording.bags.storage import Contents, Message, TopicInfo


class SqliteFile:
    """One `.db3` file."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def contents(self) -> Contents:
        with self._open() as reader:
            contents = Contents({}, reader.start_time, reader.end_time - 1)
            for it in reader.connections:
                idl = it.msgdef.format == MessageDefinitionFormat.IDL
                encoding = "ros2idl" if idl else "ros2msg"
                contents.add(
                    TopicInfo(it.topic, it.msgtype, it.msgdef.data, encoding, count=it.msgcount)
                )
            return contents

    def messages(self, names: Collection[str], start_ns: int, end_ns: int) -> Iterator[Message]:
        with self._open() as reader:
            # `rosbags` takes no connection to mean all.
            if wanted := [it for it in reader.connections if it.topic in names]:
                for connection, time_ns, data in reader.messages(wanted, start_ns, end_ns):
                    yield connection.topic, time_ns, data

    @contextmanager
    def _open(self) -> Iterator[Reader]:
        try:
            with Reader(self._path) as reader:
                yield reader
        except (ReaderError, apsw.Error, KeyError) as error:
            raise InputError(f"{self._path}: it is not a whole rosbag2 database: {error}") from None
