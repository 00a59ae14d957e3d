"""Makes stamps increase, where a logger gave several samples one stamp or stamped on arrival."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times
from bed_recording.options import MAX_SPAN_S
from bed_recording.signals import note

# With more than this share of steps near zero, the stamps are not the times of sampling.
_CROWDED_SHARE = 0.02
# Crowded samples are spread evenly between stamps this far apart, which averages jitter away.
_ANCHOR_S = 5.0
# A step back up to this is jitter or a repeated row; a longer one is another recording.
_STEP_BACK_S = 2.0
_MENDING_ORDER = "sort the rows, split the file there, or tell people apart with --split-by"
_MEASURED_AGAIN = 2000
_MOST_HELD_VALUES = 20_000_000


@dataclass
class Piece:
    lines: NDArray[np.int64]
    times_s: Times
    values: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.lines[rows], self.times_s[rows], self.values[rows])

    @classmethod
    def join(cls, pieces: list[Self]) -> Self:
        return cls(
            np.concatenate([piece.lines for piece in pieces]),
            np.concatenate([piece.times_s for piece in pieces]),
            np.concatenate([piece.values for piece in pieces]),
        )


@dataclass(frozen=True)
class Spacing:
    """`period_s` is the time between samples, and `tick_s` a long step that is still no gap."""

    period_s: float
    tick_s: float
    crowded: bool

    @property
    def gap_s(self) -> float:
        return 1.5 * self.tick_s + 0.1

    @classmethod
    def of(cls, times_s: Times) -> Self | None:
        """Measure the first stamps of a table. Return None if they do not advance."""
        steps_s = np.diff(np.maximum.accumulate(times_s))
        if not steps_s.any():
            return None
        rising_s = steps_s[steps_s > 0]
        # Of the time that passes outside the few longest steps, half is in steps at least so long.
        usual_s = np.sort(rising_s)[: max(1, int(0.99 * len(rising_s)) - (len(rising_s) > 2))]
        weighty_s = usual_s[np.cumsum(usual_s).searchsorted(usual_s.sum() / 2)]
        burst_s = steps_s[steps_s <= 3 * weighty_s].mean()
        crowded = np.mean(steps_s < 0.2 * burst_s) > _CROWDED_SHARE and len(steps_s) > 10
        # A few stamps that lag far behind are a fault of the column, and no burst.
        crowded &= np.mean(times_s < np.maximum.accumulate(times_s) - 5 * burst_s) < 0.25
        if not crowded:
            middle_s = float(np.median(rising_s))
            even_s = rising_s[np.abs(rising_s - middle_s) < 0.9 * middle_s]
            return cls(float(even_s.mean()) if len(even_s) else middle_s, middle_s, False)
        tick_s = float(np.percentile(usual_s[usual_s >= burst_s / 2], 90))
        # The first and last runs of equal stamps are only parts of runs.
        rises = np.flatnonzero(steps_s >= tick_s / 2)
        whole_s = steps_s[rises[0] + 1 : rises[-1] + 1] if len(rises) > 1 else steps_s
        return cls(float(np.where(whole_s > 3 * tick_s, tick_s, whole_s).mean()), tick_s, True)


def checked(path: Path, pieces: Iterable[Piece], slack_s: float = 0.0) -> Iterator[Piece]:
    """Refuse times that go back, or that lie too far apart to be of one recording."""
    first_s, latest_s = None, -np.inf
    for piece in pieces:
        first_s = piece.times_s[0] if first_s is None else first_s
        reached_s = np.maximum.accumulate(np.maximum(piece.times_s, latest_s))
        back_s = reached_s - piece.times_s
        if len(wrong := np.flatnonzero(back_s > _STEP_BACK_S + slack_s)):
            size_s = back_s[wrong[0]]
            mend = "give --timezone if summer time ended" if 3000 < size_s <= 3600 else ""
            raise InputError(
                f"{path}, line {piece.lines[wrong[0]]}: the time goes back by {size_s:g} s; "
                f"{mend or _MENDING_ORDER}"
            )
        if len(wrong := np.flatnonzero(piece.times_s - first_s > MAX_SPAN_S)):
            raise InputError(
                f"{path}, line {piece.lines[wrong[0]]}: the time is more than the limit of "
                f"{MAX_SPAN_S / 86400:g} days after the first; check it and --time-unit"
            )
        latest_s = reached_s[-1]
        yield piece


def without_repeats(path: Path, pieces: Iterable[Piece], notes: list[str]) -> Iterator[Piece]:
    latest_s, rows, dropped, first_line = -np.inf, 0, 0, 0
    for piece in pieces:
        rows += len(piece)
        reached_s = np.maximum.accumulate(np.concatenate([[latest_s], piece.times_s]))
        new, latest_s = piece.times_s > reached_s[:-1], reached_s[-1]
        if not new.all():
            first_line = first_line or int(piece.lines[~new][0])
            dropped += int((~new).sum())
            piece = piece[new]
        if len(piece):
            yield piece
    if dropped > max(10, rows / 4):
        raise InputError(
            f"{path}, line {first_line}: this and {dropped - 1} more rows are no later than one "
            "before them; check the time column, or give --time-column none and --rate"
        )
    if dropped:
        note(
            notes,
            f"Rows left out as no later than the row before: {dropped}, "
            f"the first being line {first_line}.",
        )


def evenly(
    path: Path, pieces: Iterable[Piece], spacing: Spacing, notes: list[str]
) -> Iterator[Piece]:
    """Pass rows on as they are until their stamps get crowded, as times do that lose digits."""
    pieces = iter(pieces)
    for piece in pieces:
        if not spacing.crowded and np.sum(np.diff(piece.times_s) == 0) > _CROWDED_SHARE * len(
            piece
        ):
            # Of the last rows, since the stamps may only begin to repeat among these.
            later = Spacing.of(piece.times_s[-_MEASURED_AGAIN:])
            spacing = later if later and later.crowded else spacing
        if spacing.crowded:
            note(notes, "Samples share stamps or come in bursts, and were spaced evenly.")
            yield from _spread(path, chain([piece], pieces), spacing)
        else:
            yield piece


def _spread(path: Path, pieces: Iterable[Piece], spacing: Spacing) -> Iterator[Piece]:
    """Space the rows evenly between a few of their stamps, keeping the gaps."""
    held: Piece | None = None
    anchored = False
    for piece in pieces:
        piece = Piece.join([held, piece] if held else [piece])
        piece.times_s = np.maximum.accumulate(piece.times_s)
        start = 0
        for stop in (np.flatnonzero(np.diff(piece.times_s) > spacing.gap_s) + 1).tolist():
            yield _evened(piece[start:stop], spacing, anchored)
            start, anchored = stop, False
        held = piece[start:]
        if len(anchors := _anchors(held.times_s, spacing)):
            yield _evened(held, spacing, anchored)[: anchors[-1]]
            held, anchored = held[anchors[-1] :], True
        if held.values.size + len(held) > _MOST_HELD_VALUES:
            raise InputError(f"{path}, line {held.lines[0]}: the time stands still from here on")
    if held:
        yield _evened(held, spacing, anchored)


def _anchors(times_s: Times, spacing: Spacing) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(np.floor(times_s / max(_ANCHOR_S, spacing.tick_s)))) + 1


def _evened(stretch: Piece, spacing: Spacing, anchored: bool) -> Piece:
    stamps_s, count = stretch.times_s, len(stretch)
    rows = _anchors(stamps_s, spacing)
    first_s, end_s = stamps_s[0], stamps_s[0] + count * spacing.period_s
    if len(rows):
        end_s = stamps_s[rows[-1]] + (count - rows[-1]) * spacing.period_s
        if not anchored:  # the stretch may start late in its first tick
            late_s = stamps_s[rows[0]] - rows[0] * spacing.period_s
            first_s = np.clip(late_s, first_s, first_s + spacing.tick_s)
    end_s = np.clip(end_s, stamps_s[-1] + spacing.period_s / 2, stamps_s[-1] + spacing.tick_s)
    times_s = np.interp(np.arange(count), [0, *rows, count], [first_s, *stamps_s[rows], end_s])
    return Piece(stretch.lines, np.round(times_s, 6), stretch.values)
