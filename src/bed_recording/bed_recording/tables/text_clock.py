"""Turns a column of dates or times of day into seconds."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.samples import Times
from bed_recording.options import InputOptions
from bed_recording.signals import note
from bed_recording.tables import headings
from bed_recording.tables.cells import split_rows
from bed_recording.tables.dates import (
    DAY_S,
    DOTTED,
    Moment,
    possible_orders,
    readings,
    split_moment,
)
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.numbers import MISSING, tidy
from bed_recording.text import shown, words_of

# No change of the clock is smaller, so only longer steps are examined.
_LEAST_JUMP_S = 900
_UNDATED_DAYS = 7


class TextClock:
    """Dates, times of day, or a column of each. They count from the first, unless elapsed."""

    def __init__(
        self,
        layout: Layout,
        indices: Sequence[int],
        options: InputOptions,
        signal: str | None,
        notes: list[str],
    ) -> None:
        heading = layout.names[indices[-1]]
        self._layout, self._indices = layout, indices
        self._zone = UTC if headings.is_utc(heading) else options.zone()
        self._dotted = _holds_dotted_clocks(layout, indices[-1])
        cells = self._joined([[row[index] for row in layout.sample] for index in indices])
        first = next(filter(None, map(split_moment, cells)), None)
        if first is None:
            raise InputError(f"{layout.path}, {layout.called(indices[0])}: it holds no times")
        self._dated, self._local = bool(first.day), first.offset_s is None
        self._order, known = self._date_order(first, options, notes)
        self._scale = 1.0 if self._dated else clock_scale(layout, indices[-1], options, signal)
        elapsed = first.elapsed or self._scale < 1 or first.clock_s < 60
        elapsed |= headings.is_elapsed(heading)
        self.relative = elapsed and not self._dated
        self._zero_day = self._day(first, layout.first_line)
        # MNE and pandas date undated times from the Unix epoch, as does a clock that was never set.
        undated = self._dated and abs(self._zero_day) <= _UNDATED_DAYS
        if undated:
            self.relative, self._zero_day, self._zone = True, 0, UTC
            note(notes, "The dates of 1970 were read as times from the start of the recording.")
        self._zero_s = 0.0 if self.relative else first.clock_s - (first.offset_s or 0.0)
        self.start_clock_s = None if self.relative or not self._local else first.clock_s
        self.start_epoch_s: float | None = None
        if self._dated and known and not undated:
            self.start_epoch_s = self._zero_day * DAY_S + self._zero_s - self._utc_offset_s(0.0, 0)
        self.restart()

    def restart(self) -> None:
        """Prepare to read the column from its top."""
        self._last_s, self._shift_s = math.nan, 0.0

    def seconds(self, columns: list[list[str]], lines: Sequence[int]) -> Times:
        texts = self._joined(columns)
        # Only the first stamp of each minute is parsed.
        within_s, firsts = _seconds_in_minutes(texts)
        minutes_s = [self._one(texts[row], lines[row]) - within_s[row] for row in firsts]
        times_s = np.repeat(minutes_s, np.diff(firsts, append=len(texts))) + within_s
        known = np.flatnonzero(~np.isnan(times_s))
        if len(known):
            stated_s = times_s[known]
            steps_s = np.diff(stated_s, prepend=self._last_s)
            shifts_s = np.zeros(len(known))
            for index in np.flatnonzero(np.abs(steps_s) > _LEAST_JUMP_S):
                shifts_s[index] = self._jump_s(stated_s[index] - steps_s[index], stated_s[index])
            shifts_s = self._shift_s + np.cumsum(shifts_s)
            self._last_s, self._shift_s = stated_s[-1], shifts_s[-1]
            times_s[known] += shifts_s
        return np.round(times_s, 6)

    def _joined(self, columns: list[list[str]]) -> list[str]:
        if self._dotted:
            columns = [*columns[:-1], [text.replace(".", ":", 2) for text in columns[-1]]]
        return columns[0] if len(columns) == 1 else list(map(" ".join, zip(*columns, strict=True)))

    def _one(self, text: str, line: int) -> float:
        moment = split_moment(text := tidy(text))
        if moment is None and any(part in MISSING for part in text.lower().split() or [""]):
            return math.nan
        if moment is None or bool(moment.day) != self._dated:
            raise self._error(line, f"{shown(text)} is not a time like the others")
        if (moment.offset_s is None) != self._local:
            raise self._error(line, "some times name their zone and some do not")
        days = self._day(moment, line) - self._zero_day
        return days * DAY_S + self._scale * moment.clock_s - (moment.offset_s or 0.0) - self._zero_s

    def _day(self, moment: Moment, line: int) -> int:
        if not moment.day:
            return 0
        means = readings(moment.day)
        day = means.get("", means.get(self._order))
        if day is None:
            cause = f"{shown(moment.day)} is no date in the order {self._order}; see --date-order"
            raise self._error(line, cause)
        return day

    def _jump_s(self, before_s: float, after_s: float) -> float:
        """Return what undoes midnight, or a change to or from summer time, between two stamps."""
        if not self._dated:
            step_s = after_s - before_s
            if self.relative and before_s < 3600 and step_s < -3000:  # minutes and seconds alone
                return 3600.0
            return DAY_S if step_s < -DAY_S / 2 else 0.0
        # In the hour that comes twice, the stamp before the step back is of its first pass.
        return self._utc_offset_s(before_s, 0) - self._utc_offset_s(after_s, after_s < before_s)

    def _utc_offset_s(self, time_s: float, fold: int) -> float:
        if not self._local:
            return 0.0
        clock_s = self._zero_day * DAY_S + self._zero_s + time_s
        local = datetime.fromtimestamp(clock_s, UTC).replace(tzinfo=self._zone, fold=int(fold))
        return round(clock_s - local.timestamp())

    def _date_order(
        self, first: Moment, options: InputOptions, notes: list[str]
    ) -> tuple[str, bool]:
        """Return the order, and whether it gives the true date and not only true steps."""
        if options.date_order or not first.day:
            return options.date_order, True
        days: set[str] = set()
        orders = possible_orders(self._days(days))
        if len(orders) > 1:
            choice = f"{shown(first.day)} can be read in more than one order; give --date-order "
            choice += " or ".join(orders)
            if len(days) > 1:
                raise self._error(self._layout.first_line, choice)
            notes.append(f"The date is left unknown: {choice}.")
        return orders[0], len(orders) == 1

    def _days(self, seen: set[str]) -> Iterator[str]:
        """Yield the column's dates as they change, without parsing every row."""
        day, index = "\n", self._indices[0]
        for number, lines in self._layout.batches():
            for line in lines:
                if day not in line:
                    ((_, cells),) = split_rows([line], number, self._layout.separator)
                    moment = split_moment(tidy(cells[index])) if index < len(cells) else None
                    if moment and moment.day:
                        seen.add(day := moment.day)
                        yield day

    def _error(self, line: int, cause: str) -> InputError:
        column = self._layout.called(self._indices[-1])
        return InputError(f"{self._layout.path}, line {line}, {column}: {cause}")


