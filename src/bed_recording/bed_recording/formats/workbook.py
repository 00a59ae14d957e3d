"""Excel workbooks, through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from bed_common.errors import InputError, refusing
from bed_recording.formats.packed import ZIP_MARK, check_unpacked_size
from bed_recording.labels import find_named
from bed_recording.tables.source import Source, batched
from bed_recording.text import listed, read_mark, shown

MAX_CELLS = 20_000_000
_MOST_ROWS = 2**20
# openpyxl drops each row and each text once it is read, and keeps all other XML as a tree.
_MOST_KEPT_TAGS = 500_000
_DROPPED = re.compile(rb"</(\w+:)?(row|si)>")
_CHUNK_BYTES = 2**20
# A sheet with less than this share of the longest one's rows holds remarks.
_REMARKS_SHARE = 0.1


def read(source: Source) -> Source | None:
    if not is_workbook(source.path):
        return None
    lines = sheet_lines(source.path, source.options.sheet, source.notes)
    # Text that was opened with the wrong separator lies whole in the first column.
    tabbed = any("\t" in line for line in lines)
    return replace(source, batches=lambda: batched(lines), in_workbook=True, tabbed=tabbed)


def is_workbook(path: Path) -> bool:
    if not (read_mark(path).startswith(ZIP_MARK) and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False  # refused as a damaged archive


def sheet_lines(path: Path, sheet: str, notes: list[str]) -> list[str]:
    """Return the rows of the sheet that is named or holds the data, with tabs between cells."""
    # openpyxl lets the errors of all its parsers through.
    with refusing(f"{path}: the workbook is damaged, and must be saved again:", Exception):
        _check_size(path)
        sheets = _sheets(path, sheet)
    counts = {name: count for name, lines in sheets.items() if (count := sum(map(bool, lines)))}
    if not counts:
        raise InputError(f"{path}: it is empty")
    longest = max(counts, key=counts.__getitem__)
    if len(full := [x for x in counts if counts[x] > _REMARKS_SHARE * counts[longest]]) > 1:
        raise InputError(f"{path}: the sheets {listed(full)} all hold rows; choose with --sheet")
    if len(counts) > 1:
        notes.append(f"Of its sheets, {shown(longest)} was read; --sheet chooses another.")
    return sheets[longest]


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(path, sum(member.file_size for member in archive.infolist()))
        kept = total = 0
        for member in archive.infolist():
            if not member.filename.endswith((".xml", ".rels")) or "calcChain" in member.filename:
                continue
            streamed = re.search("worksheets/|sharedStrings", member.filename)
            with archive.open(member) as part:
                while chunk := part.read(_CHUNK_BYTES):
                    total += (tags := chunk.count(b"<"))
                    kept += 0 if streamed and _DROPPED.search(chunk) else tags
                    # A real cell takes more packed bytes than it has tags.
                    if max(kept, total - 4 * path.stat().st_size) > _MOST_KEPT_TAGS:
                        raise InputError(
                            f"{path}: it has more XML than the limit for a workbook of its size; "
                            "save the sheet as CSV"
                        )


def _sheets(path: Path, wanted: str) -> dict[str, list[str]]:
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not used
        sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
        if wanted:
            sheets = [sheets[find_named(path, [x.title for x in sheets], [wanted], "sheet")[0]]]
        found: dict[str, list[str]] = {sheet.title: [] for sheet in sheets}
        cells = 0
        for sheet in sheets:
            for number, row in enumerate(_rows(sheet)):
                if (cells := cells + len(row)) > MAX_CELLS or number >= _MOST_ROWS:
                    raise InputError(
                        f"{path}: it has more than the limit of {MAX_CELLS} cells or "
                        f"{_MOST_ROWS} rows; save the sheet as CSV"
                    )
                found[sheet.title].append("\t".join(map(_text, row)).rstrip("\t"))
    return {name: _padded(lines) for name, lines in found.items()}


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    return sheet.iter_rows(values_only=True)


def _padded(lines: list[str]) -> list[str]:
    """Give back the last cells of rows in which they are empty."""
    tabs = sorted(line.count("\t") for line in lines if line) or [0]
    usual = tabs[int(0.99 * len(tabs))]
    return [line and line + "\t" * (usual - line.count("\t")) for line in lines]


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat() + " 00:00:00"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds").replace("T", " ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        # 1.002 beside 998 would be taken for a thousand and two.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else re.sub(r'[\t\r\n"]', " ", str(value))
