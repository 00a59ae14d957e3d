"""Writes all that a bag holds of one bed. It reads the bag once for CSV, and again for EDF+."""

import json
import math
from collections.abc import Collection, Iterator
from dataclasses import asdict
from datetime import UTC, datetime, tzinfo
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from bed_common import results, samples, topics
from bed_common.errors import InputError
from bed_common.topics import Topic
from bed_recording.bags.beds import read_blocks, read_recordings, read_samples, recorded
from bed_recording.bags.reader import Bag
from bed_recording.export.marks import Marks
from bed_recording.export.streams import Stream, Streams, joined
from bed_recording.export.tables import Tables

FORMAT_VERSION = 1
FORMATS = ("edf", "csv")
MANIFEST = "export.json"
# A map is a picture for the operator, and is worked out from the mat's frames.
TOPICS = tuple(topic for topic in topics.ALL if topic is not topics.CONFIDENCE_MAP)
# After a silence this long a new EDF file starts, so a jump of the clock cannot fill the disk.
LONGEST_GAP_S = 600.0
# The most that EDFlib opens, less the annotations. A larger mat is spread over several files.
MAX_EDF_CHANNELS = 639
# The results that EDF holds as signals, each with its field and the least rate of its rows.
_SERIES = {
    topics.HEART_RATE: ("per_minute", 0.2),
    topics.BREATHING_RATE: ("per_minute", 0.2),
    topics.MOVEMENT: ("level", 1.0),
}
_SERIES_ROWS = 60


