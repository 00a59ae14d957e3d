"""Writes MCAP files: packed ones with an index, and live ones that are whole after each append."""

import os
import struct
import threading
import zlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Protocol

import zstandard
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.records import Channel, DataEnd, Footer, Header, McapRecord, Schema
from mcap.writer import Writer

from bed_recording.bags.mcap_reader import CHUNK, HEAD, MAGIC
from bed_recording.bags.storage import FORMAT_KEY, FORMAT_VERSION, Contents, Message, TopicInfo

_PROFILE, _LIBRARY = "ros2", "smartbed"
# The head, channel, sequence number, and the times of recording and of publishing.
_MESSAGE = struct.Struct("<BQHIQQ")
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - HEAD.size


class LiveFile(Protocol):
    """The file that a back end of the recorder is writing."""

    def add_topic(self, topic: TopicInfo) -> None:
        """Declare a topic before its first message."""

    def append(self, messages: Sequence[Message]) -> None:
        """Hand messages, in time order, to the system, so that they outlive this process."""

    def sync(self) -> None:
        """Wait until they would also outlive a power cut."""

    def close(self) -> None:
        """Stop writing."""


class Tally:
    """Counts what has been written to a file."""

    def __init__(self) -> None:
        self.topics: dict[str, TopicInfo] = {}
        self._counts: Counter[str] = Counter()
        self._times = Contents()

    def add(self, messages: Sequence[Message]) -> None:
        names, times_ns, _ = zip(*messages, strict=True)
        self._counts.update(names)
        self._times.start_ns = min(self._times.start_ns, *times_ns)
        self._times.end_ns = max(self._times.end_ns, *times_ns)

    def contents(self) -> Contents:
        topics = {name: replace(it, count=self._counts[name]) for name, it in self.topics.items()}
        return replace(self._times, topics=topics)


class PackedMcap:
    """A new file of large compressed chunks, with an index once it is closed."""

    def __init__(self, path: Path) -> None:
        self._stream = path.open("xb")
        self._writer = Writer(self._stream)
        self._writer.start(_PROFILE, _LIBRARY)
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}

    def add_topic(self, topic: TopicInfo) -> None:
        if topic.type_name not in self._schemas:
            self._schemas[topic.type_name] = self._writer.register_schema(
                topic.type_name, topic.definition_encoding, topic.definition.encode()
            )
        self._channels[topic.name] = self._writer.register_channel(
            topic.name, "cdr", self._schemas[topic.type_name], _channel_metadata(topic)
        )

    def write(self, name: str, time_ns: int, data: bytes) -> None:
        self._writer.add_message(self._channels[name], time_ns, data, time_ns)

    def close(self) -> None:
        with self._stream:
            self._writer.finish()  # type: ignore[no-untyped-call]
            self._stream.flush()
            os.fsync(self._stream.fileno())

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()


class LiveMcap:
    """A new file that gains a compressed chunk at each append.

    The footer is written anew behind each chunk, so any reader can open the file at any time, also
    after the writer was killed. An index would have to be rewritten too, so there is none.
    """

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._end = 0
        self._unwritten = MAGIC + _encoded(Header(_PROFILE, _LIBRARY))
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}

    def add_topic(self, topic: TopicInfo) -> None:
        if topic.type_name not in self._schemas:
            number = self._schemas[topic.type_name] = len(self._schemas) + 1
            text = topic.definition.encode()
            self._unwritten += _encoded(
                Schema(number, text, topic.definition_encoding, topic.type_name)
            )
        number = self._channels[topic.name] = len(self._channels) + 1
        schema = self._schemas[topic.type_name]
        self._unwritten += _encoded(
            Channel(number, topic.name, "cdr", _channel_metadata(topic), schema)
        )

    def append(self, messages: Sequence[Message]) -> None:
        data = self._unwritten + self._chunk(messages)
        try:
            self._write_at_end(data + _ENDING)
        except OSError:
            # The old footer's bytes are allocated already, so this works on a full disk too.
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._end and self._end + len(_ENDING))
                self._write_at_end(_ENDING if self._end else b"")
            raise
        self._end += len(data)
        self._unwritten = b""

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)

    def _chunk(self, messages: Sequence[Message]) -> bytes:
        parts, pack, opcode = [], _MESSAGE.pack, int(Opcode.MESSAGE)
        for name, time_ns, data in messages:
            length = _MESSAGE_FIELDS_BYTES + len(data)
            parts += [pack(opcode, length, self._channels[name], 0, time_ns, time_ns), data]
        plain = b"".join(parts)
        packed = _compressor(threading.get_ident()).compress(plain)
        fields = CHUNK.pack(messages[0][1], messages[-1][1], len(plain), zlib.crc32(plain), 4)
        body = b"".join([fields, b"zstd", struct.pack("<Q", len(packed)), packed])
        return HEAD.pack(Opcode.CHUNK, len(body)) + body

    def _write_at_end(self, data: bytes) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._descriptor, data[done:], self._end + done)


@lru_cache(maxsize=8)
def _compressor(thread: int) -> zstandard.ZstdCompressor:
    """Setting one up costs more than a second's chunk does, and threads cannot share it."""
    return zstandard.ZstdCompressor(level=1)


def _channel_metadata(topic: TopicInfo) -> dict[str, str]:
    return {
        "offered_qos_profiles": topic.qos,
        "topic_type_hash": topic.type_hash,
        FORMAT_KEY: str(FORMAT_VERSION),
    }


def _encoded(record: McapRecord) -> bytes:
    builder = RecordBuilder()
    record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


_ENDING = _encoded(DataEnd(0)) + _encoded(Footer(0, 0, 0)) + MAGIC
