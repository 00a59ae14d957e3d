"""A place in a recording, as people write it."""

import re

from bed_common.errors import InputError

_POSITION = re.compile(r"(?:(?:(\d{1,9}):)?(\d{1,9}):)?(\d{1,9}(?:[.,]\d*)?)")


def clock_text(offset_s: float) -> str:
    """Return a time after the start as H:MM:SS."""
    minutes, seconds = divmod(int(offset_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def parse_position(text: str) -> float:
    """Return the seconds in `5400` or `1:30:00`. `1:30` could be hours or minutes."""
    found = _POSITION.fullmatch(text.strip())
    if not found or (found[2] and not found[1]):
        raise InputError(f"{text!r} is no place in a recording; write seconds, or H:MM:SS")
    hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds
