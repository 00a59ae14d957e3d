"""Reads EDF, EDF+ and BDF a few records at a time.

edfio, which writes our exports, loads a whole BDF into memory and gives no record times for EDF+D.
"""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from datetime import timedelta, tzinfo
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times, Values
from bed_recording.edf.channels import Annotation, ChannelFile
from bed_recording.edf.header import ANONYMOUS_DATE, Channel, decode, read_header
from bed_recording.options import MAX_SPAN_S
from bed_recording.text import open_content

__all__ = ["Annotation", "Channel", "EdfFile"]

MAX_ANNOTATIONS = 1_000_000
_READ_BYTES = 2**23
# Writers round the time of a record, so a smaller step than this is neither gap nor overlap.
_ROUNDING_S = 0.002
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class EdfFile(ChannelFile):
    """`zone` is that of the header's clock time."""

    def __init__(self, path: Path | str, zone: tzinfo | None = None) -> None:
        self.path = Path(path)
        self._unpacked = self._unpack()
        size = self._unpacked.tell() if self._unpacked else self.path.stat().st_size
        self._header = header = read_header(self.path, size)
        self.channels = header.channels
        self.notes = []
        if header.records < header.promised_records:
            self.notes.append(
                f"The file is cut short: it holds {header.records} of its "
                f"{header.promised_records} records."
            )
        elif header.records < header.present_records:
            self.notes.append(
                f"The file holds {header.present_records} records, and only the {header.records} "
                "that its header counts were read."
            )
        onsets_s = self._record_onsets()
        self._zero_s = float(onsets_s[0]) if header.channels else 0.0
        self._onsets_s = onsets_s - self._zero_s
        self.duration_s = float(self._onsets_s[-1]) + header.record_s
        self.start = header.start and header.start + timedelta(seconds=self._zero_s)
        self.start_epoch_s = None
        if header.start and header.start.timetuple()[:3] != ANONYMOUS_DATE:
            self.start_epoch_s = header.start.replace(tzinfo=zone).timestamp() + self._zero_s

    def stretches(self) -> list[tuple[float, float]]:
        record_s = self._header.record_s
        cuts = np.flatnonzero(np.diff(self._onsets_s) > record_s + _ROUNDING_S) + 1
        return [(float(p[0]), float(p[-1]) + record_s) for p in np.split(self._onsets_s, cuts)]

    def read_together(
        self, channels: Sequence[Channel], start_s: float, end_s: float
    ) -> tuple[Times, Values]:
        first = int(self._onsets_s.searchsorted(start_s - self._header.record_s, "right"))
        stop = int(self._onsets_s.searchsorted(end_s))
        within_s = np.arange(channels[0].samples_per_record) / channels[0].rate_hz
        times_s = (self._onsets_s[first:stop, None] + within_s).ravel()
        parts = [np.zeros((0, len(channels)), dtype=np.float32)]
        for records in self._records(first, stop):
            parts.append(np.stack([self._values(records, channel) for channel in channels], 1))
        kept = slice(*times_s.searchsorted([start_s, end_s]))
        return times_s[kept], np.concatenate(parts)[kept]

    @cached_property
    def annotations(self) -> list[Annotation]:
        found: list[Annotation] = []
        for texts in self._annotation_bytes(self._header.records):
            for onset, duration, notes in _ANNOTATION_LIST.findall(b"\0".join(texts)):
                found += (
                    Annotation(float(onset) - self._zero_s, float(duration or 0), decode(note))
                    for note in notes.split(b"\x14")
                    if note
                )
            if len(found) > MAX_ANNOTATIONS:
                raise InputError(f"{self.path}: it has more than {MAX_ANNOTATIONS} annotations")
        return sorted(found, key=lambda annotation: annotation.onset_s)

    def _unpack(self) -> IO[bytes] | None:
        """Return a compressed file's content as a file without a name, in which one can seek."""
        with open_content(self.path) as content:
            if content.seekable():
                return None
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, copy.close)
            shutil.copyfileobj(content, copy)
            return copy

    def _records(self, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        size = self._header.record_bytes
        step = max(1, _READ_BYTES // size)
        for index in range(first, stop, step):
            count, offset = min(step, stop - index), self._header.header_bytes + index * size
            try:
                if self._unpacked:
                    self._unpacked.seek(0)
                data = np.fromfile(self._unpacked or self.path, np.uint8, count * size, "", offset)
                yield data.reshape(count, size)
            except (OSError, ValueError):
                raise InputError(f"{self.path}: record {index + 1} can no longer be read") from None

    def _bytes(self, records: NDArray[np.uint8], channel: Channel) -> NDArray[np.uint8]:
        size = channel.samples_per_record * self._header.sample_bytes
        return np.ascontiguousarray(records[:, channel.offset_bytes : channel.offset_bytes + size])

    def _values(self, records: NDArray[np.uint8], channel: Channel) -> Values:
        data = self._bytes(records, channel).reshape(-1, self._header.sample_bytes)
        digital = data[:, -1].view(np.int8).astype(np.int32)
        for index in reversed(range(data.shape[1] - 1)):
            digital = digital * 256 + data[:, index]
        values = np.asarray(digital * channel.gain + channel.zero, dtype=np.float32)
        if channel.missing_digital is not None:
            values[digital == channel.missing_digital] = np.nan
        return values

    def _annotation_bytes(self, stop: int) -> Iterator[list[bytes]]:
        """Yield, for each record, the bytes of each annotation channel."""
        if channels := self._header.annotation_channels:
            for records in self._records(0, stop):
                for rows in zip(*(self._bytes(records, c) for c in channels), strict=True):
                    yield [row.tobytes().rstrip(b"\0") for row in rows]

    def _record_onsets(self) -> Times:
        header = self._header
        even_s = np.arange(header.records, dtype=np.float64) * header.record_s
        if not (header.channels and header.annotation_channels):
            return even_s
        stated: list[float] = []
        for texts in self._annotation_bytes(header.records if header.discontinuous else 1):
            found = _ANNOTATION_LIST.match(texts[0])
            if header.discontinuous and not (found and abs(float(found[1])) <= MAX_SPAN_S):
                raise InputError(f"{self.path}, record {len(stated) + 1}: it has no valid time")
            stated.append(float(found[1]) if found else 0.0)
        if not header.discontinuous:
            return even_s + (stated[0] if abs(stated[0]) <= MAX_SPAN_S else 0.0)
        gaps_s = np.diff(stated, prepend=stated[0] - header.record_s) - header.record_s
        if gaps_s.min() < -_ROUNDING_S:
            raise InputError(
                f"{self.path}, record {gaps_s.argmin() + 1}: it starts before the last one ends"
            )
        # Each stretch runs evenly from its own first record, so that no rounding adds up.
        starts = np.maximum.accumulate(np.where(gaps_s > _ROUNDING_S, np.arange(len(gaps_s)), 0))
        return np.asarray(np.array(stated)[starts] + even_s - even_s[starts])
