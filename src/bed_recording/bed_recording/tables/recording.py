"""A table as a recording of one signal."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Block, Times, Values
from bed_recording.labels import BREATHING_ROLES, cell_order, find_axes, find_role, find_strips
from bed_recording.options import RATE_RANGE_HZ, SIGNALS, InputOptions
from bed_recording.recording import Recording
from bed_recording.signals import BLOCK_TYPES, HEART_RATE_RANGE, Signal, chosen_signal, mat_of
from bed_recording.tables import headings
from bed_recording.tables.layout import Kind, Layout, find_layout
from bed_recording.tables.reader import TableSource
from bed_recording.tables.spacing import Piece, Spacing, checked, evenly, without_repeats
from bed_recording.text import listed, words_of

_UNEVEN = ("heart-rate", "beats")
_ROLES = {"breathing": BREATHING_ROLES, "heart-rate": ("heart_rate",)}
# The spacing is measured on a fixed count of rows, so that it does not depend on their form.
_MEASURED_ROWS = 30_000
_MEASURED_VALUES = 400_000
_SLOWEST_BREATHING_HZ = 0.95
_SHORTEST_BEAT_S = 0.2
# float32 keeps whole counts up to here; a load cell's 24 bits and more need their offset removed.
_EXACT_IN_FLOAT32 = 2.0**24
_OFFSET_ROWS = 9


def table_recording(path: Path, options: InputOptions) -> Recording:
    layout = find_layout(path, options)
    kind = chosen_signal(options) or _evident_signal(layout, options)
    source = TableSource(layout, options, kind)
    _narrow(source, kind, options)
    signal = Signal(path, kind, source.names, options)
    if not source.clock:
        source.rate_hz = _rate_without_times(source, kind, options)
    stream = _Stream(source, kind)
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


class _Stream:
    """The rows that hold a value, with times that increase."""

    def __init__(self, source: TableSource, kind: str) -> None:
        self._source, self._kind, self._path = source, kind, source.layout.path
        self._whole = self._uneven_rows() if kind in _UNEVEN else None
        start = self._start()
        self._spacing = Spacing.of(start.times_s) if source.clock else None
        if source.clock and not self._spacing and len(start) > 1:
            raise InputError(
                f"{self._path}, line {start.lines[0]}: the time does not advance from here; save "
                "it with all its digits, or give --time-column none and --rate"
            )
        self.rate_hz = self._rate_hz(start)
        # Heart rates are uneven by nature, and only spaced where their stamps lack the seconds.
        shared = np.sum(np.diff(start.times_s) == 0) > len(start) / 4
        uneven = kind == "beats" or (kind == "heart-rate" and not shared)
        self._evened = None if uneven else self._spacing
        self._offsets = _offsets(start) if kind in ("strip", "breathing") else None
        self._zero_s, self.to_epoch_s = 0.0, None
        if (clock := source.clock) and not clock.relative:
            if self._whole is not None:
                self._zero_s = min(0.0, float(start.times_s[0]))  # a table with the newest first
            elif self._evened and self._evened.crowded and start.times_s[0] == 0:
                self._zero_s = float(next(self.samples())[0][0])
            if clock.start_epoch_s is not None:
                self.to_epoch_s = clock.start_epoch_s + self._zero_s

    def samples(self) -> Iterator[tuple[Times, Values]]:
        spacing, notes = self._evened, self._source.notes
        slack_s = spacing.tick_s if spacing and spacing.crowded else 0.0
        pieces = checked(self._path, self._rows(), slack_s)
        if spacing:
            pieces = evenly(self._path, pieces, spacing, notes)
        for piece in without_repeats(self._path, filter(len, pieces), notes):
            values = piece.values if self._offsets is None else piece.values - self._offsets
            with np.errstate(over="ignore"):
                narrow = values.astype(np.float32)
            narrow[np.isinf(narrow)] = np.nan
            times_s = np.round(piece.times_s - self._zero_s, 6) if self._zero_s else piece.times_s
            yield times_s, narrow

    def _rows(self) -> Iterator[Piece]:
        return self._source.pieces() if self._whole is None else iter([self._whole])

    def _start(self) -> Piece:
        """Return the first rows, up to some that hold a value."""
        pieces: list[Piece] = []
        rows = min(_MEASURED_ROWS, _MEASURED_VALUES // (len(self._source.columns) + 1))
        for piece in self._rows():
            if self._kind == "beats" or not np.isnan(piece.values).all():
                pieces.append(piece)
            if sum(map(len, pieces)) >= rows:
                break
        if not pieces:
            raise InputError(f"{self._path}: its columns hold no values")
        start = Piece.join(pieces)
        first = 0 if self._kind == "beats" else int(np.isnan(start.values).all(axis=1).argmin())
        start = start[: first + rows]
        return next(checked(self._path, [start], slack_s=60.0))

    def _uneven_rows(self) -> Piece:
        whole = self._source.whole()
        if self._kind == "beats" and not (whole.times_s % 1).any() and _repeat_often(whole.times_s):
            raise InputError(
                f"{self._path}: its times are whole seconds, too coarse for heart beats"
            )
        whole = _in_order(whole, self._source.notes)
        steps_s = np.diff(whole.times_s)
        if self._kind == "beats" and len(steps_s) and np.median(steps_s) < _SHORTEST_BEAT_S:
            raise InputError(
                f"{self._path}: its times are too close together to be those of heart beats; "
                "--signal beats takes the time of each beat, not intervals or a waveform"
            )
        low, high = HEART_RATE_RANGE
        if (
            self._kind == "heart-rate"
            and not ((whole.values >= low) & (whole.values <= high)).any()
        ):
            raise InputError(f"{self._path}: no value is a heart rate from {low:g} to {high:g}")
        return whole

    def _rate_hz(self, start: Piece) -> float:
        rate_hz = 1 / self._spacing.period_s if self._spacing else self._source.rate_hz or 1.0
        # A slow signal in a table of fast ones has a value only in every so many rows.
        filled = np.flatnonzero(~np.isnan(start.values).all(axis=1))
        if len(filled) > 2:
            rate_hz /= float(np.median(np.diff(filled)))
        if rate_hz > RATE_RANGE_HZ[1]:
            raise InputError(
                f"{self._path}: its times give {rate_hz:.3g} samples a second; check --time-unit"
            )
        return float(f"{rate_hz:.6g}") if self._spacing else rate_hz


def _repeat_often(times_s: Times) -> bool:
    return bool(np.sum(np.diff(times_s) == 0) > len(times_s) / 50)


def _in_order(rows: Piece, notes: list[str]) -> Piece:
    """Mend rows that run newest first, were sent twice, or are a few out of place."""
    steps_s = np.diff(rows.times_s)
    if len(rows) > 2 and (steps_s <= 0).all() and steps_s.any():
        return rows[::-1]
    behind = rows.times_s < np.maximum.accumulate(rows.times_s)
    if not behind.any():
        return rows
    cells = np.nan_to_num(np.column_stack([rows.times_s, rows.values]))
    kept = ~behind
    kept[np.unique(cells, axis=0, return_index=True)[1]] = True
    kept[-1] &= not behind[-1]  # it may have been cut off in its time
    if (behind & kept).sum() > len(rows) / 100:
        return rows
    notes.append(
        f"Rows out of order were sorted or, if repeats, left out, the first being line "
        f"{rows.lines[behind][0]}."
    )
    return rows[kept][np.argsort(rows.times_s[kept], kind="stable")]


def _offsets(start: Piece) -> Times | None:
    """Return what to take off each column so that float32 keeps its small changes."""
    known = (column[~np.isnan(column)][:_OFFSET_ROWS] for column in start.values.T)
    firsts = np.array([np.sort(column)[len(column) // 2] if len(column) else 0 for column in known])
    large = np.abs(firsts) > _EXACT_IN_FLOAT32
    return np.where(large, firsts, 0.0) if large.any() else None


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
    raise InputError(f"{layout.path}: say what it holds with --signal ({', '.join(SIGNALS)})")


def _narrow(source: TableSource, kind: str, options: InputOptions) -> None:
    """Keep the columns that a signal needs, where their headings tell which."""
    if kind == "beats":
        source.columns = []
    if options.columns or len(source.columns) < 2:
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
    if kind == "accelerometer":
        found = find_axes(source.names)
    elif kind == "strip":
        found = find_strips(source.names)
    else:
        roles = (find_role(source.names, role) for role in _ROLES[kind])
        found = next((indices for indices in roles if len(indices) == 1), [])
    source.columns = [source.columns[index] for index in found] or source.columns
    if any(source.names) and (kind == "strip" or len(source.columns) < len(columns)):
        source.notes.append(f"Read as {kind}: {listed(source.names)}.")


def _rate_without_times(source: TableSource, kind: str, options: InputOptions) -> float:
    path = source.layout.path
    if kind == "beats":
        raise InputError(f"{path}: say which column holds the beats' times with --columns")
    if options.rate_hz:
        return options.rate_hz
    if kind == "mat" and options.mat and not source.notes:
        rate_hz = mat_of(path, options).rate_hz
        source.notes.append(f"There is no time column or --rate; the mat's {rate_hz:g} Hz is used.")
        return rate_hz
    raise InputError(f"{path}: no column is headed as a time; give --rate or --time-column")
