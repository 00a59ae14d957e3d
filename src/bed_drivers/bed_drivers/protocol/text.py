"""A frame per line of numbers, as most home-made and vendors' sketches print them."""

import math
import re
from typing import NamedTuple

import numpy as np

from bed_common.samples import Values

# No number needs more, separators included. It bounds the memory when no line ever ends.
MAX_BYTES_PER_CELL = 32

# The virtual bed prints this and its time before each frame.
SIMULATED_MARK = b"# simulated "
_MARK = re.compile(SIMULATED_MARK + rb"(\d{1,12}\.\d+)")
_SEPARATORS = bytes.maketrans(b",;\t", b"   ")
_NUMERIC = b"0123456789+-.eEnNaA "
_EMPTY_FIELD = re.compile(rb"[,;] *[,;]")


class Line(NamedTuple):
    values: Values
    wire_bytes: int
    # NaN unless the virtual bed sent it.
    simulated_s: float


class TextDecoder:
    """Bytes in, in any cut; the lines that hold exactly `cells` numbers out."""

    def __init__(self, cells: int) -> None:
        self.skipped_lines = 0
        # How many numbers the last line of numbers held.
        self.last_count = 0
        self._cells = cells
        self._max_bytes = max(cells, 1 << 13) * MAX_BYTES_PER_CELL
        self.restart()

    def restart(self) -> None:
        """Join a stream at an unknown place."""
        self._rest = b""
        self._simulated_s = math.nan
        # A line that lacks its first digit still has the right count, so the first is not trusted.
        self._mid_line = True

    def note_quiet(self) -> None:
        """Learn that the link has been quiet, so that its first byte will start a line."""
        self._mid_line = self._mid_line and bool(self._rest)

    def feed(self, data: bytes) -> list[Line]:
        *texts, rest = (self._rest + data.replace(b"\r", b"\n")).split(b"\n")
        self._rest = rest[: self._max_bytes + 1]
        lines = []
        for text in texts:
            cut, self._mid_line = self._mid_line, False
            if not text:
                continue
            if mark := _MARK.fullmatch(text):
                self._simulated_s = float(mark[1])
                continue
            values = None if cut or len(text) > self._max_bytes else self._numbers(text)
            if values is None:
                self.skipped_lines += 1
            else:
                lines.append(Line(values, len(text) + 1, self._simulated_s))
            self._simulated_s = math.nan
        return lines

    def _numbers(self, text: bytes) -> Values | None:
        spaced = text.translate(_SEPARATORS)
        if spaced.translate(None, _NUMERIC) or _EMPTY_FIELD.search(text):
            return None
        try:
            values = np.array(list(map(float, spaced.split())))
        except ValueError:
            return None
        self.last_count = len(values) or self.last_count
        if len(values) != self._cells or (np.abs(values) > np.finfo(np.float32).max).any():
            return None
        return values.astype(np.float32)
