"""Tables whose first row holds the start, as Empatica and recorders of intervals write them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from bed_recording.options import SECONDS_PER
from bed_recording.tables.number_clock import epoch_unit
from bed_recording.tables.source import Source

_NUMBER = re.compile(r"\d{1,19}(\.\d*)?")
# Empatica's second row is the rate.
_RATE = re.compile(r"(1|4|32|64)\.0+")


def read(source: Source) -> Source | None:
    options, lines = source.options, source.first_filled(3)
    rows = [[cell.strip(' "') for cell in re.split("[,;\t]", line)] for line in lines]
    if len(rows) < 3 or (start_s := _start_s(rows[0][0], source)) is None:
        return None
    if not all(re.fullmatch(r"-?\d{1,7}(\.\d*)?", row[0]) for row in rows[1:]):
        return None
    names: tuple[str, ...] = ("",) * len(rows[1])
    if [cell.upper() for cell in rows[0][1:]] == ["IBI"]:
        skipped, names = 1, ("time (s)", "IBI (s)")
        options = replace(options, signal=options.signal or "beats")
    elif options.signal == "beats" and len(rows[0]) == len(rows[1]) == 1:
        skipped = 1
    elif len(set(rows[0])) == len(set(rows[1])) == 1 and _RATE.fullmatch(rows[1][0]):
        skipped, options = 2, replace(options, rate_hz=options.rate_hz or float(rows[1][0]))
        source.notes.append("The first two rows were read as the start and the rate.")
    else:
        return None
    above = source.head.index(lines[skipped - 1]) + 1

    def batches() -> Iterator[list[str]]:
        left = above
        for batch in source.batches():
            yield [""] * min(left, len(batch)) + batch[left:]
            left = max(0, left - len(batch))

    return replace(source, options=options, batches=batches, names=names, start_epoch_s=start_s)


def _start_s(cell: str, source: Source) -> float | None:
    if _NUMBER.fullmatch(cell):
        return float(cell) * SECONDS_PER[unit] if (unit := epoch_unit(float(cell))) else None
    try:
        start = datetime.fromisoformat(cell if ":" in cell else "")
        return start.replace(tzinfo=start.tzinfo or source.options.zone()).timestamp()
    except (ValueError, OverflowError):
        return None
