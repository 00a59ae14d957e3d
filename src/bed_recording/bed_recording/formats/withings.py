"""Withings' raw exports, whose rows hold a start, a list of durations and a list of values."""

import re
from dataclasses import replace
from datetime import datetime

from bed_common.errors import InputError, refusing
from bed_recording.tables.cells import split_rows
from bed_recording.tables.numbers import tidy
from bed_recording.tables.reader import MAX_VALUES_IN_MEMORY
from bed_recording.tables.source import Source, batched
from bed_recording.text import words_of

_HEADINGS = ("start", "duration", "value")
_NO_ROW = "it is not a start with two lists of one length"
_MALFORMED = (ValueError, IndexError, OverflowError)


def read(source: Source) -> Source | None:
    first = source.first_filled(20)
    heading = next((x for x in first if {*_HEADINGS} <= {*words_of(x)} and len(x) < 200), "")
    separator = max(",;\t", key=heading.count)
    names = [tidy(name).lower() for name in heading.split(separator)]
    if not ({*_HEADINGS} <= {*names} and any(re.search(r"\[ ?\d", line) for line in first)):
        return None
    samples: list[tuple[float, float]] = []
    for number, line in enumerate(source.lines(), 1):
        if not re.search(r"\[ ?\d", line):  # a title, a heading, or a row without values
            continue
        with refusing(f"{source.path}, line {number}: {_NO_ROW}", *_MALFORMED):
            ((_, cells),) = split_rows([line], number, separator)
            text, *lists = (tidy(cells[names.index(name)]) for name in _HEADINGS)
            start = datetime.fromisoformat(text)
            time_s = start.replace(tzinfo=start.tzinfo or source.options.zone()).timestamp()
            for duration, value in zip(*(x.strip("[]").split(",") for x in lists), strict=True):
                samples.append((time_s, float(value)))
                time_s += float(duration)
        if 2 * len(samples) > MAX_VALUES_IN_MEMORY:
            raise InputError(f"{source.path}: it has more than {MAX_VALUES_IN_MEMORY} values")
    samples.sort()  # the rows come in no order
    return replace(
        source,
        options=replace(source.options, decimal="point"),
        batches=lambda: batched(f"{time_s:.3f}\t{value}" for time_s, value in samples),
        tabbed=True,
        names=("start time (s)", "value"),
    )