def export_bed(
    bag: Bag,
    bed: str,
    folder: Path,
    formats: Collection[str] = FORMATS,
    wanted: Collection[Topic] = TOPICS,
    zone: tzinfo | None = None,
) -> dict[str, Any]:
    """Fill an empty folder, and return what its `MANIFEST` holds."""
    held = recorded(bag, bed, [topic for topic in TOPICS if topic in wanted])
    if not held:
        names = ", ".join(topic.name for topic in recorded(bag, bed, TOPICS))
        raise InputError(f"{bag.path}: {bed} has none of those topics; it has {names}")
    origin_s = _origin_s(bag, bed)
    streams, marks, simulated = Streams(), Marks(), False
    with Tables(folder, origin_s) as tables:
        for topic, block in _blocks(bag, bed, held if "edf" in formats else set(held) - {*_SERIES}):
            stream = streams.of(topic, block)
            stream.add(block)
            simulated |= block.simulated
            if "csv" in formats and topic not in _SERIES:
                tables.add_block(stream, block)
        found = [topic for topic in held if issubclass(topic.sample, results.Result)]
        for result in read_samples(bag, bed, found):
            marks.add(result)
            simulated |= result.simulated
            if "csv" in formats and not isinstance(result, results.Hypnogram | results.Event):
                tables.add_result(topics.BY_SAMPLE[type(result)], result)
        if "csv" in formats:
            _add_revised(tables, marks, held)
    notes = [
        f"The clock of {stream.name} was set back. CSV holds every sample in the order of "
        "recording; EDF holds the later ones where times repeat."
        for stream in streams.all()
        if stream.steps_back
    ]
    if "edf" in formats:
        notes += _write_edf(bag, bed, held, folder, streams, marks, zone)
    manifest = {
        "format_version": FORMAT_VERSION,
        "bed": bed,
        "simulated": simulated,
        "start": datetime.fromtimestamp(origin_s, UTC).astimezone(zone).isoformat(),
        "files": sorted(path.name for path in folder.iterdir()),
        "signals": {stream.name: _described(stream, origin_s) for stream in streams.all()},
        "notes": [*bag.notes, *notes],
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")
    return manifest


def earlier_files(folder: Path) -> list[str]:
    """Return the names of the files that an earlier export left in a folder."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        version, listed = int(manifest["format_version"]), list(manifest["files"])
    except (OSError, ValueError, LookupError, TypeError):
        return []
    if version > FORMAT_VERSION:
        raise InputError(f"{folder}: a newer smartbed exported to it; change --out")
    return [path.name for path in folder.iterdir() if path.name in listed]


def _origin_s(bag: Bag, bed: str) -> float:
    """Return the zero that `smartbed analyze` uses, so that the tables of both line up."""
    if recorded(bag, bed, topics.RAW):
        for recording in read_recordings(bag):
            if recording.bed == bed:
                return recording.origin_s
    return bag.start_ns / 1e9


def _blocks(bag: Bag, bed: str, held: Collection[Topic]) -> Iterator[tuple[Topic, samples.Block]]:
    """Yield every signal, each in the order of recording."""
    raw = read_blocks(bag, bed, [topic for topic in topics.RAW if topic in held])
    yield from ((topics.BY_SAMPLE[type(block)], block) for block in raw if block.values.size)
    for topic in (topic for topic in TOPICS if topic in held):
        blocks: Iterator[samples.Block] = iter(())
        if topic is topics.SECOND_PRESSURE:
            blocks = read_blocks(bag, bed, [topic])
        elif topic is topics.BREATHING_WAVE:
            blocks = read_samples(bag, bed, [topic])
        elif topic in _SERIES:
            blocks = _series(read_samples(bag, bed, [topic]), *_SERIES[topic])
        yield from ((topic, block) for block in blocks if block.values.size)


def _series(rows: Iterator[results.Result], name: str, rate_hz: float) -> Iterator[samples.Block]:
    while batch := list(islice(rows, _SERIES_ROWS)):
        times_s, values = np.array([(row.time_s, getattr(row, name)) for row in batch]).T
        block = samples.Block(times_s, values.astype(np.float32), rate_hz, "", batch[0].simulated)
        cuts = (np.flatnonzero(np.diff(times_s) <= 0) + 1).tolist()
        yield from map(block.cut, [0, *cuts], [*cuts, len(block)])


def _add_revised(tables: Tables, marks: Marks, held: Collection[Topic]) -> None:
    if topics.HYPNOGRAM in held:
        tables.add_rows(topics.HYPNOGRAM, ("time_s", "stage", "quality"), marks.epochs())
    for event in marks.events():
        tables.add_result(topics.EVENTS, event)


def _write_edf(
    bag: Bag,
    bed: str,
    held: Collection[Topic],
    folder: Path,
    streams: Streams,
    marks: Marks,
    zone: tzinfo | None,
) -> list[str]:
    """Write a file for each mat and one for the rest, in each part of the recording."""
    from bed_recording.export.edf_file import EdfWriter

    if not streams.all():
        return ["These topics hold no signal, so there is no EDF file."]
    parts = joined([*chain.from_iterable(it.spans for it in streams.all())], LONGEST_GAP_S)
    annotations, writers = list(marks.annotations()), []
    for number, (start_s, end_s) in enumerate(parts, 1):
        # A stamp's rounding must not add a second without samples.
        span_s = math.floor(start_s + 1e-4), max(math.ceil(end_s - 1e-4), math.floor(start_s) + 2)
        present = [it for it in streams.all() if any(start_s <= at < end_s for at, _ in it.spans)]
        for name, group, channels in _edf_files(present):
            path = folder / (f"{name}.part{number}.edf" if parts[1:] else f"{name}.edf")
            writers.append(EdfWriter(path, group, span_s, annotations, zone, channels))
    for topic, block in _blocks(bag, bed, held):
        for writer in writers:
            writer.add(streams.of(topic, block), block)
    if len(parts) == 1:
        return []
    return [
        f"Gaps of over {LONGEST_GAP_S / 60:g} minutes cut the EDF files into {len(parts)} parts."
    ]


def _edf_files(streams: list[Stream]) -> Iterator[tuple[str, list[Stream], slice]]:
    """Yield each file's name, streams and channels. A mat's cells would bury the other signals."""
    mats = [stream for stream in streams if isinstance(stream.first, samples.Pressure)]
    if others := [stream for stream in streams if stream not in mats]:
        yield "signals", others, slice(None)
    for mat in mats:
        rows, columns = mat.first.values.shape[1:]
        step = math.ceil(rows / math.ceil(rows / max(1, MAX_EDF_CHANNELS // columns)))
        for row in range(0, rows, step):
            which = f".rows{row + 1}-{min(row + step, rows)}" if step < rows else ""
            yield mat.name + which, [mat], slice(row * columns, (row + step) * columns)


def _described(stream: Stream, origin_s: float) -> dict[str, Any]:
    first = stream.first
    described: dict[str, Any] = {
        "rate_hz": stream.rate_hz,
        "units": list(dict.fromkeys(column.unit for column in stream.columns)),
        "device_id": first.device_id,
        "spans_s": (np.array(joined(stream.spans)) - origin_s).round(3).tolist(),
    }
    if isinstance(first, samples.Pressure):
        mat = asdict(first.mat).items()
        described["mat"] = {name: value if value == value else None for name, value in mat}
    if isinstance(first, samples.Sound):
        described["calibrated"] = first.calibrated
    return described
