"""Samples to the bytes of their messages and back, several times faster than through rclpy.

A bed's messages are flat: a header, then numbers, strings and arrays. Once the lengths of the last
two are known, one `struct` format covers a whole message, and those lengths seldom change.
"""

import struct
from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bed_common.convert import from_fields, message_fields, stamp_fields
from bed_common.definitions import message_definitions
from bed_common.topics import Sample, Topic

# CDR's own header. Alignment counts from its end.
LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_CODES = {"bool": "?", "uint8": "B", "uint16": "H", "uint32": "I", "int32": "i"}
_CODES |= {"float32": "f", "float64": "d", "string": "c"}
_HEADER = (("int32", "sec"), ("uint32", "nanosec"), ("string", "frame_id"))
_MAX_LAYOUTS = 1024


class _Layout(NamedTuple):
    """A message whose strings and arrays have given lengths."""

    format: struct.Struct
    counts: tuple[int, ...]


class _Codec:
    def __init__(self, type_name: str) -> None:
        lines = (x.partition("#")[0].split() for x in message_definitions()[type_name].splitlines())
        declared = [(x[0], x[1]) for x in lines if x and "=" not in "".join(x)]
        fields = [*_HEADER, *declared[1:]]
        self._codes = [_CODES[kind.removesuffix("[]")] for kind, _ in fields]
        self._strings = [at for at, (kind, _) in enumerate(fields) if kind == "string"]
        self._arrays = [at for at, (kind, _) in enumerate(fields) if kind.endswith("[]")]
        self._counted = self._strings + self._arrays
        self._body = itemgetter(*(name for _, name in declared[1:]))
        self._message: Any = namedtuple("_message", [name for _, name in fields])  # type: ignore[misc]
        # On the wire each count stands before its field; in `encode` the counts follow all fields.
        order = []
        for at in range(len(fields)):
            order += [len(fields) + self._counted.index(at), at] if at in self._counted else [at]
        self._to_wire: Callable[[Sequence[Any]], Any] = itemgetter(*order)
        self._values = itemgetter(*(order.index(at) for at in range(len(fields))))
        places = [order.index(len(fields) + n) for n in range(len(self._counted))]
        # itemgetter gives no tuple for a single place.
        self._counts: Callable[[Any], Any] = (
            itemgetter(*places) if len(places) > 1 else lambda row: (row[places[0]],)
        )
        self._layout = lru_cache(_MAX_LAYOUTS)(self._lay_out)
        self._by_size: dict[int, _Layout] = {}

    def encode(self, time_s: float, bed: str, body: dict[str, Any]) -> bytes:
        values: list[Any] = [*stamp_fields(time_s).values(), bed, *self._body(body)]
        counts = []
        for at in self._strings:
            values[at] = values[at].encode()
            counts.append(len(values[at]) + 1)
        for at in self._arrays:
            counts.append(values[at].size)
            values[at] = values[at].astype(self._codes[at], copy=False).tobytes()
        packed = self._layout(tuple(counts)).format.pack(*self._to_wire(values + counts))
        return LITTLE_ENDIAN + packed

    def decode(self, data: bytes) -> Any:
        layout = self._by_size.get(len(data))
        row = layout.format.unpack_from(data, len(LITTLE_ENDIAN)) if layout else ()
        if not layout or self._counts(row) != layout.counts:
            if len(self._by_size) >= _MAX_LAYOUTS:
                self._by_size.clear()
            layout = self._by_size[len(data)] = self._layout(self._read_counts(data))
            row = layout.format.unpack_from(data, len(LITTLE_ENDIAN))
        values = list(self._values(row))
        for at in self._strings:
            values[at] = values[at].decode()
        for at in self._arrays:
            values[at] = np.frombuffer(bytearray(values[at]), self._codes[at])
        return self._message._make(values)

    def _field(self, at: int, offset: int, count: int) -> str:
        """Return the format of a field that follows `offset` bytes."""
        code = self._codes[at]
        size = struct.calcsize(f"<{code}")
        if at not in self._counted:
            return f"{-offset % size}x{code}"
        head = f"{-offset % 4}xI"
        if at in self._strings:
            return f"{head}{count - 1}sx"
        padding = -(offset + -offset % 4 + 4) % size if count else 0
        return f"{head}{padding}x{count * size}s"

    def _lay_out(self, counts: tuple[int, ...]) -> _Layout:
        text, count_of = "<", dict(zip(self._counted, counts, strict=True))
        for at in range(len(self._codes)):
            text += self._field(at, struct.calcsize(text), count_of.get(at, 1))
        return _Layout(struct.Struct(text), counts)

    def _read_counts(self, data: bytes) -> tuple[int, ...]:
        offset, count_of = 0, {}
        for at in range(len(self._codes)):
            if at in self._counted:
                place = len(LITTLE_ENDIAN) + offset + -offset % 4
                (count_of[at],) = struct.unpack_from("<I", data, place)
            offset += struct.calcsize("<" + self._field(at, offset, count_of.get(at, 1)))
        if len(LITTLE_ENDIAN) + offset > len(data):
            raise struct.error("it is cut short")
        return tuple(count_of[at] for at in self._counted)


_codec = cache(_Codec)


def encode(sample: Sample, bed: str, topic: Topic) -> list[bytes]:
    """Return the CDR of each message that carries a sample."""
    codec, simulated = _codec(topic.type_name), sample.simulated
    encoded = []
    for time_s, body in message_fields(sample):
        body["simulated"] = simulated
        try:
            encoded.append(codec.encode(time_s, bed, body))
        except (struct.error, OverflowError) as error:
            raise ValueError(f"the sample at {time_s} s does not fit a message: {error}") from None
    return encoded


def decode(data: bytes, topic: Topic) -> Any:
    """Return the sample in a message's little-endian CDR; ValueError if it is malformed."""
    try:
        message = _codec(topic.type_name).decode(data)
    except struct.error as error:
        raise ValueError(f"not a valid {topic.type_name}: {error}") from None
    return from_fields(topic.sample, message.sec + message.nanosec / 1e9, message)


def stamp_ns(data: bytes) -> int:
    """Return the stamp of a message that starts with a header, from its CDR."""
    little = data[1:2] == b"\x01"
    seconds = int.from_bytes(data[4:8], "little" if little else "big", signed=True)
    return seconds * 10**9 + int.from_bytes(data[8:12], "little" if little else "big")
