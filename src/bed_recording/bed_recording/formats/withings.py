"""Withings' raw exports, whose rows hold a start, a list of durations and a list of values."""

import re
from dataclasses import replace
from datetime import datetime

from bed_common.errors import InputError
from bed_recording.tables.reader import MAX_VALUES_IN_MEMORY
from bed_recording.tables.source import Source, batched
from bed_recording.text import words_of

_ROW = re.compile(r'"?([^,;\t"]+)[,;\t" ]+\[([^\]]*)\][,;\t" ]+\[([^\]]*)\][,;\t" ]*')


def read(source: Source) -> Source | None:
    first = source.first_filled(2)
    if words_of(first[0]) != ("start", "duration", "value") or "[" not in first[-1]:
        return None
    samples: list[tuple[float, float]] = []
    for number, line in enumerate(source.lines(), 1):
        if not line.strip(' ,;\t"') or line == first[0]:
            continue
        try:
            if not (row := _ROW.fullmatch(line)):
                raise ValueError
            start = datetime.fromisoformat(row[1].strip())
            time_s = start.replace(tzinfo=start.tzinfo or source.options.zone()).timestamp()
            for duration, value in zip(
                *(re.split("[,;]", x) for x in row.group(2, 3)), strict=True
            ):
                samples.append((time_s, float(value)))
                time_s += float(duration)
        except (ValueError, OverflowError):
            raise InputError(
                f"{source.path}, line {number}: it is not a start with two lists of one length"
            ) from None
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
