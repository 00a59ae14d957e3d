"""Turns many raw messages into one block, several times faster than decoding each.

Messages of one sensor differ only in their stamp and their samples. So the first is decoded in
full, and the others are checked against it and unpacked by its layout.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from bed_common import samples
from bed_common.convert import from_message
from bed_common.samples import Block
from bed_recording.bags.schemas import decode, types_of
from bed_recording.bags.storage import TopicInfo

_BYTES = {"bool": 1, "byte": 1, "char": 1, "int8": 1, "uint8": 1, "int16": 2, "uint16": 2}
_BYTES |= {"int32": 4, "uint32": 4, "float32": 4, "int64": 8, "uint64": 8, "float64": 8}
_SAMPLE_FIELDS = {
    samples.Environment: ("temperature_c", "relative_humidity", "illuminance_lx"),
    samples.Sound: ("level_db",),
}
# CDR's own header, which says little-endian. Alignment counts from its end.
_LITTLE_ENDIAN, _BODY_AT = b"\x00\x01", 4
# Blocks of a few lengths alternate, and each length has its layout.
_MAX_LAYOUTS = 256
_compiled = lru_cache(maxsize=_MAX_LAYOUTS)(struct.Struct)


@dataclass(frozen=True, slots=True)
class _Layout:
    """Unpacks a message to its stamp's two parts, its samples and the bytes of all else."""

    unpack: Callable[[bytes], tuple[Any, ...]]
    pick_samples: Callable[[tuple[Any, ...]], Any]
    pick_others: Callable[[tuple[Any, ...]], Any]
    others: tuple[bytes, ...]
    # Equal for messages that can share a block, whatever their lengths.
    description: object
    first: Block


class Batch:
    """The messages of one raw topic that have not yet been made into blocks."""

    def __init__(self, topic: TopicInfo, kind: type[Block]) -> None:
        self._topic, self._kind = topic, kind
        self._sample_fields = _SAMPLE_FIELDS.get(kind, ("values",))
        self._layouts: dict[int, _Layout] = {}
        self._rows: list[tuple[Any, ...]] = []
        # The whole seconds of the first and the last stamp held.
        self.first_s = self.last_s = 0

    def __bool__(self) -> bool:
        return bool(self._rows)

    def parse(self, data: bytes) -> tuple[Any, ...]:
        """Return a message as a row, its stamp's seconds first; ValueError if it is malformed."""
        layout = self._layouts.get(len(data))
        fields = layout.unpack(data) if layout else ()
        if layout is None or layout.pick_others(fields) != layout.others:
            message = decode(self._topic, data)
            block = from_message(self._kind, message)
            layout = self._layout(data, block)
            if layout is None:
                stamp = message.header.stamp
                return stamp.sec, stamp.nanosec, block.values.tobytes(), len(block), object(), block
            if len(self._layouts) >= _MAX_LAYOUTS:
                self._layouts.clear()
            self._layouts[len(data)] = layout
            fields = layout.unpack(data)
        first = layout.first
        values = layout.pick_samples(fields)
        return fields[1], fields[2], values, len(first.times_s), layout.description, first

    def add(self, row: tuple[Any, ...]) -> None:
        if not self._rows:
            self.first_s = row[0]
        self.last_s = row[0]
        self._rows.append(row)

    def take(self) -> Iterator[Block]:
        """Yield what is held, cut wherever the description changes or time does not advance."""
        rows, self._rows = self._rows, []
        for _, run in groupby(rows, itemgetter(4)):
            seconds, nanoseconds, parts, lengths, _, firsts = zip(*run, strict=True)
            first, counts = firsts[0], np.array(lengths)
            stamps_s = np.array(seconds) + np.array(nanoseconds) / 1e9
            within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            times_s = np.repeat(stamps_s, counts) + within / first.rate_hz
            values = np.frombuffer(bytearray().join(parts), np.float32)
            if len(times_s):
                block = first.with_samples(times_s, values.reshape(-1, *first.values.shape[1:]))
                cuts = [0, *(np.flatnonzero(np.diff(times_s) <= 0) + 1).tolist(), len(block)]
                yield from (block.cut(start, stop) for start, stop in pairwise(cuts))

    def _layout(self, data: bytes, first: Block) -> _Layout | None:
        """Walk a message by the bag's definition. None if that is not as flat as ours are."""
        (_, header), *fields = types_of(self._topic).fielddefs[self._topic.type_name][1]
        if header[1] != "std_msgs/msg/Header" or not data.startswith(_LITTLE_ENDIAN):
            return None
        # Padding holds whatever was in the sender's memory, so it is skipped.
        codes, at = ["<2s2xiI"], _BODY_AT + 8
        roles, description = ["other", "stamp", "stamp"], []

        def take(size: int, alignment: int, role: str) -> bytes:
            nonlocal at
            padding = (_BODY_AT - at) % alignment if size else 0
            codes.append(f"{padding}x{size}s")
            roles.append(role)
            at += padding + size
            if role == "other":
                description.append(data[at - size : at])
            return data[at - size : at]

        described: Any
        for name, (node, described) in [("frame_id", (Nodetype.BASE, ("string", 0))), *fields]:
            is_sequence = node == Nodetype.SEQUENCE
            if is_sequence:
                node, described = described[0]
            base = described[0] if node == Nodetype.BASE else ""
            role = "samples" if name in self._sample_fields else "other"
            if base == "string" and not is_sequence:
                base, is_sequence = "char", True
            if base not in _BYTES or (role == "samples" and base != "float32"):
                return None
            count = int.from_bytes(take(4, 4, "count"), "little") if is_sequence else 1
            take(count * _BYTES[base], _BYTES[base], role)
        if at > len(data):
            return None
        unpack = _compiled("".join(codes)).unpack_from
        places = [place for place, role in enumerate(roles) if role == "samples"]
        pick = itemgetter(*places)
        others = itemgetter(*(at for at, role in enumerate(roles) if role in ("other", "count")))
        pick_samples = pick if len(places) == 1 else lambda row: b"".join(pick(row))
        layout = _Layout(unpack, pick_samples, others, others(unpack(data)), description, first)
        return layout if pick_samples(unpack(data)) == first.values.tobytes() else None
