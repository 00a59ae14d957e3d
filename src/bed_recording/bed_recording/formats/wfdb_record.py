"""PhysioNet's WFDB records, through the wfdb library."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, tzinfo
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Times, Values
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import ANONYMOUS_DATE, MAX_CHANNELS, Channel
from bed_recording.options import MAX_SPAN_S, RATE_RANGE_HZ
from bed_recording.tables.source import Source
from bed_recording.text import read_head

_MAX_HEADER_BYTES = 2**20


def read(source: Source) -> ChannelFile | None:
    """Take a header, or a file of samples that the header beside it names."""
    path = source.path
    if path.suffix not in (".hea", ".dat", ".mat"):
        return None
    header = path.with_suffix(".hea")
    if path != header and not (
        header.is_file() and path.name.encode() in read_head(header, _MAX_HEADER_BYTES)
    ):
        return None
    return WfdbRecord(path, source.options.zone())


def record_name(path: Path) -> str:
    """Return the name that wfdb takes. It is absolute, so that it is never taken for an address."""
    if "::" in (name := str(path.absolute().with_suffix(""))):
        raise InputError(f"{path}: a WFDB record cannot have '::' in its path; rename it")
    return name


@contextmanager
def wfdb_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        name = Path(error.filename or "").name
        raise InputError(f"{path}: the record's file {name!r} is not beside it") from None
    except Exception as error:  # wfdb raises many kinds, and also plain ones
        raise InputError(
            f"{path}: the WFDB record is damaged or cut short ({str(error)[:80]!r})"
        ) from None


class WfdbRecord(ChannelFile):
    """A channel's `offset_bytes` is its number in the record."""

    def __init__(self, path: Path, zone: tzinfo | None) -> None:
        import wfdb

        self.path, self.notes, self._name = path, [], record_name(path)
        if len(read_head(path.with_suffix(".hea"), _MAX_HEADER_BYTES + 1)) > _MAX_HEADER_BYTES:
            raise InputError(f"{path}: its header is larger than the limit of 1 MiB")
        with wfdb_errors(path):
            header = wfdb.rdheader(self._name)
            self._frame_hz, self._whole = float(header.fs), None
            if not 0 < header.n_sig <= MAX_CHANNELS:
                raise InputError(f"{path}: it must have from 1 to {MAX_CHANNELS} signals")
            if not header.sig_len:  # wfdb then reads only the whole
                self._whole = wfdb.rdrecord(self._name, smooth_frames=False)
            self._frames = int((self._whole or header).sig_len)
            self.duration_s = self._frames / self._frame_hz
            if self.duration_s > MAX_SPAN_S or self._frame_hz > RATE_RANGE_HZ[1]:
                raise InputError(f"{path}: its length or its rate is beyond the limit")
            # Reading the last frame shows a file that is cut short.
            last = self._whole or wfdb.rdrecord(self._name, self._frames - 1, smooth_frames=False)
            self.channels = [
                Channel(label or "", unit or "", self._frame_hz * (n or 1), n or 1, index, 1.0, 0.0)
                for index, (label, unit, n) in enumerate(
                    zip(last.sig_name, last.units, last.samps_per_frame, strict=True)
                )
            ]
        self.start = self.start_epoch_s = None
        if header.base_time is not None:
            day = header.base_date or date(*ANONYMOUS_DATE)
            self.start = datetime.combine(day, header.base_time)
            if header.base_date:
                self.start_epoch_s = self.start.replace(tzinfo=zone).timestamp()

    def read_together(
        self, channels: Sequence[Channel], start_s: float, end_s: float
    ) -> tuple[Times, Values]:
        import wfdb

        first = max(0, math.floor(start_s * self._frame_hz))
        stop = math.ceil(min(self._frames, end_s * self._frame_hz))
        if stop <= first:
            return np.zeros(0), np.zeros((0, len(channels)), np.float32)
        numbers, each = [x.offset_bytes for x in channels], channels[0].samples_per_record
        with wfdb_errors(self.path):
            if self._whole:
                signals = [self._whole.e_p_signal[n][first * each : stop * each] for n in numbers]
            else:
                part = wfdb.rdrecord(self._name, first, stop, numbers, smooth_frames=False)
                signals = part.e_p_signal
            values = np.column_stack(signals).astype(np.float32)
        times_s = (first * each + np.arange(len(values))) / channels[0].rate_hz
        kept = slice(*times_s.searchsorted([start_s, end_s]))
        return times_s[kept], values[kept]
