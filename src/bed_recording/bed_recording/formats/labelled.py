"""Lines of `label:value`, as sketches print them for Arduino's serial plotter and its like."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from bed_recording.signals import note
from bed_recording.tables.source import Source, batched
from bed_recording.text import listed

_STAMP = re.compile(
    r"\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.:]\d+)?)\]?(?: ->| >|[,;])?\s*"
)
_PAIR = re.compile(
    r'[\s,;|>{]*"?([^\W\d][\w .()/\[\]-]{0,40}?)"? ?[:=]\s*'
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|ovf|null)(?![\w.:])"
    r"(?: (?:[mk]?[gVsN]|bpm|%|°?C|k?Pa)(?=$|[\s,;|]))?[\s,;|}]*"
)
_LONGEST_LINE = 4000


def read(source: Source) -> Source | None:
    sample = source.first_filled(400)
    sample = sample[len(sample) // 2 :]
    parsed = [(stamp, pairs) for stamp, pairs in map(_parse, sample) if pairs]
    counts = Counter(label for _, pairs in parsed for label in pairs)
    # A setting above a table is printed once.
    labels = [label for label, count in counts.items() if count > 1]
    if len(parsed) <= len(sample) / 2 or not labels or source.options.signal == "hypnogram":
        return None
    order = [label for line in source.head for label in _parse(line)[1]]
    labels.sort(key=order.index)
    stamped = sum(bool(stamp) for stamp, _ in parsed) > len(parsed) / 2
    # A blank line in a single column would be a missing sample.
    filler = "" if stamped or labels[1:] else "#"

    def lines() -> Iterator[str]:
        """Yield a line for each line. A row ends where one of its labels comes again."""
        row: dict[str, str] = {}
        held, row_stamp, strays = 0, "", dict[str, None]()
        for line in source.lines():
            stamp, pairs = _parse(line)
            if row and (row.keys() & pairs.keys()):
                yield "\t".join([row_stamp] * stamped + [row.get(x, "nan") for x in labels])
                yield from [filler] * (held - 1)
                row, held = {}, 0
            known = {label: value for label, value in pairs.items() if label in labels}
            if (len(known) < len(pairs) or (not pairs and line.strip())) and len(strays) < 3:
                strays[line.strip()] = None
            row_stamp = row_stamp if row else stamp
            if row or known:
                row, held = row | known, held + 1
            else:
                yield filler
        if row:
            yield "\t".join([row_stamp] * stamped + [row.get(x, "nan") for x in labels])
        if strays:
            note(source.notes, f"Other text was left out, such as {listed(list(strays))}.")

    return replace(
        source,
        options=replace(source.options, decimal="point"),
        batches=lambda: batched(lines()),
        tabbed=True,
        names=("clock time",) * stamped + tuple(labels),
    )


def _parse(line: str) -> tuple[str, dict[str, str]]:
    """Return a line's stamp and its values by label; no values if it holds anything else."""
    stamp = _STAMP.match(line)
    place, pairs = stamp.end() if stamp else 0, {}
    while place < len(line) <= _LONGEST_LINE:
        if not (pair := _PAIR.match(line, place)):
            return "", {}
        pairs[pair[1].strip()], place = pair[2].replace("ovf", "nan"), pair.end()
    return stamp[1] if stamp else "", pairs
