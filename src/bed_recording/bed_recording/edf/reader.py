"""Reads EDF, EDF+ and BDF a few records at a time.

edfio, which writes our exports, loads a whole BDF into memory and gives no record times for EDF+D.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times, Values, Waveform
from bed_recording.edf.header import ANONYMOUS_DATE, Channel, decode, read_header
from bed_recording.labels import find_named, find_role
from bed_recording.options import MAX_SPAN_S

__all__ = ["Annotation", "Channel", "EdfFile"]

MAX_ANNOTATIONS = 1_000_000
_READ_BYTES = 2**23
# Writers round the time of a record, so a smaller step than this is neither gap nor overlap.
_ROUNDING_S = 0.002
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


@dataclass(frozen=True)
class Annotation:
    """`duration_s` is 0 where the file gives none."""

    onset_s: float
    duration_s: float
    text: str


class EdfFile:
    """Times count from the first sample. `zone` is that of the header's clock time."""

    def __init__(self, path: Path | str, zone: tzinfo | None = None) -> None:
        self.path = Path(path)
        self._header = header = read_header(self.path)
        self.channels = header.channels
        self.notes: list[str] = []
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
        self.start_epoch_s: float | None = None
        if header.start and header.start.timetuple()[:3] != ANONYMOUS_DATE:
            self.start_epoch_s = header.start.replace(tzinfo=zone).timestamp() + self._zero_s

    def find(self, role: str) -> list[Channel]:
        """Return the channels for ecg, chest, abdomen, flow or heart_rate, the best first."""
        return [self.channels[index] for index in find_role(self._labels(), role)]

    def named(self, names: Sequence[str]) -> list[Channel]:
        """Return channels by label, number from 1, or range of numbers."""
        found = find_named(self.path, self._labels(), names, "channel")
        return [self.channels[index] for index in found]

    def channel(self, label: str) -> Channel:
        return self.named([label])[0]

    def stretches(self) -> list[tuple[float, float]]:
        """Return the start and end of each part without a gap."""
        record_s = self._header.record_s
        cuts = np.flatnonzero(np.diff(self._onsets_s) > record_s + _ROUNDING_S) + 1
        return [(float(p[0]), float(p[-1]) + record_s) for p in np.split(self._onsets_s, cuts)]

    def read(self, channel: Channel, start_s: float = 0.0, end_s: float = math.inf) -> Waveform:
        """Return the samples from `start_s` to before `end_s`."""
        times_s, values = self.read_together([channel], start_s, end_s)
        return Waveform(
            times_s, values[:, 0], channel.rate_hz, label=channel.label, unit=channel.unit
        )

    def read_together(
        self, channels: Sequence[Channel], start_s: float, end_s: float
    ) -> tuple[Times, Values]:
        """Return the times, and a column for each of some channels of one rate."""
        first = int(self._onsets_s.searchsorted(start_s - self._header.record_s, "right"))
        stop = int(self._onsets_s.searchsorted(end_s))
        within_s = np.arange(channels[0].samples_per_record) / channels[0].rate_hz
        times_s = (self._onsets_s[first:stop, None] + within_s).ravel()
        parts = [np.zeros((0, len(channels)), dtype=np.float32)]
        for records in self._records(first, stop):
            parts.append(np.stack([self._values(records, channel) for channel in channels], 1))
        kept = slice(*times_s.searchsorted([start_s, end_s]))
        return times_s[kept], np.concatenate(parts)[kept]

    def windows(self, step_s: float) -> Iterator[tuple[float, float]]:
        """Yield consecutive spans of `step_s`, leaving out those that lie in a gap."""
        done = 0
        for start_s, end_s in self.stretches():
            first, stop = max(done, math.floor(start_s / step_s)), math.ceil(end_s / step_s)
            yield from ((index * step_s, (index + 1) * step_s) for index in range(first, stop))
            done = stop

    def blocks(self, channels: Sequence[Channel], step_s: float = 30.0) -> Iterator[Waveform]:
        """Yield all of the channels, in turn, `step_s` at a time."""
        for window in self.windows(step_s):
            yield from filter(len, (self.read(channel, *window) for channel in channels))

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

    def _labels(self) -> list[str]:
        return [channel.label for channel in self.channels]

    def _records(self, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        size = self._header.record_bytes
        step = max(1, _READ_BYTES // size)
        for index in range(first, stop, step):
            count, offset = min(step, stop - index), self._header.header_bytes + index * size
            try:
                yield np.fromfile(self.path, np.uint8, count * size, offset=offset).reshape(
                    count, size
                )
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
