"""The tables and summaries that evaluations keep, and those of `smartbed evaluate rates`."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bed_common.spreadsheets import as_text
from bed_research.scoring.agreement import agreement, agreement_by_posture
from bed_research.scoring.plots import bland_altman
from bed_research.scoring.windows import Pairs

FORMAT_VERSION = 1
FILE_NAMES = ("agreement.json", "windows.csv", "bland_altman.png")


def write_agreement(folder: Path, pairs: Pairs) -> None:
    figures, table, plot = (folder / name for name in FILE_NAMES)
    write_summary(figures, {"format_version": FORMAT_VERSION, **agreement_figures(pairs)})
    starts_s, estimate, reference, postures = vars(Pairs.join([pairs])).values()
    numbers = {"start_s": starts_s, "estimate": estimate, "reference": reference}
    columns = {name: values.round(3) for name, values in numbers.items()}
    write_rows(table, rows_of(columns | {"posture": postures}), line_end="\n")
    bland_altman({"all": pairs} | pairs.by_posture(), "per minute").savefig(plot)


def agreement_figures(pairs: Pairs) -> dict[str, Any]:
    by_posture = {posture: asdict(it) for posture, it in agreement_by_posture(pairs).items()}
    return asdict(agreement(pairs)) | {"by_posture": by_posture}


def write_summary(path: Path, summary: dict[str, Any]) -> dict[str, Any]:
    """Write JSON, and return what it holds: None in place of NaN."""
    summary = _without_nan(summary)
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "utf-8")
    return summary


def rows_of(columns: Mapping[str, Iterable[object]]) -> list[dict[str, object]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def write_rows(path: Path, rows: Sequence[Mapping[str, object]], line_end: str = "\r\n") -> None:
    """Write a table, unless it has no rows."""
    if rows:
        with path.open("w", encoding="utf-8", newline="") as file:
            cells = (map(_cell, row) for row in (rows[0], *(row.values() for row in rows)))
            csv.writer(file, lineterminator=line_end).writerows(cells)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # Adding zero turns -0.0 into 0.0.
        return "" if math.isnan(value) else f"{round(value, 4) + 0.0:.12g}"
    return as_text(value) if isinstance(value, str) else str(value)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
