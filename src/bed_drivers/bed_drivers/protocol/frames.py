"""Frames on a board's serial link: a header, a payload and a CRC-32, delimited as in SLIP.

No length field is trusted, so damage costs the frame that it hits and never the next one.
docs/hardware.md has the layout, and firmware/smartbed_link.h is the boards' side of it.
"""

import struct
import zlib
from typing import NamedTuple

VERSION = 1
# The bit of `flags` that marks data from the virtual bed.
SIMULATED = 0x01
COUNTER_SPAN = 1 << 32
SEQUENCE_SPAN = 1 << 16
# Holds the largest mat, 255 by 255 cells, even with every byte escaped.
MAX_WIRE_BYTES = 1 << 18

_HEADER = struct.Struct("<BBBBHIII")
_CRC_BYTES = 4
# The CRC-32 of any bytes that end in their own little-endian CRC-32.
_CRC_RESIDUE = 0x2144DF1C
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"


class Frame(NamedTuple):
    version: int
    content: int
    flags: int
    boot: int
    sequence: int
    identity: int
    sampled_us: int
    sent_us: int
    payload: bytes


def device_id(identity: int) -> str:
    """Return an identity as people see it. The prefix keeps YAML from reading a number."""
    return f"sb-{identity:08x}"


def counter_step_us(earlier_us: int, later_us: int) -> int:
    """Return the signed time between two readings of a counter that may have wrapped."""
    return (later_us - earlier_us + COUNTER_SPAN // 2) % COUNTER_SPAN - COUNTER_SPAN // 2


def encode(frame: Frame) -> bytes:
    body = _HEADER.pack(*frame[:-1]) + frame.payload
    body += zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
    return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class FrameDecoder:
    """Bytes in, in any cut; the intact frames out."""

    def __init__(self) -> None:
        self.bad_frames = 0
        # The version of the last intact frame, if this decoder cannot read it.
        self.foreign_version: int | None = None
        self._rest = b""

    def restart(self) -> None:
        """Forget an unfinished frame."""
        self._rest = b""

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, rest = (self._rest + data).split(_END)
        self._rest = rest[: MAX_WIRE_BYTES + 1]
        frames = []
        for piece in pieces:
            if not piece:
                continue
            body = piece.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            sized = len(body) >= _HEADER.size + _CRC_BYTES and len(piece) <= MAX_WIRE_BYTES
            if not sized or zlib.crc32(body) != _CRC_RESIDUE:
                self.bad_frames += 1
            elif body[0] != VERSION:
                self.bad_frames += 1
                self.foreign_version = body[0]
            else:
                self.foreign_version = None
                payload = body[_HEADER.size : -_CRC_BYTES]
                frames.append(Frame._make((*_HEADER.unpack_from(body), payload)))
        return frames
