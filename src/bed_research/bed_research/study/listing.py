"""Reads a study's table: a row a night."""

import argparse
import csv
import io
import os
from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NoReturn

from bed_common.errors import InputError
from bed_common.settings import suggest
from bed_recording.formats.workbook import is_workbook, sheet_lines
from bed_recording.options import InputOptions, add_signal_arguments
from bed_recording.psg.arguments import (
    ReferenceOptions,
    add_lights_arguments,
    add_reference_arguments,
)
from bed_recording.tables.numbers import tidy
from bed_recording.text import listed, read_text, words_of
from bed_research.study.nights import Night, folder_name

_PATHS = ("bed", "psg", "hypnogram")
_OWN = ("subject", "night", "bed", "bed_id")
# How R, pandas and people write an empty cell.
_EMPTY = ("na", "n/a", "#n/a", "nan", "null", "-")
_YES, _NO = ("1", "true", "yes", "x"), ("0", "false", "no")


@dataclass(frozen=True)
class BadRow:
    name: str
    subject: str
    error: InputError


class _RowParser(argparse.ArgumentParser):
    """The flags of `smartbed compare`, which a column may give for each night."""

    def __init__(self) -> None:
        super().__init__(add_help=False)
        add_night_arguments(self)
        # A column goes by the flag's name, or by that with its unit, such as offset_s.
        self.columns = {
            _heading(name): action
            for action in self._actions
            for name in (action.dest, *action.option_strings)
        }

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument --"))


def add_night_arguments(parser: argparse.ArgumentParser) -> None:
    add_reference_arguments(parser)
    add_lights_arguments(parser)
    add_signal_arguments(parser)


def read_study(path: Path, defaults: argparse.Namespace, notes: list[str]) -> list[Night | BadRow]:
    """Return each row's night. `defaults` are the flags, which hold where a cell is empty."""
    parser, rows = _RowParser(), list(_rows(path))
    known = [*_OWN, *parser.columns]
    if unused := [name for name in rows[0][1] if name and name not in known]:
        hints = [hint for name in unused if "did you" in (hint := suggest(name, known))]
        notes.append(
            f"Columns that were not used: {listed(unused)}; {' '.join(hints)}".rstrip("; ")
        )
    nights: list[Night | BadRow] = []
    taken: Counter[str] = Counter()
    seen: dict[object, int] = {}
    for line, cells in rows:
        subject = cells["subject"]
        stem = cells.get("night") or PureWindowsPath(cells["bed"]).stem
        name = folder_name(f"{subject}_{stem}")
        taken[name.lower()] += 1
        while (count := taken[name.lower()]) > 1:
            taken[(name := f"{name}_{count}").lower()] += 1
        try:
            night = _night(name, cells, path.parent, parser, defaults)
            same = night.bed, night.bed_id, night.files, night.reference
            if (first := seen.setdefault(same, line)) != line:
                raise InputError(f"it repeats line {first}, and a night counts once")
            nights.append(night)
        except InputError as error:
            nights.append(BadRow(name, subject, InputError(f"{path}, line {line}: {error}")))
    return nights


def _night(
    name: str, cells: dict[str, str], folder: Path, parser: _RowParser, defaults: argparse.Namespace
) -> Night:
    if cells.get(""):
        raise InputError("it has more cells than there are headings; quote a cell with a comma")
    for column in ("subject", "bed"):
        if not cells[column]:
            raise InputError(f"its {column} is empty")
    cells = {key: x for key, x in cells.items() if key in _OWN[:3] or x.lower() not in _EMPTY}
    cells = cells | {key: str(_path(folder, cells[key])) for key in _PATHS if cells.get(key)}
    words = []
    for column, cell in cells.items():
        if cell and (action := parser.columns.get(column)):
            if action.nargs != 0:
                plain = cell if column in _PATHS else tidy(cell)
                words.append(
                    f"{action.option_strings[0]}={plain.lower() if action.choices else plain}"
                )
            elif cell.lower() in _YES:
                words.append(action.option_strings[0])
            elif cell.lower() not in _NO:
                raise InputError(f"{column} must be yes or no, not {cell!r}")
    args = parser.parse_args(words, copy(defaults))
    if not (args.psg or args.hypnogram):
        raise InputError("it has neither a psg nor a hypnogram")
    options = InputOptions.from_arguments(args), ReferenceOptions.from_arguments(args)
    return Night(name, cells["subject"], Path(cells["bed"]), cells.get("bed_id") or None, *options)


def _path(folder: Path, cell: str) -> Path:
    """Return a path that counts from the table's folder, and may have been typed on Windows."""
    written, turned = (folder / os.path.expanduser(it) for it in (cell, cell.replace("\\", "/")))
    return (written if os.path.exists(written) else turned).resolve()


def _heading(text: str) -> str:
    return "_".join(words_of(text))


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line and its cells by heading. Cells beyond the headings go under ""."""
    text = "\n".join(sheet_lines(path, "", [])) if is_workbook(path) else read_text(path)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [
                (reader.line_num, [cell.replace("\0", "").strip() for cell in row])
                for row in reader
            ]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
        for place, (_, row) in enumerate(rows):
            if {"subject", "bed"} <= {*(names := [_heading(cell) for cell in row])}:
                yield from _named(path, names, rows[place + 1 :])
                return
    raise InputError(f"{path}: no row holds the headings subject, bed, psg and hypnogram")


def _named(
    path: Path, names: list[str], rows: list[tuple[int, list[str]]]
) -> Iterator[tuple[int, dict[str, str]]]:
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"{path}: the heading {twice[0]} stands twice")
    rows = [
        (line, row)
        for line, row in rows
        if any(row) and not row[0].startswith(("#", "```")) and [*map(_heading, row)] != names
    ]
    if not rows:
        raise InputError(f"{path}: it lists no night")
    for line, row in rows:
        cells = dict.fromkeys(names, "") | dict(zip(names, row, strict=False))
        yield line, cells | {"": "".join(row[len(names) :])}
