"""WFDB annotations of stages or beats: as their binary files, and as `rdann` prints them."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from bed_common.errors import InputError, refusing
from bed_recording.formats.wfdb_record import record_name, wfdb_errors
from bed_recording.hypnograms.names import named_stage
from bed_recording.hypnograms.scoring import MAX_ENTRIES, Entry, Scoring, found, score
from bed_recording.tables.dates import DAY_S
from bed_recording.tables.source import Source, batched
from bed_recording.text import read_mark, shown

_SUFFIXES = (".st", ".atr", ".qrs", ".ecg", ".ari", ".wqrs", ".gqrs", ".hyp", ".ann")
_MAX_BYTES = 2**24
_REMARK = 22
_BEATS = frozenset("NLRBAaJSVrFejnE/fQ?")
_LINE = re.compile(
    r"\s*\[?(?P<time>\d{1,4}(?::\d\d){1,2}\.\d+)(?: (?P<date>\d\d/\d\d/\d{4}))?\]?"
    r"\s+\d+\s+(?P<symbol>\S)(?:\s+-?\d+){3}(?:\s+(?P<text>.*))?"
)
_DURATION = re.compile(r"(?:duration: ?|^SLEEP-\w+ |^MCAP-\w+ )(\d{1,7}(?:\.\d+)?)")


class _Mark(NamedTuple):
    time_s: float
    symbol: str
    text: str


def read_binary(source: Source) -> Scoring | Source | None:
    path = source.path
    if path.suffix not in _SUFFIXES or not re.search(rb"[\0-\x08]", mark := read_mark(path)):
        return None
    if mark.startswith((b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b")):  # text after all
        return None
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: it is larger than the limit of {_MAX_BYTES >> 20} MiB")
    import wfdb

    with wfdb_errors(path):
        read = wfdb.rdann(record_name(path), path.suffix[1:])
        # rdann drops every remark at sample 0 as a definition, and the first stage with them.
        pairs = np.fromfile(path, np.uint8).reshape(-1, 2)
        samples, kinds, *_, texts = wfdb.io.annotation.proc_ann_bytes(pairs, 1)
        first = [
            x
            for n, kind, x in zip(samples, kinds, texts, strict=False)
            if (n, kind) == (0, _REMARK)
        ]
    if not (rate_hz := read.fs or source.options.rate_hz):
        raise InputError(
            f"{path}: WFDB annotations need their record's .hea beside them, or --rate"
        )
    rows = [(0, '"', text) for text in first if not text.startswith("## ")]
    rows += zip(read.sample.tolist(), read.symbol, read.aux_note, strict=True)
    return _opened(source, [_Mark(n / rate_hz, str(x), text.strip("\0")) for n, x, text in rows])


def read_text(source: Source) -> Scoring | Source | None:
    if not any(_LINE.fullmatch(line) for line in source.first_filled(2)):
        return None
    path, marks = source.path, list[_Mark]()
    start: datetime | None = None
    for number, line in enumerate(islice(source.lines(), MAX_ENTRIES + 1), 1):
        if not line.strip() or line.split()[0] == "Time":
            continue
        if number > MAX_ENTRIES:
            raise InputError(f"{source.path}: it has more than the limit of {MAX_ENTRIES} lines")
        with refusing(f"{path}, line {number}: {shown(line)} is no line of rdann", ValueError):
            if not (row := _LINE.fullmatch(line)):
                raise ValueError
            time_s = sum(float(x) * 60**i for i, x in enumerate(reversed(row["time"].split(":"))))
            if row["date"]:
                day = datetime.strptime(row["date"], "%d/%m/%Y")
                time_s += (day - (start := start or day)).total_seconds()
        while marks and not row["date"] and time_s < marks[-1].time_s - DAY_S / 2:
            time_s += DAY_S
        marks.append(_Mark(time_s, row["symbol"], row["text"] or ""))
    # Times of day stand in brackets; others count from the record's start.
    if not any(line.lstrip().startswith("[") for line in source.first_filled(2)):
        return _opened(source, marks)
    zero_s = marks[0].time_s
    if start:
        moment = start.replace(tzinfo=source.options.zone()) + timedelta(seconds=zero_s)
        source = replace(source, start_epoch_s=moment.timestamp())
    opened = _opened(source, [x._replace(time_s=x.time_s - zero_s) for x in marks])
    return replace(opened, start_clock_s=zero_s) if isinstance(opened, Scoring) else opened


def _opened(source: Source, marks: list[_Mark]) -> Scoring | Source:
    options = source.options
    entries = [_entry(mark) for mark in marks if mark.text]
    staged = any(named_stage(entry.label) for entry in entries)
    if options.signal == "hypnogram" or (staged and options.signal != "beats"):
        if any(re.match(r"(\w|MT) [A-Z]", mark.text) for mark in marks):
            source.notes.append("The events after each stage have no times, and were left out.")
        scoring = found(source.path, score(source.path, entries, options, source.notes))
        return replace(scoring, start_epoch_s=source.start_epoch_s)
    lines = [f"{mark.time_s:.6f}" for mark in marks if mark.symbol in _BEATS]
    options = replace(options, signal="beats", columns=(), rate_hz=None, decimal="point")
    return replace(
        source, options=options, batches=lambda: batched(lines), tabbed=True, names=("time_s",)
    )


def _entry(mark: _Mark) -> Entry:
    """Read "Sleep_stage_2 duration: 900", "SLEEP-S2 30 S2 C4-A1" or "2 OA"."""
    duration = _DURATION.search(mark.text)
    label = mark.text.partition("duration:")[0].strip()
    first = label.split()[0] if label else ""
    if named_stage(label) is None and (first.isdigit() or named_stage(first) is not None):
        label = first
    return Entry(mark.time_s, float(duration[1]) if duration else 0.0, label)
