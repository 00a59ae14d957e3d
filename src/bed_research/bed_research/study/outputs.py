"""Everything that `smartbed study` writes beside its nights."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bed_research.comparison.outputs import PAGE, SUMMARY, write_page
from bed_research.comparison.pictures import as_svg
from bed_research.scoring.files import write_rows, write_summary
from bed_research.study import results
from bed_research.study.plots import bland_altman_plots
from bed_research.study.results import MEASURES, NightResult, Row

FORMAT_VERSION = 1
_TABLES = {
    "group": results.group_rows,
    "subjects": results.subject_rows,
    "group_stages": results.group_stage_rows,
    "subject_stages": results.stage_rows,
    "apneas": results.apnea_rows,
}
FILE_NAMES = (
    PAGE,
    SUMMARY,
    *(f"{name}.csv" for name in ("nights", *_TABLES)),
    *(f"{measure}_bland_altman.svg" for measure in MEASURES),
)


def write_study(
    folder: Path,
    title: str,
    methods: Mapping[str, Sequence[NightResult]],
    nights: Sequence[Row],
    notes: Sequence[str],
) -> dict[str, Any]:
    """Write the tables and the page, and return the summary. `nights` tells how each one went."""
    tables = {"nights": list(nights)} | {
        name: [{"method": method, **row} for method, own in methods.items() for row in rows(own)]
        for name, rows in _TABLES.items()
    }
    for name, table in tables.items():
        write_rows(folder / f"{name}.csv", table)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "title": title,
        "simulated": any(night.summary["simulated"] for own in methods.values() for night in own),
        "methods": {x: own[0].summary["methods"] if own else None for x, own in methods.items()},
        "notes": list(notes),
    }
    summary = write_summary(folder / SUMMARY, summary | tables)
    values = {"study": summary, "measures": MEASURES, "rates": results.RATES}
    write_page(folder, "study", as_svg(bland_altman_plots(methods)), values)
    return summary
