"""One EDF+ file, laid out empty and then filled block by block, so in bounded memory.

edfio, which needs whole signals to write a file, makes the header. The file is continuous (EDF+C),
since many programs refuse a discontinuous one or close its gaps without a word. A sample that was
not measured holds the digital minimum, which no measured one does.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

import edfio
import numpy as np

from bed_common.samples import Block, Pressure, Times, Values, join
from bed_recording.export.marks import Mark
from bed_recording.export.streams import GAP_STEPS, Stream, joined, known_values

MISSING = -32768
# In each channel's field for its filters, where a reader can find it.
MISSING_NOTE = "missing=digital minimum"
# The years that the header's date can hold.
YEARS = range(1985, 2085)
# The longest text that EDFlib reads whole.
MAX_TEXT_BYTES = 512
_STEPS = 65535
# A rate this close to a whole number is that number, as a crystal sees it.
_SAME_RATE = 1e-3
_RECORDS_FIELD = slice(236, 244)
_TIME_KEEPING_BYTES = 12
_WRITTEN_RECORDS = 60


@dataclass
class _Place:
    """Where a stream lies in each record, its scale, and the last sample that it gave."""

    first: int
    rate_hz: int
    zeros: Times
    gains: Times
    highest: int
    last: Block | None = None


class EdfWriter:
    """The whole seconds from `start_s` to `end_s`, Unix times, in records of one second.

    `channels` chooses among the columns of each stream.
    """

    def __init__(
        self,
        path: Path,
        streams: Sequence[Stream],
        span_s: tuple[int, int],
        marks: Iterable[Mark],
        zone: tzinfo | None,
        channels: slice,
    ) -> None:
        self.path, (self._start_s, self._end_s), self._channels = path, span_s, channels
        self._places: dict[Stream, _Place] = {}
        self._words = 0
        signals = [signal for stream in streams for signal in self._signals(stream)]
        lists = [*self._lists(sorted([*marks, *self._gaps(streams)]))]
        records = self._end_s - self._start_s
        # Room for an even share of the annotations in each record, however they fall.
        room = max(map(len, lists), default=1) + math.ceil(sum(map(len, lists)) / records)
        start = datetime.fromtimestamp(self._start_s, zone)
        simulated = any(stream.first.simulated for stream in streams)
        pattern = edfio.Edf(
            signals,
            recording=edfio.Recording(
                startdate=start.date() if start.year in YEARS else None,
                equipment_code="smartbed",
                additional=("simulated",) if simulated else (),
            ),
            starttime=start.time(),
            data_record_duration=1,
            annotations=[edfio.EdfAnnotation(0, None, "x" * (room + _TIME_KEEPING_BYTES))],
        )
        data = bytearray(pattern.to_bytes())
        self._header_bytes = pattern.bytes_in_header_record
        self._record_bytes = len(data) - self._header_bytes
        data[_RECORDS_FIELD] = b"%-8d" % records
        blank = np.full(self._words, MISSING, "<i2").tobytes()
        with path.open("wb") as file:
            file.write(data[: self._header_bytes])
            lists.reverse()
            for second in range(records):
                record = blank + b"+%d\x14\x14\0" % second
                while lists and len(record) + len(lists[-1]) <= self._record_bytes:
                    record += lists.pop()
                file.write(record.ljust(self._record_bytes, b"\0"))

    def add(self, stream: Stream, block: Block) -> None:
        """Give each place in the file the nearest of the block's samples, but bridge no gap."""
        if stream not in self._places:
            return
        place = self._places[stream]
        step_s = 1 / block.rate_hz
        if block.times_s[-1] + step_s < self._start_s or block.times_s[0] - step_s > self._end_s:
            return
        block = block.with_samples(block.times_s, known_values(block)[:, self._channels])
        if place.last and 0 < block.times_s[0] - place.last.times_s[0] <= GAP_STEPS * step_s:
            joins, block = True, join([place.last, block])
        else:
            joins = False
        place.last = block.cut(len(block) - 1)
        times_s = block.times_s - self._start_s
        cuts = (np.flatnonzero(np.diff(times_s) > GAP_STEPS * step_s) + 1).tolist()
        for first, stop in zip([0, *cuts], [*cuts, len(block)], strict=True):
            before_s = 0.0 if joins and not first else step_s / 2
            run_s = times_s[first:stop]
            low = max(0, math.ceil((run_s[0] - before_s) * place.rate_hz))
            high = math.ceil((run_s[-1] + step_s / 2) * place.rate_hz)
            slots = np.arange(low, min(high, (self._end_s - self._start_s) * place.rate_hz))
            nearest = first + ((run_s[1:] + run_s[:-1]) / 2).searchsorted(slots / place.rate_hz)
            size = _WRITTEN_RECORDS * place.rate_hz
            for at in range(0, len(slots), size):
                self._write(place, low + at, block.values[nearest[at : at + size]])

    def _write(self, place: _Place, first_slot: int, values: Values) -> None:
        steps = np.rint((values - place.zeros) / place.gains).clip(1, place.highest)
        digital = (np.nan_to_num(steps) + MISSING).astype("<i2")
        first, skipped = divmod(first_slot, place.rate_hz)
        records, within = np.divmod(skipped + np.arange(len(values)), place.rate_hz)
        columns = place.first + within[:, None] + place.rate_hz * np.arange(values.shape[1])
        with self.path.open("r+b") as file:
            file.seek(at := self._header_bytes + first * self._record_bytes)
            data = bytearray(file.read((int(records[-1]) + 1) * self._record_bytes))
            words = np.frombuffer(data, "<i2").reshape(-1, self._record_bytes // 2)
            words[records[:, None], columns] = digital
            file.seek(at)
            file.write(data)

    def _signals(self, stream: Stream) -> list[edfio.EdfSignal]:
        rate_hz = max(1, math.ceil(stream.rate_hz * (1 - _SAME_RATE)))
        lowest, highest = (
            np.where(np.isfinite(it), it, 0) for it in (stream.lowest, stream.highest)
        )
        if isinstance(stream.first, Pressure):
            lowest[:], highest[:] = lowest.min(), highest.max()
        steps = _STEPS
        if stream.whole_numbers and (spread := int((highest - lowest).max())) < _STEPS:
            # One step a count, so that counts come back exactly.
            steps, lowest = spread + 1, lowest - 1
            highest = lowest + steps
        else:
            lowest = lowest - np.maximum((highest - lowest) / 20, 1e-3 * np.abs(lowest) + 1e-3)
        signals = [
            edfio.EdfSignal(
                np.full(rate_hz, high),
                rate_hz,
                label=column.label[:16],
                physical_dimension=re.sub("[^ -~]", "?", column.unit.replace("µ", "u"))[:8],
                physical_range=(low, high),
                digital_range=(MISSING, MISSING + steps),
                prefiltering=MISSING_NOTE,
            )
            for column, low, high in [
                *zip(stream.columns, lowest.tolist(), highest.tolist(), strict=True)
            ][self._channels]
        ]
        # The header rounds each range, and the samples must follow it.
        zeros, tops = np.array([signal.physical_range for signal in signals]).T
        self._places[stream] = _Place(self._words, rate_hz, zeros, (tops - zeros) / steps, steps)
        self._words += rate_hz * len(signals)
        return signals

    def _gaps(self, streams: Sequence[Stream]) -> Iterator[Mark]:
        for stream in streams:
            spans_s = joined(stream.spans)
            starts_s = [-math.inf, *(end_s for _, end_s in spans_s)]
            ends_s = [*(start_s for start_s, _ in spans_s), math.inf]
            for start_s, end_s in zip(starts_s, ends_s, strict=True):
                start_s, end_s = max(start_s, self._start_s), min(end_s, self._end_s)
                if end_s - start_s > 0.5 / stream.rate_hz:
                    yield Mark(start_s, end_s, f"No data: {stream.name}")
            for start_s, end_s in stream.steps_back:
                yield Mark(start_s, end_s, f"Clock set back: {stream.name}")

    def _lists(self, marks: Iterable[Mark]) -> Iterator[bytes]:
        """Yield the part of each mark that lies in the file, as a time-stamped annotation list."""
        for mark in marks:
            start_s = max(mark.start_s, self._start_s)
            if start_s < self._end_s and (mark.end_s > start_s or mark.start_s == start_s):
                duration_s = min(mark.end_s, self._end_s) - start_s
                # Control characters delimit the lists, so a note must not bring its own.
                text = re.sub(r"[\x00-\x1f\x7f]", " ", mark.text).encode(errors="replace")
                text = text[:MAX_TEXT_BYTES].decode(errors="ignore").encode() or b"?"
                duration = b"\x15%.3f" % duration_s if duration_s else b""
                yield b"+%.3f%s\x14%s\x14\0" % (start_s - self._start_s, duration, text)
