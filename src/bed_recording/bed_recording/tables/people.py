"""Parts a table whose rows belong to several people, beds or sensors."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple, NoReturn

from bed_common.errors import InputError
from bed_common.names import numbered
from bed_recording.labels import SIGNAL_ROLES, find_named, find_role
from bed_recording.recording import Recording
from bed_recording.signals import chosen_signal
from bed_recording.tables import headings
from bed_recording.tables.cells import split_rows, unwrapped
from bed_recording.tables.layout import Kind, Layout
from bed_recording.tables.numbers import MISSING, tidy
from bed_recording.tables.source import Source
from bed_recording.text import listed, shown, words_of

MAX_PEOPLE = 256
_NUMBERED = " ?(id|no|nr|number|name|code|key)"
_PLACE = "(bed|bett|lit|letto|cama|room|zimmer|device|sensor|record)"
_PERSON = re.compile(
    "(subject|subj|sub|patient|participant|person|resident|user|sleeper|proband|sujet|paziente"
    f"|soggetto|paciente|bewohner|pid|entity)({_NUMBERED})?|{_PLACE}{_NUMBERED}|id"
)
# Numbers under these may be a sensor's values, and words a posture.
_PERHAPS = re.compile(f"(bed )?(side|seite|cote|lato|lado)|{_PLACE}|name")
_QUANTITY = re.compile("type|metric|measure(ment)?|variable|parameter|channel|signal|field|topic")
# Rows of two people take turns; a column of remarks or states changes less often.
_TAKING_TURNS = 0.8
_RATE = re.compile(r"[1-9][0-9]{1,2}(\.[0-9]*)?")
_FEWEST_ROWS = 8
# Sides and beds are numbered from 0 or 1; no heart rate is so low.
_SMALL = 15


class People(NamedTuple):
    column: int
    names: list[str]
    unnamed_rows: int


def for_each_person(
    source: Source, layout_of: Callable[[Source], Layout], read: Callable[[Layout], Recording]
) -> list[Recording]:
    """Return what `read` makes of each person's rows, with `bed` set if there are several."""
    layout = layout_of(source)
    people = find_people(layout)
    if not people:
        return [read(layout)]
    called, wanted = layout.called(people.column), _suited(people.names, source) or people.names
    notes = [f"Its {called} parts the rows among {listed(people.names)}; see --split-by."]
    if people.unnamed_rows:
        notes.append(f"Lines left out as nobody's: {people.unnamed_rows}.")
    recordings, refused = [], []
    for name, bed in zip(wanted, _folder_names(wanted), strict=True):
        try:
            recording = read(layout_of(_rows_of(layout, people.column, name)))
        except InputError as error:
            refused.append((bed, error))
            cause = str(error).removeprefix(str(source.path)).lstrip(",: ")
            notes.append(f"The rows of {shown(name)} were left out: {cause}.")
        else:
            recording.notes.append(f"These are the rows of {shown(name)}.")
            recordings.append(replace(recording, bed=bed if wanted[1:] else ""))
    if not recordings:
        raise refused[0][1]
    for recording in recordings:
        recording.notes[:0] = notes
    return recordings + [_refused(bed, error) for bed, error in refused]


def _refused(bed: str, error: InputError) -> Recording:
    """Return a recording that fails once it is read, so that the others' results come first."""

    def blocks() -> NoReturn:
        raise error

    return Recording(sensors=frozenset(), blocks=blocks, bed=bed)


def find_people(layout: Layout) -> People | None:
    """Return the column that tells whose each row is, if it names more than one."""
    given = layout.source.options.split_by
    if given.lower() == "none":
        return None
    columns = find_named(layout.path, layout.names, [given], "column") if given else []
    for column in columns or _candidates(layout):
        counts = _counts(layout, column)
        # A name in a single row is a footer, or the row's own number.
        names = [
            name
            for name, count in counts.items()
            if count > 1 and name.lower() not in MISSING and name != layout.names[column]
        ]
        if len(names) > MAX_PEOPLE:
            raise InputError(
                f"{layout.path}: its {layout.called(column)} has more than {MAX_PEOPLE} values; "
                "split the file, or give --split-by none"
            )
        if len(names) > 1:
            return People(column, names, counts.total() - sum(counts[x] for x in names))
    return None


