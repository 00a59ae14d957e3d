"""Statuses to the CDR of a diagnostic_msgs/DiagnosticArray and back.

A bed has some thirty values a second there. As rclpy's objects they would cost the alerts and the
station more than all of the bed's results do.
"""

import struct
from collections.abc import Container, Mapping
from functools import lru_cache

from bed_common.cdr import LITTLE_ENDIAN
from bed_common.convert import stamp_fields
from bed_common.health import Health, Level

_COUNT, _STAMP = struct.Struct("<I"), struct.Struct("<iI")
_LEVELS = tuple(Level)

# By bed and part.
Statuses = Mapping[tuple[str, str], Health]


@lru_cache(maxsize=8192)
def _strings(*texts: str) -> bytes:
    """Return strings that follow each other from an aligned place, with no padding at the end."""
    data = b""
    for text in texts:
        encoded = text.encode(errors="replace")
        data += bytes(-len(data) % 4) + _COUNT.pack(len(encoded) + 1) + encoded + b"\0"
    return data


def encode(time_s: float, statuses: Statuses) -> bytes:
    """Name each status `<bed>/<part>`, with the bed as its hardware id."""
    data = bytearray(LITTLE_ENDIAN + _STAMP.pack(*stamp_fields(time_s).values()) + _strings(""))
    data += bytes(-len(data) % 4) + _COUNT.pack(len(statuses))
    for (bed, part), health in statuses.items():
        data.append(health.level)
        data += bytes(-len(data) % 4) + _strings(f"{bed}/{part}", health.summary, bed)
        data += bytes(-len(data) % 4) + _COUNT.pack(len(health.values))
        for key, value in health.values.items():
            data += bytes(-len(data) % 4) + _strings(key, str(value))
    return bytes(data)


def decode(data: bytes, with_values: Container[str]) -> tuple[float, Statuses]:
    """Return the stamp and the statuses that are named as ours are; ValueError if malformed.

    Only the parts `with_values` get theirs.
    """
    at, count_at = len(LITTLE_ENDIAN) + _STAMP.size, _COUNT.unpack_from

    def count() -> int:
        nonlocal at
        at += -at % 4 + 4
        return count_at(data, at - 4)[0]

    def text() -> str:
        nonlocal at
        size = count()
        at += size
        return data[at - size : at - 1].decode(errors="replace")

    statuses = {}
    try:
        seconds, nanoseconds = _STAMP.unpack_from(data, len(LITTLE_ENDIAN))
        text()
        for _ in range(count()):
            level, at = _LEVELS[min(data[at], Level.STALE)], at + 1
            name, summary, hardware_id, pairs = text(), text(), text(), count()
            bed, _, part = name.partition("/")
            values = {}
            if part in with_values:
                values = {text(): text() for _ in range(pairs)}
            else:
                for _ in range(2 * pairs):
                    at += -at % 4
                    at += 4 + count_at(data, at)[0]
            if part and bed == hardware_id:
                statuses[bed, part] = Health(level, summary, values)
    except (struct.error, IndexError):
        raise ValueError("the DiagnosticArray is cut short") from None
    return seconds + nanoseconds / 1e9, statuses
