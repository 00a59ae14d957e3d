"""Hypnograms as text: a stage per line, or rows with a time, with or without events among them."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_recording.hypnograms.names import (
    is_code,
    is_vague,
    key_of,
    means_no_stage,
    named_stage,
    parse_codes,
)
from bed_recording.hypnograms.rows import Reading
from bed_recording.hypnograms.scoring import MAX_ENTRIES, Entry, Scoring, found, row_length_s, score
from bed_recording.labels import find_named
from bed_recording.options import InputOptions
from bed_recording.recording import Recording
from bed_recording.tables import headings
from bed_recording.tables.cells import Row, is_label
from bed_recording.tables.layout import Kind, Layout, find_layout
from bed_recording.tables.numbers import tidy
from bed_recording.tables.people import find_people, for_each_person
from bed_recording.tables.source import Source
from bed_recording.text import listed, words_of

_STAGE_HEADING = re.compile(r"stag|stad|hypno|ipno|fase|phase|scor|стади")
_EPOCH_TITLE = re.compile(r"(?:epoch\w*(?: length| duration)?|rate)\W+(\d{1,3})\s*s", re.IGNORECASE)
# No scheme has more codes than this.
_MOST_CODES = 12
# So many stages on a file's only line are a night, and no row.
_LEAST_IN_A_LINE = 8


def hypnogram_layout(source: Source) -> Layout:
    given = parse_codes(source.options.stage_codes)

    def is_stage(cell: str) -> bool:
        if not cell or cell[0].isdigit():
            return False
        return cell == "?" or named_stage(cell) is not None or key_of(cell) in given

    layout = find_layout(source, source.options, is_stage)
    # First epochs under a word that is not known would pass for titles, and shift the night.
    above = Counter(tidy(line) for line in source.head[: layout.first_line - 1] if words_of(line))
    if len(layout.names) == 1 and (
        epochs := {x for x, count in above.items() if count > 1 or means_no_stage(x)}
    ):
        return find_layout(source, source.options, lambda x: is_stage(x) or x in epochs)
    vague = [number for number, row in enumerate(layout.sample) if any(map(is_vague, row[:64]))]
    if vague == [0]:  # a heading "Sleep", or the unit "s"
        return find_layout(source, source.options, lambda x: is_stage(x) and not is_vague(x))
    return layout


def stage_columns(layout: Layout, options: InputOptions, sure: bool) -> list[int]:
    """Return the columns that may hold the stages; with `sure`, only those that show it."""
    if options.columns:
        named = find_named(layout.path, layout.names, options.columns, "column")
    columns = named if options.columns else range(min(len(layout.names), 64))
    columns = [index for index in columns if index != layout.source.owner_column]
    given = parse_codes(options.stage_codes)
    worded, coded = [], []
    for index in columns:
        labels = set(layout.column(index))
        # "S" alone may mark a kind of beat, or the side.
        if any(
            (named_stage(x) and x.lower() != "s") or (key_of(x) in given and not is_code(x))
            for x in labels
        ):
            worded.append(index)
        elif 0 < len(labels) <= _MOST_CODES and all(map(is_code, labels)):
            coded.append(index)
    texts = {index: " ".join(words_of(layout.names[index])) for index in columns}
    headed = [index for index in sorted(worded + coded) if _STAGE_HEADING.search(texts[index])]
    if options.columns and not sure:
        return [index for index in columns if index in worded + coded] or list(columns)[-1:]
    if len(headed) > 1:
        headed = [index for index in headed if texts[index] in ("stage", "sleep stage")] or headed
    if headed or worded or sure:
        return headed or worded
    times = (headings.is_time, headings.is_start, headings.is_end, headings.is_duration)
    coded = [index for index in coded if not any(test(layout.names[index]) for test in times)]
    # Stages change but come back, unlike a count of epochs or a constant duration.
    return [i for i in coded if 1 < len(set(layout.column(i))) < len(layout.sample)] or coded[-1:]


def _stages_in_one_line(source: Source) -> list[str]:
    first = source.first_filled(2)
    labels = re.findall(r"[^\s,;\"'\[\]]+", first[0]) if len(first) == 1 else []
    staged = all(named_stage(x) is not None or is_code(x) or means_no_stage(x) for x in labels)
    return labels if staged and len(labels) >= _LEAST_IN_A_LINE else []


def hypnogram_recordings(source: Source) -> list[Recording]:
    """Return the stages of each person in a table."""
    source = replace(source, options=replace(source.options, signal="hypnogram"))
    if scoring := _one_line(source):
        return [scoring.recording()]
    return for_each_person(
        source, hypnogram_layout, lambda layout: found(source.path, _scoring(layout)).recording()
    )


def read_hypnogram_table(source: Source) -> Scoring | None:
    if scoring := _one_line(source):
        return scoring
    layout = hypnogram_layout(source)
    if people := find_people(layout):
        raise InputError(
            f"{source.path}: its {layout.called(people.column)} tells {len(people.names)} people "
            "apart; save each one's stages in a file, or give --split-by none"
        )
    return _scoring(layout)


def _one_line(source: Source) -> Scoring | None:
    if not (labels := _stages_in_one_line(source)):
        return None
    epoch_s = row_length_s(source.path, len(labels), source.options, source.notes)
    entries = [Entry(index * epoch_s, epoch_s, label) for index, label in enumerate(labels)]
    return score(source.path, entries, source.options, source.notes)


def _scoring(layout: Layout) -> Scoring | None:
    path, options = layout.path, layout.source.options
    columns = stage_columns(layout, options, sure=False)
    if not columns:
        return None
    rows = list(islice(layout.rows(), MAX_ENTRIES + 1))
    if len(rows) > MAX_ENTRIES:
        raise InputError(f"{path}: it has more than the limit of {MAX_ENTRIES} rows of stages")
    rows = [row for row in rows if row[1][: len(layout.names)] != list(layout.names)]
    if len({tuple(named_stage(cells[i]) or cells[i] for _, cells in rows) for i in columns}) > 1:
        names = listed([layout.names[index] or str(index + 1) for index in columns])
        raise InputError(f"{path}: the columns {names} all hold stages; choose one with --columns")
    stated = (match for title in layout.titles if (match := _EPOCH_TITLE.search(title)))
    if not options.epoch_length_s and (match := next(stated, None)) and 1 <= int(match[1]) <= 300:
        options = replace(options, epoch_length_s=float(match[1]))
    _drop_footer(layout, rows, columns[0])
    _add_depths(layout, rows, columns[0])
    return Reading(layout, rows, columns, options).scoring()


def _drop_footer(layout: Layout, rows: list[Row], stage: int) -> None:
    """Take off last rows such as "Total,120", which have a word where the others have a time."""
    if stage and layout.kinds[0] in (Kind.NUMBER, Kind.MOMENT) and not is_label(rows[0][1][0]):
        while is_label(rows[-1][1][0]):
            layout.source.notes.append(f"Line {rows.pop()[0]} was left out as a footer.")


def _add_depths(layout: Layout, rows: list[Row], stage: int) -> None:
    """Put the depth in the place of NREM, where it has a column as in sleep_stages.csv."""
    depths = [layout.names.index(x) for x in ("scored_depth", "depth") if x in layout.names]
    for _, cells in rows if depths else ():
        if named_stage(cells[stage]) is Sleep.NREM:
            told = (cells[i] for i in depths if named_stage(cells[i]) is Sleep.NREM)
            cells[stage] = next(told, cells[stage])
