"""Reads MCAP files: finished ones, those still being written, and torn or damaged ones.

The `mcap` library refuses a torn file and builds an object for every message, so this walks the
records itself and leaves only the rare ones to the library.
"""

import io
import os
import struct
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema, Statistics

from bed_common.errors import InputError
from bed_recording.bags.storage import (
    FORMAT_KEY,
    NEVER_NS,
    Contents,
    Message,
    TopicInfo,
    check_format,
)

MAGIC = b"\x89MCAP0\r\n"
# A record's opcode and length.
HEAD = struct.Struct("<BQ")
# After the head: a chunk's first and last time, plain size, checksum and length of codec name.
CHUNK = struct.Struct("<QQQII")
FOOTER = struct.Struct("<BQQQI8s")
# rosbag2's chunks hold under 1 MB, or one message. A larger claim is damage, and not allocated.
MAX_RECORD_BYTES = 2**28

# The head of a message, its channel, and its time of recording.
_MESSAGE = struct.Struct("<BQH4xQ")
_MESSAGE_DATA_AT = 31
_CHUNK_INDEX = struct.Struct("<QQQQ")
# Messages outside chunks are read this much at a time.
_SPAN_BYTES = 2**20
_DAMAGE = (struct.error, McapError, ValueError, RuntimeError, zstandard.ZstdError)
_time_ns = itemgetter(1)


class _Span(NamedTuple):
    """A chunk, or a run of messages outside chunks."""

    start_ns: int
    end_ns: int
    offset: int
    length: int


class McapFile:
    """One MCAP file. `note` is told, in a sentence, of whatever cannot be read."""

    def __init__(self, path: Path, note: Callable[[str], None] = lambda _: None) -> None:
        self.path = path
        self._note = note
        # How much could not be read at the last reading.
        self.lost_bytes = 0

    def is_finished(self) -> bool:
        """Tell whether the file has an index, which its writer adds last."""
        with self.path.open("rb") as stream:
            return _summary_place(stream) is not None

    def contents(self) -> Contents:
        with self._open() as opened:
            return opened.contents()

    def messages(
        self, names: Collection[str], start_ns: int = 0, end_ns: int = NEVER_NS
    ) -> Iterator[Message]:
        with self._open() as opened:
            yield from opened.messages(frozenset(names), start_ns, end_ns)

    @contextmanager
    def _open(self) -> Iterator["_OpenFile"]:
        # Nothing is kept between readings, since the recorder may replace the file by a packed one.
        with self.path.open("rb") as stream:
            opened = _OpenFile(self.path, stream, self._note)
            yield opened
            self.lost_bytes = opened.lost_bytes


