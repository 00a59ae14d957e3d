"""A grid of cells for each frame, between lines of text, as the makers of mats export it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from bed_common.errors import InputError
from bed_recording.options import RATE_RANGE_HZ
from bed_recording.signals import chosen_signal, mat_of, note
from bed_recording.tables.source import Source, batched

# Tekscan writes B for a place without a cell.
_CELLS = re.compile(r"(?:[-+.,;\d\s\"eEB]|nan|NaN)*")
_PERIOD = re.compile(r"seconds.per.frame\W+(\d+\.?\d*(?:e-?\d+)?)", re.IGNORECASE)
_RATE = re.compile(r"(?:rate|frequency|fps)\D{0,12}(\d+\.?\d*)", re.IGNORECASE)
_STAMP = re.compile(r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M)?")
_NUMBER = re.compile(r"\W*frame\W+(\d{1,9})\b", re.IGNORECASE)


def read(source: Source) -> Source | None:
    path, options = source.path, source.options
    if chosen_signal(options) != "mat" or not (options.mat or options.size_m):
        return None
    mat = mat_of(path, options)
    shape = (mat.columns, mat.rows) if options.rotate % 180 else (mat.rows, mat.columns)
    widths = [len(_cells(line)) for line in source.head]
    runs = [(len(list(run)), width) for width, run in groupby(widths) if width > 1]
    if min(shape) == 1 or not runs or max(widths) >= mat.cells:
        return None
    usual = max(runs, key=lambda run: run[0] * runs.count(run))
    stacked = usual[1] == shape[1] and len(runs) == 1 and usual[0] > shape[0]
    if usual != shape and not stacked:
        if runs.count(usual) < 2:
            return None
        advice = "--rotate 90 or 270" if usual == shape[::-1] else "the right --shape"
        raise InputError(
            f"{path}: its frames are grids of {usual[0]}x{usual[1]}, and the mat is "
            f"{mat.rows}x{mat.columns}; give {advice}"
        )
    if stacked:
        source.notes.append(f"Each {shape[0]} lines were read as one frame.")
    # The text before the first frame also holds the file's own dates.
    texts = [text for _, text, _ in _frames(source, iter(source.head), shape, [])][1:]
    rate_hz = options.rate_hz or _stated_rate_hz(source)
    stamped = len({found[0] for text in texts if (found := _STAMP.search(text))}) > 1
    numbered = bool(texts and rate_hz and all(map(_NUMBER.search, texts)))
    timed = (stamped or numbered) and options.time_column.lower() != "none"

    def lines() -> Iterator[str]:
        done, first = 0, None
        for number, text, cells in _frames(source, source.lines(), shape, source.notes):
            if timed and stamped:
                cells.insert(0, ["", *_STAMP.findall(text)][-1])
            elif timed and rate_hz:  # so that a frame which was dropped leaves a gap
                counts = [int(count) for count in _NUMBER.findall(text)[-1:]]
                first = counts[0] if first is None and counts else first
                cells.insert(0, f"{(counts[0] - (first or 0)) / rate_hz:.6f}" if counts else "")
            yield from [""] * (number - done - 1)
            yield "\t".join(cells)
            done = number

    names = ("time (s)" if not stamped else "time",) * timed + ("",) * mat.cells
    options = replace(options, rate_hz=rate_hz)
    return replace(
        source, options=options, batches=lambda: batched(lines()), tabbed=True, names=names
    )


def _cells(line: str) -> list[str]:
    """Return the cells of a line that holds only numbers."""
    if not _CELLS.fullmatch(line):
        return []
    line = line.replace("B", "nan").replace('"', "").strip(" \t,;")
    separator = next((mark for mark in "\t;" if mark in line), None)
    spaced = re.search(r"\d +[-\d]", line)
    return line.split(separator or (None if spaced or "," not in line else ","))


def _frames(
    source: Source, lines: Iterator[str], shape: tuple[int, int], notes: list[str]
) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each frame's last line, the text above it, and its cells."""
    frame: list[str] = []
    text = ""
    for number, line in enumerate(lines, 1):
        cells = _cells(line)
        if len(cells) == shape[1]:
            frame += cells
            if len(frame) == shape[0] * shape[1]:
                yield number, text, frame
                frame, text = [], ""
        elif frame and line.strip(" \t,;"):
            if any(len(_cells(later)) == shape[1] for later in lines):
                raise InputError(
                    f"{source.path}, line {number}: the frame ends after {len(frame) // shape[1]} "
                    f"of its {shape[0]} rows of {shape[1]} numbers"
                )
        else:
            text = f"{text}\n{line}"[-2000:]
    if frame:
        note(notes, "The last frame is cut short, and was left out.")


def _stated_rate_hz(source: Source) -> float | None:
    text = "\n".join(source.head[:100])
    period, rate = _PERIOD.search(text), _RATE.search(text)
    rate_hz = 1 / (float(period[1]) or 1e9) if period else float(rate[1]) if rate else 0.0
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        return None
    source.notes.append(f"The text above the frames gives the rate, {rate_hz:g} Hz.")
    return rate_hz
