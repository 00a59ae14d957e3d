"""The header of an EDF or BDF file."""

import codecs
import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.options import MAX_SPAN_S, RATE_RANGE_HZ
from bed_recording.text import read_head, shown

MAX_CHANNELS = 4096
# The standard advises 61,440 bytes; some writers put a whole night in one record.
MAX_RECORD_BYTES = 2**28
# What the standard has writers put in place of a date that they hide.
ANONYMOUS_DATE = (1985, 1, 1)
_FIXED_BYTES = 256
# The widths of each channel's fields, from its label to its reserved bytes.
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
# What `smartbed export` writes among a channel's filters, since EDF has no missing value.
_MISSING_NOTE = b"missing=digital minimum"
_ANNOTATION_LABELS = ("edf annotations", "bdf annotations")
# So many line ends or letters in a row are no chance pattern of samples.
_TELLING_COUNT = 16


@dataclass(frozen=True)
class Channel:
    """One signal. A value is `gain * digital + zero`, and NaN where the header gives no scale."""

    label: str
    unit: str
    rate_hz: float
    samples_per_record: int
    offset_bytes: int
    gain: float
    zero: float
    missing_digital: float | None = None


@dataclass(frozen=True)
class Header:
    channels: list[Channel]
    annotation_channels: list[Channel]
    start: datetime | None
    discontinuous: bool
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_s: float
    records: int
    promised_records: int
    present_records: int


def is_edf(path: Path) -> bool:
    start = read_head(path, _FIXED_BYTES)
    if start.startswith(b"\xffBIOSEMI"):
        return True
    # A table of aligned numbers can start with the same eight bytes, but its lines end.
    looks_so = start.startswith(b"0       ") and start[184:192].strip(b" \0").isdigit()
    return (looks_so and bool(re.match(rb"\d\d\D\d\d\D", start[176:]))) or (
        path.suffix.lower() in (".edf", ".bdf")
    )


def read_header(path: Path, file_bytes: int) -> Header:
    data = read_head(path, _FIXED_BYTES * (MAX_CHANNELS + 1))
    if not data.startswith((b"0 ", b"0\0", b"\xffBIOSEMI")):
        raise InputError(f"{path}: it does not start like an EDF or BDF file")
    if len(data) < _FIXED_BYTES:
        raise InputError(f"{path}: it ends inside its header")

    def number(field: bytes, what: str, low: float = -1e30, high: float = 1e30) -> float:
        try:
            value = float(_text(field).replace(",", "."))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            span = f" from {low:g} to {high:g}" if high < 1e30 else ""
            raise InputError(
                f"{path}: its header gives {shown(_text(field))} as {what}, not a number{span}"
            )
        return value

    count = int(number(data[252:256], "the number of channels", 1, MAX_CHANNELS))
    header_bytes = _FIXED_BYTES * (count + 1)
    if len(data) < header_bytes:
        raise InputError(f"{path}: it ends inside its header")
    if number(data[184:192], "its own size") != header_bytes:
        raise InputError(f"{path}: the size of its header does not fit its {count} channels")
    record_s = number(data[244:252], "the length of a record", 0, MAX_SPAN_S)
    sample_bytes = 3 if data[0] == 0xFF else 2
    channels, annotation_channels, offset = [], [], 0
    for fields in _channel_fields(data, count):
        label = _text(fields[0])
        samples = int(number(fields[8], f"the samples per record of {shown(label)}", 0))
        if label.lower() in _ANNOTATION_LABELS:
            annotation_channels.append(Channel(label, "", 0.0, samples, offset, 1.0, 0.0))
        elif samples:
            if samples > RATE_RANGE_HZ[1] * record_s:
                raise InputError(f"{path}: its records of {record_s:g} s are too short")
            low, high, first, last = (number(f, f"a limit of {shown(label)}") for f in fields[3:7])
            gain = (high - low) / (last - first) if last != first and high != low else math.nan
            gain = gain if abs(gain) < 1e30 else math.nan  # beyond float32
            unit, rate_hz = _text(fields[2]), samples / record_s
            zero, missing = low - gain * first, first if _MISSING_NOTE in fields[7] else None
            channels.append(Channel(label, unit, rate_hz, samples, offset, gain, zero, missing))
        offset += samples * sample_bytes
    if not 0 < offset <= MAX_RECORD_BYTES:
        raise InputError(f"{path}: a record of {offset} bytes is outside 1 to {MAX_RECORD_BYTES}")
    promised = int(number(data[236:244], "the number of records", -1))
    size = file_bytes - header_bytes
    present = size // offset
    if channels and size % offset and _was_saved_as_text(data[header_bytes:]):
        raise InputError(
            f"{path}: it was saved or sent as text, which has changed its samples; "
            "copy the original again, in binary mode"
        )
    records = min(promised, present) if promised > 0 else present
    if not records:
        raise InputError(f"{path}: it has a header but no data")
    if records * record_s > MAX_SPAN_S:
        raise InputError(f"{path}: it is longer than the limit of {MAX_SPAN_S / 86400:g} days")
    return Header(
        channels=channels,
        annotation_channels=annotation_channels,
        start=_start(_text(data[88:168]), _text(data[168:176]), _text(data[176:184])),
        discontinuous=data[195:197] == b"+D",
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=offset,
        record_s=record_s,
        records=records,
        promised_records=promised,
        present_records=present,
    )


def _was_saved_as_text(samples: bytes) -> bool:
    """Tell whether each line feed has gained a return, or each high byte has become UTF-8."""
    if samples.count(b"\r\n") == samples.count(b"\n") >= _TELLING_COUNT:
        return True
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(samples)
    except UnicodeDecodeError:
        return False
    return len(samples) - len(text) >= _TELLING_COUNT


def _channel_fields(data: bytes, count: int) -> list[tuple[bytes, ...]]:
    columns, start = [], _FIXED_BYTES
    for width in _WIDTHS:
        columns.append([data[start + i * width : start + (i + 1) * width] for i in range(count)])
        start += count * width
    return list(zip(*columns, strict=True))


def decode(field: bytes) -> str:
    """Decode text, which writers give in UTF-8 or a code page whatever the standard says."""
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace")


def _text(field: bytes) -> str:
    return decode(field).strip(" \0")


def _start(recording: str, date: str, time: str) -> datetime | None:
    try:
        day, month, year = (int(part) for part in re.findall(r"[0-9]+", date))
        hour, minute, second = (int(part) for part in re.findall(r"[0-9]+", time))
        full_year = re.match(r"Startdate \d\d-\w{3}-((?:19|20)\d\d)", recording)
        year = int(full_year[1]) if full_year else year % 100 + (1900 if year >= 85 else 2000)
        if recording.startswith("Startdate X"):
            year, month, day = ANONYMOUS_DATE
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