def _counts(layout: Layout, column: int) -> Counter[str]:
    """Count the rows of each name, under its first spelling."""
    counts: Counter[str] = Counter()
    spelled: dict[str, str] = {}
    for number, lines in layout.batches():
        rows = split_rows(lines, number, layout.separator)
        for name, count in Counter(_cell(x, column) for _, x in rows if any(x)).items():
            counts[spelled.setdefault(_key(name), name)] += count
        if len(counts) > MAX_PEOPLE + len(MISSING):
            break
    return counts


def _candidates(layout: Layout) -> Iterator[int]:
    options = layout.source.options
    chosen = find_named(layout.path, layout.names, options.columns, "column")
    for index, kind in enumerate(layout.kinds):
        if index not in chosen and kind in (Kind.TEXT, Kind.NUMBER) and _may_part(layout, index):
            yield index


def _may_part(layout: Layout, index: int) -> bool:
    signal, worded = chosen_signal(layout.source.options), layout.kinds[index] is Kind.TEXT
    heading = " ".join(words_of(layout.names[index]))
    person, perhaps = _PERSON.fullmatch(heading), _PERHAPS.fullmatch(heading)
    if not (worded or person or perhaps or signal == "heart-rate"):
        return False
    cells = layout.column(index)
    values = set(cells)
    if len(values) > max(2, len(cells) / 2):
        return False
    changes = sum(a != b for a, b in pairwise(cells))
    in_turn = len(cells) >= _FEWEST_ROWS and changes > _TAKING_TURNS * len(cells)
    if person:
        return True
    if signal == "heart-rate" and worded and _parts_the_rates(layout, index):
        return True
    if not worded:
        others = (i for i, kind in enumerate(layout.kinds) if kind is Kind.NUMBER and i != index)
        beside = any(not headings.is_time(layout.names[i]) for i in others)
        small = all(x.isdecimal() and int(x[:9]) < _SMALL for x in values)
        # With a 0 among them, "bed" may tell whether someone is in it.
        return beside and small and (in_turn or (heading == "bed" and "0" not in values))
    if signal == "hypnogram":
        return bool(perhaps) and heading != "name" and in_turn
    if (
        perhaps
        and signal != "mat"
        and not {"supine", "prone", "back"} & set(map(str.lower, values))
    ):
        return True
    if _QUANTITY.fullmatch(heading) and _suited(list(values), layout.source):
        return True
    return in_turn and signal != "beats"  # normal and ectopic beats may alternate


def _parts_the_rates(layout: Layout, index: int) -> bool:
    """Tell whether the heart rate jumps each time that a column changes, and only then."""
    for column in set(find_role(layout.names, "heart_rate")[:1]) - {index}:
        rows = [(x[index], float(x[column])) for x in layout.sample if _RATE.fullmatch(x[column])]
        steps = [(a[0] != b[0], abs(a[1] - b[1])) for a, b in pairwise(rows)]
        across, within = ([step for x, step in steps if x is changed] for changed in (True, False))
        if len(across) >= _FEWEST_ROWS and within:
            return median(across) > 3 * (median(within) + 1)
    return False


def _cell(cells: list[str], column: int) -> str:
    return tidy(cells[column]) if column < len(cells) else ""


def _key(name: str) -> str:
    return name.casefold().rstrip(".")


def _rows_of(layout: Layout, column: int, name: str) -> Source:
    """Return the table with the others' rows blank, so that the lines keep their numbers."""

    def batches() -> Iterator[list[str]]:
        number = 1
        for lines in layout.source.batches():
            kept = [line if at < layout.first_line else "" for at, line in enumerate(lines, number)]
            plain = unwrapped(lines, layout.wrappings)
            for index, cells in split_rows(plain, 0, layout.separator):
                if _key(_cell(cells, column)) == _key(name):
                    kept[index] = lines[index]
            number += len(lines)
            yield kept

    notes = list(layout.source.notes)
    return replace(layout.source, batches=batches, owner_column=column, notes=notes)


def _suited(names: list[str], source: Source) -> list[str]:
    """Where the names are of quantities, return those of the signal that was asked for."""
    roles = SIGNAL_ROLES.get(chosen_signal(source.options) or "", ())
    return [names[i] for i in sorted({i for role in roles for i in find_role(names, role)})]


def _folder_names(names: list[str]) -> list[str]:
    return numbered([re.sub(r"[^\w.-]+", "_", name[:60]).strip("._") or "bed" for name in names])
