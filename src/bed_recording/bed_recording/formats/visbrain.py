"""Visbrain's hypnograms, which give the end of each run of a stage."""

import re

from bed_common.errors import InputError
from bed_recording.hypnograms.scoring import MAX_ENTRIES, Entry, Scoring, found, score
from bed_recording.tables.source import Source
from bed_recording.text import shown

_RUN = re.compile(r'"?([^\t,;"]+?)"?[\t,; ]+"?(\d{1,9}(?:[.,]\d*)?)[\s,;"]*')


def read(source: Source) -> Scoring | None:
    if not any(re.match(r"\W*\*Duration_sec", line) for line in source.first_filled(8)):
        return None
    entries: list[Entry] = []
    start_s, begun = 0.0, False
    for number, line in enumerate(source.lines(), 1):
        begun |= "*Duration_sec" in line
        if not begun or not line.strip(' \t,;"') or line.lstrip(' "').startswith(("*", "#")):
            continue
        run = _RUN.fullmatch(" ".join(line[:200].split()))
        if not run or (end_s := float(run[2].replace(",", "."))) < start_s:
            raise InputError(
                f"{source.path}, line {number}: {shown(line)} is no stage with a later end"
            )
        if len(entries) == MAX_ENTRIES:
            raise InputError(f"{source.path}: it has more than the limit of {MAX_ENTRIES} stages")
        if end_s > start_s:
            entries.append(Entry(start_s, end_s - start_s, run[1]))
        start_s = end_s
    return found(source.path, score(source.path, entries, source.options, source.notes))
