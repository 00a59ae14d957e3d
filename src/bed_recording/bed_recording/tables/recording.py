"""A table as a recording of one signal for each person in it."""

import re
from collections.abc import Iterator

from bed_common.errors import InputError
from bed_common.samples import Block
from bed_recording.labels import (
    SIGNAL_ROLES,
    cell_order,
    find_axes,
    find_role,
    find_strips,
    names_a_rate,
)
from bed_recording.options import SIGNALS, InputOptions
from bed_recording.recording import Recording
from bed_recording.signals import BLOCK_TYPES, Signal, chosen_signal, mat_of
from bed_recording.tables import headings
from bed_recording.tables.beats import beats_recording
from bed_recording.tables.cells import LISTS
from bed_recording.tables.layout import Kind, Layout, find_layout
from bed_recording.tables.numbers import is_number
from bed_recording.tables.people import for_each_person
from bed_recording.tables.reader import TableSource
from bed_recording.tables.source import Source
from bed_recording.tables.stream import Stream
from bed_recording.text import shown, words_of

_SLOWEST_BREATHING_HZ = 0.95


def table_recordings(source: Source) -> list[Recording]:
    return for_each_person(source, lambda part: find_layout(part, part.options), _recording)


def _recording(layout: Layout) -> Recording:
    path, options = layout.path, layout.source.options
    kind = chosen_signal(options) or _evident_signal(layout, options)
    if kind in ("breathing", "heart-rate", "beats") and _has_lists_in_cells(layout):
        raise InputError(f"{path}: a cell holds a list; give each value a row of its own")
    if kind == "beats":
        return beats_recording(layout)
    source = TableSource(layout, options, kind)
    _narrow(source, kind, options)
    signal = Signal(path, kind, source.names, options)
    if not source.clock:
        source.rate_hz = _rate_without_times(source, kind, options)
    if kind == "breathing" and not options.columns and names_a_rate(source.names[0]):
        raise InputError(
            f"{path}: {shown(source.names[0])} is headed as a rate, and --signal breathing takes "
            "a waveform; if it is one, name it with --columns"
        )
    stream = Stream(source, kind)
    if kind == "breathing" and stream.rate_hz < _SLOWEST_BREATHING_HZ:
        raise InputError(
            f"{path}: it has {stream.rate_hz:.3g} samples a second, and a breathing waveform needs "
            "at least 1; check --rate or --time-unit"
        )
    if source.clock and options.rate_hz and abs(stream.rate_hz / options.rate_hz - 1) > 0.02:
        source.notes.append(
            f"The time column gives {stream.rate_hz:.4g} Hz and was used; --time-column none "
            f"would use --rate {options.rate_hz:g}."
        )

    def blocks() -> Iterator[Block]:
        return signal.blocks(stream.samples(), stream.rate_hz, source.notes)

    return Recording(
        sensors=frozenset({BLOCK_TYPES[kind]}),
        blocks=blocks,
        to_epoch_s=stream.to_epoch_s,
        notes=source.notes,
    )


def _has_lists_in_cells(layout: Layout) -> bool:
    last = layout.source.head[-5:] if LISTS in layout.wrappings else []
    return any(re.search(r"^[^\[]*\w[^\[]*\[[^\]]*\d[, ]+\d", line[:2000]) for line in last)


def _evident_signal(layout: Layout, options: InputOptions) -> str:
    """Return the signal that the headings leave no doubt about."""
    names = list(options.columns) or [
        name
        for name, kind in zip(layout.names, layout.kinds, strict=True)
        if kind is Kind.NUMBER and not headings.is_time(name)
    ]
    # Breathing rates are per minute too, and a pulse may be a wave.
    vague = {"per", "bpm", "pulse", "puls", "pr", "hf", "fc"} & set(words_of(" ".join(names[:1])))
    if len(names) == 1 and find_role(names, "heart_rate") and not vague:
        return "heart-rate"
    if len(names) == 1 and any(find_role(names, role) for role in ("chest", "abdomen")):
        return "breathing"
    if len(names) == 1 and {"ecg", "ekg"} & set(words_of(names[0])) and find_role(names, "ecg"):
        return "beats"
    raise InputError(f"{layout.path}: say what it holds with --signal ({', '.join(SIGNALS)})")


def _narrow(source: TableSource, kind: str, options: InputOptions) -> None:
    """Keep the columns that a signal needs, where their headings tell which."""
    if options.columns:
        return
    if kind in ("breathing", "heart-rate"):
        _choose_one(source, kind)
        return
    if len(source.columns) < 2:
        return
    kinds, columns = source.layout.kinds, source.columns
    filled = [index for index in columns if kinds[index] is not Kind.EMPTY]
    if kind == "mat":
        # An empty column is a dead cell, unless the mat is whole without it.
        cells = mat_of(source.layout.path, options).cells
        while len(columns) > cells and kinds[columns[-1]] is Kind.EMPTY:
            columns.pop()
        source.columns = filled if len(filled) == cells else columns
        order = cell_order(source.names)
        if order != sorted(order):
            source.columns = [source.columns[index] for index in order]
            source.notes.append("The cells were put in the order of the numbers in their headings.")
        return
    if kind != "accelerometer" or len(columns) % 3:
        source.columns = filled or columns
    found = (find_axes if kind == "accelerometer" else find_strips)(source.names)
    source.columns = [source.columns[index] for index in found] or source.columns
    if any(source.names) and (kind == "strip" or len(source.columns) < len(columns)):
        source.note_choice(kind, [index for index in columns if index not in source.columns])


def _choose_one(source: TableSource, kind: str) -> None:
    """Keep the column that is headed as the signal, even if its first rows hold no numbers."""
    layout, columns = source.layout, source.columns
    filled = [index for index in columns if layout.kinds[index] is not Kind.EMPTY]
    worded = [
        index
        for index, column_kind in enumerate(layout.kinds)
        if column_kind is Kind.TEXT and any(map(is_number, layout.column(index)))
    ]
    headed = (
        [among[index] for index in find_role([layout.names[i] for i in among], role)]
        for among in (filled, columns, worded)
        for role in SIGNAL_ROLES[kind]
    )
    found = next((indices for indices in headed if len(indices) == 1), [])
    source.columns = found or filled or columns
    others = [index for index in columns if index not in source.columns]
    if any(source.names) and (others or not found):
        source.note_choice(kind, others)


def _rate_without_times(source: TableSource, kind: str, options: InputOptions) -> float:
    path = source.layout.path
    if options.rate_hz:
        return options.rate_hz
    if kind == "mat" and options.mat and not source.left_out:
        rate_hz = mat_of(path, options).rate_hz
        source.notes.append(f"There is no time column or --rate; the mat's {rate_hz:g} Hz is used.")
        return rate_hz
    raise InputError(f"{path}: no column is headed as a time; give --rate or --time-column")
