"""A table's rows as samples: in order, evenly spaced where they should be, and dated."""

from collections.abc import Iterator

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Times, Values
from bed_recording.options import RATE_RANGE_HZ
from bed_recording.signals import HEART_RATE_RANGE, refuse_waveform_as_rates
from bed_recording.tables.reader import TableSource
from bed_recording.tables.spacing import Piece, Spacing, checked, evenly, without_repeats

_UNEVEN = ("heart-rate", "beats")
# The spacing is measured on a fixed count of rows, so that it does not depend on their form.
_MEASURED_ROWS = 30_000
_MEASURED_VALUES = 400_000
# float32 keeps whole counts up to here; a load cell's 24 bits and more need their offset removed.
_EXACT_IN_FLOAT32 = 2.0**24
_OFFSET_ROWS = 9
_FEWEST_ALTERNATING = 30


class Stream:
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
        self._zero_s = 0.0
        if (clock := source.clock) and not clock.relative:
            if self._whole is not None:
                self._zero_s = min(0.0, float(start.times_s[0]))  # a table with the newest first
            elif self._evened and self._evened.crowded and start.times_s[0] == 0:
                self._zero_s = float(next(self.samples())[0][0])
        start_s = source.start_epoch_s()
        self.to_epoch_s = None if start_s is None else start_s + self._zero_s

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
        if self._kind == "heart-rate":
            rates, (low, high) = whole.values[:, 0], HEART_RATE_RANGE
            refuse_waveform_as_rates(self._path, self._source.names[0], whole.times_s, rates)
            if self._source.layout.source.options.split_by.lower() != "none" and _alternate(rates):
                raise InputError(
                    f"{self._path}: its rates alternate like those of two people; name the column "
                    "that tells them apart with --split-by, or give --split-by none"
                )
            if not ((rates >= low) & (rates <= high)).any():
                raise InputError(
                    f"{self._path}: no value is a heart rate from {low:g} to {high:g}; intervals "
                    "between beats take --signal beats"
                )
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


def _alternate(rates: Times) -> bool:
    rates = rates[(rates >= HEART_RATE_RANGE[0]) & (rates <= HEART_RATE_RANGE[1])]
    if len(rates) < _FEWEST_ALTERNATING:
        return False
    next_, second = (np.median(np.abs(rates[lag:] - rates[:-lag])) for lag in (1, 2))
    return bool(next_ > 3 * (second + 1))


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