def _seconds_in_minutes(texts: list[str]) -> tuple[Times, NDArray[np.intp]]:
    """Return each stamp's seconds, and the rows at which anything else in the stamp changes.

    A stamp whose seconds do not stand where those of the last one do gets 0.
    """
    found = re.search(r"(?<=\d:\d\d:)[0-5]\d", texts[-1] if texts else "", re.ASCII)
    if not found:
        return np.zeros(len(texts)), np.arange(len(texts))
    at, stamps = found.start(), np.array(texts, dtype=f"U{max(map(len, texts)) + 1}")
    codes = stamps.view(np.int32).reshape(len(texts), -1)
    digits = codes[:, at:] - ord("0")
    taken = (digits >= 0) & (digits <= 9)
    taken[:, 0] &= (digits[:, 0] < 6) & taken[:, 1]
    taken[:, 0] &= (codes[:, at - 1] == ord(":")) & (codes[:, at - 4] == ord(":"))
    taken[:, 2] = np.isin(codes[:, at + 2], [ord(mark) for mark in ".,:"])
    taken = np.logical_and.accumulate(taken, axis=1)
    weights_s = np.concatenate([[10, 1, 0], 10.0 ** -np.arange(1, digits.shape[1] - 2)])
    within_s = (digits * taken) @ weights_s
    codes[:, at:][taken] = 0
    return within_s, np.flatnonzero(np.concatenate([[True], stamps[1:] != stamps[:-1]]))


def _holds_dotted_clocks(layout: Layout, index: int) -> bool:
    """Tell 22.10.05 as a time of day from the date that is written the same."""
    found = [DOTTED.fullmatch(cell) for cell in layout.column(index) if cell[0].isdigit()]
    stamps = [match for match in found if match]
    if len(stamps) < len(found):
        return False
    return len({match[2] for match in stamps}) > 2 or not all(readings(m[0]) for m in stamps)


def clock_scale(layout: Layout, index: int, options: InputOptions, signal: str | None) -> float:
    """Return 1/60 if a column's 12:30 is minutes and seconds, or else 1."""
    cells = [cell for cell in layout.column(index) if split_moment(cell)]
    if not cells or not all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        return 1.0
    firsts, lasts = zip(*(map(int, cell.split(":")) for cell in cells), strict=True)
    words = words_of(layout.names[index])
    if options.time_unit in ("s", "min"):
        seconds = options.time_unit == "s"
    elif "hh" in words or "ss" in words:
        seconds = "hh" not in words
    elif max(firsts) > 24 or (signal == "hypnogram" and not firsts[0] and set(lasts) == {0, 30}):
        seconds = True
    elif signal in ("hypnogram", "heart-rate") and firsts[0]:
        seconds = False
    else:
        raise InputError(
            f"{layout.path}, {layout.called(index)}: {shown(cells[-1])} may end in minutes or in "
            "seconds; give --time-unit min or s"
        )
    return 1 / 60 if seconds else 1.0


def with_its_date(layout: Layout, index: int) -> list[int]:
    """Return a column of moments, with the other half if dates and times are kept apart."""

    def has(column: int) -> tuple[bool, bool]:
        if _holds_dotted_clocks(layout, column):
            return False, True
        cell = next((cell for cell in layout.column(column) if split_moment(cell)), "")
        moment = split_moment(cell)
        return bool(moment and moment.day), bool(moment and moment.day != cell)

    moments = [column for column, kind in enumerate(layout.kinds) if kind is Kind.MOMENT]
    dates = [column for column in moments if has(column) == (True, False)]
    clocks = [column for column in moments if has(column) == (False, True)]
    if index in dates and clocks:
        return [index, clocks[0]]
    return [dates[0], index] if index in clocks and dates else [index]