class _OpenFile:
    def __init__(self, path: Path, stream: BinaryIO, note: Callable[[str], None]) -> None:
        self._path, self._stream, self._note = path, stream, note
        self._size = os.fstat(stream.fileno()).st_size
        if not MAGIC.startswith(stream.read(len(MAGIC))):
            raise InputError(f"{path}: the file does not start like an MCAP file")
        self._zstd = zstandard.ZstdDecompressor()
        self._schemas: dict[int, Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._names: dict[int, str] = {}
        self._wanted: frozenset[str] = frozenset()
        self._spans: list[_Span] = []
        self.statistics: Statistics | None = None
        self.lost_bytes = 0
        try:
            self._read_summary()
        except InputError:
            raise
        except _DAMAGE:
            self._schemas, self._channels, self._spans, self.statistics = {}, {}, [], None

    def contents(self) -> Contents:
        contents = Contents()
        counts: dict[int, int]
        if (stated := self.statistics) and self._channels:
            counts = stated.channel_message_counts
            contents.start_ns, contents.end_ns = stated.message_start_time, stated.message_end_time
        else:
            counts = Counter()
            for span in self._all_spans():
                found = self._read(span, None)
                counts.update(Counter(map(itemgetter(0), found)))
                if found:
                    contents.start_ns = min(contents.start_ns, *map(_time_ns, found))
                    contents.end_ns = max(contents.end_ns, *map(_time_ns, found))
        for number, channel in self._channels.items():
            if channel.message_encoding == "cdr" and channel.schema_id in self._schemas:
                contents.add(_topic(channel, self._schemas[channel.schema_id], counts.get(number)))
        return contents

    def messages(self, names: frozenset[str], start_ns: int, end_ns: int) -> Iterator[Message]:
        spans = self._all_spans()
        if not self._channels:
            # They are inside the chunks, and perhaps inside one that is not asked for.
            for span in spans:
                self._read(span, {})
        self._wanted = names
        self._names = {key: it.topic for key, it in self._channels.items() if it.topic in names}
        spans = sorted(
            (span for span in spans if span.end_ns >= start_ns and span.start_ns < end_ns),
            key=itemgetter(0),
        )
        # Chunks may overlap in time, so a message waits until no later chunk can precede it.
        waiting: list[Message] = []
        next_starts_ns = [span.start_ns for span in spans[1:]] + [NEVER_NS]
        for span, settled_ns in zip(spans, next_starts_ns, strict=False):
            found = self._read(span, self._names)
            if span.start_ns < start_ns or span.end_ns >= end_ns:
                found = [message for message in found if start_ns <= message[1] < end_ns]
            waiting += found
            waiting.sort(key=_time_ns)
            settled = bisect_left(waiting, settled_ns + 1, key=_time_ns)
            yield from waiting[:settled]
            del waiting[:settled]

    def _read_summary(self) -> None:
        if (place := _summary_place(self._stream)) is None:
            return
        start, crc = place
        self._stream.seek(start)
        summary = self._stream.read(min(self._size - start, MAX_RECORD_BYTES))
        # The checksum covers the footer up to itself.
        if crc and crc != zlib.crc32(summary[: -len(MAGIC) - 4]):
            return
        at = 0
        while at < len(summary) - FOOTER.size:
            opcode, length = HEAD.unpack_from(summary, at)
            at += HEAD.size
            if opcode == Opcode.CHUNK_INDEX:
                self._spans.append(_Span(*_CHUNK_INDEX.unpack_from(summary, at)))
            elif opcode == Opcode.STATISTICS:
                self.statistics = Statistics.read(_fields(summary[at : at + length]))
            else:
                self._define(opcode, summary[at : at + length])
            at += length

    def _all_spans(self) -> list[_Span]:
        if not self._spans:
            self._scan()
        return self._spans

    def _scan(self) -> None:
        """Find the spans without an index, as far as the records are whole."""
        stream, spans = self._stream, self._spans
        at, run_end = len(MAGIC), 0
        while True:
            stream.seek(at)
            start = stream.read(HEAD.size + CHUNK.size)
            opcode, length = HEAD.unpack_from(start) if len(start) >= HEAD.size else (0, 0)
            end = at + HEAD.size + length
            if opcode in (Opcode.DATA_END, Opcode.FOOTER) and self._ends_here(opcode, end):
                return
            if opcode == 0 or end > self._size or length > MAX_RECORD_BYTES:
                break
            try:
                if opcode == Opcode.CHUNK:
                    first_ns, last_ns = CHUNK.unpack_from(start, HEAD.size)[:2]
                    spans.append(_Span(first_ns, last_ns, at, end - at))
                elif opcode == Opcode.MESSAGE:
                    # A power cut leaves zeros, which may begin inside it, and it has no checksum.
                    stream.seek(end)
                    if stream.read(1) == b"\0":
                        break
                    time_ns = _MESSAGE.unpack_from(start)[3]
                    run = _Span(time_ns, time_ns, at, 0)
                    if run_end == at and spans[-1].length < _SPAN_BYTES:
                        run = spans.pop()
                    first_ns, last_ns = min(run.start_ns, time_ns), max(run.end_ns, time_ns)
                    spans.append(_Span(first_ns, last_ns, run.offset, end - run.offset))
                    run_end = end
                elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
                    stream.seek(at + HEAD.size)
                    self._define(opcode, stream.read(length))
            except InputError:
                raise
            except _DAMAGE:
                break
            at = end
        self.lost_bytes += max(self._size - at, 0)
        self._note(
            f"{self._path.name} was cut off or damaged at byte {at}, and is read up to there."
        )

    def _ends_here(self, opcode: int, end: int) -> bool:
        """Tell the true end of the data from damage that looks like it."""
        if opcode == Opcode.FOOTER or end > self._size:
            return end + len(MAGIC) == self._size
        self._stream.seek(end)
        # What follows is the summary, or the footer.
        return self._stream.read(1) in (b"", b"\x02", b"\x03", b"\x04", b"\x08", b"\x0b")

    def _read(self, span: _Span, names: dict[int, str] | None) -> list[Any]:
        """Return a span's messages on the named channels, or the channel and time of each."""
        found: list[Any] = []
        try:
            data = self._unpacked(span)
            size, at = len(data), 0
            unpack, message = _MESSAGE.unpack_from, int(Opcode.MESSAGE)
            while at + _MESSAGE.size <= size:
                opcode, length, channel, time_ns = unpack(data, at)
                end = at + 9 + length
                if end > size:
                    raise ValueError("a record runs past its chunk")
                if opcode != message:
                    self._define(opcode, data[at + HEAD.size : end])
                elif not span.start_ns <= time_ns <= span.end_ns < NEVER_NS:
                    raise ValueError("a message lies outside the time of its chunk")
                elif names is None:
                    found.append((channel, time_ns))
                elif channel in names:
                    found.append((names[channel], time_ns, data[at + _MESSAGE_DATA_AT : end]))
                at = end
        except InputError:
            raise
        except _DAMAGE:
            self.lost_bytes += span.length
            self._note(
                f"{self._path.name} is damaged at byte {span.offset}; that part is left out."
            )
            return []
        return found

    def _unpacked(self, span: _Span) -> bytes:
        if span.offset + span.length > self._size or not 0 < span.length <= 2 * MAX_RECORD_BYTES:
            raise ValueError("a chunk lies outside the file")
        self._stream.seek(span.offset)
        record = self._stream.read(span.length)
        if record[:1] == bytes([Opcode.MESSAGE]):
            return record
        _, _, size, crc, name_length = CHUNK.unpack_from(record, HEAD.size)
        at = HEAD.size + CHUNK.size + name_length
        codec, (length,) = record[at - name_length : at], struct.unpack_from("<Q", record, at)
        data = record[at + 8 : at + 8 + length]
        if size > MAX_RECORD_BYTES:
            raise ValueError("a chunk is too large")
        if codec == b"zstd":
            with self._zstd.stream_reader(data) as reader:
                data = reader.read(size)
        elif codec == b"lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data, size)
        if len(data) != size or (crc and crc != zlib.crc32(data)):
            raise ValueError("a chunk fails its check")
        return data

    def _define(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(_fields(body))
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(_fields(body))
            check_format(self._path, channel.metadata.get(FORMAT_KEY))
            self._channels[channel.id] = channel
            if channel.topic in self._wanted:
                self._names[channel.id] = channel.topic


def _summary_place(stream: BinaryIO) -> tuple[int, int] | None:
    """Return the offset and the checksum of a file's summary, if its footer names one."""
    footer_at = stream.seek(0, os.SEEK_END) - FOOTER.size
    stream.seek(max(footer_at, 0))
    if len(footer := stream.read(FOOTER.size)) < FOOTER.size:
        return None
    opcode, _, start, _, crc, magic = FOOTER.unpack(footer)
    named = (opcode, magic) == (Opcode.FOOTER, MAGIC) and 0 < start <= footer_at
    return (start, crc) if named else None


def _fields(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))


def _topic(channel: Channel, schema: Schema, count: int | None) -> TopicInfo:
    return TopicInfo(
        channel.topic,
        schema.name,
        schema.data.decode(errors="replace"),
        schema.encoding,
        channel.metadata.get("topic_type_hash", ""),
        channel.metadata.get("offered_qos_profiles", ""),
        count or 0,
    )
