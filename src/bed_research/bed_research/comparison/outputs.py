"""Everything that `smartbed compare` writes: a page that needs no other file, tables and plots."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from bed_research.comparison.bed import BedResults
from bed_research.comparison.pictures import PICTURE_NAMES, UNITS, pictures
from bed_research.comparison.stages import NIGHT_FIGURES
from bed_research.comparison.tables import TABLE_NAMES, summarize, write_tables
from bed_research.comparison.validation import Validation
from bed_research.scoring.files import write_summary

PAGE, SUMMARY, EPOCHS = "report.html", "summary.json", "epochs.npz"
FILE_NAMES = (PAGE, SUMMARY, EPOCHS, *TABLE_NAMES, *(f"{name}.svg" for name in PICTURE_NAMES))


def write_outputs(
    folder: Path, bed: BedResults, validation: Validation, described: Mapping[str, Any]
) -> dict[str, Any]:
    """Write those of `FILE_NAMES` that the reference allows, and return the summary."""
    summary = write_summary(folder / SUMMARY, summarize(validation, described))
    write_tables(folder, validation)
    if hypnogram := validation.training_stages(bed.origin_s):
        depths = validation.training_depths()
        bed.epochs.save(folder / EPOCHS, hypnogram, subject=summary["subject"], depths=depths)
    values = {"summary": summary, "units": UNITS, "figures": NIGHT_FIGURES}
    write_page(folder, "comparison", pictures(validation), values)
    return summary


def write_page(
    folder: Path, package: str, drawn: Mapping[str, bytes], values: Mapping[str, Any]
) -> None:
    """Write the SVG pictures, and the page of that package, which also holds them."""
    sources = {}
    for name, svg in drawn.items():
        (folder / f"{name}.svg").write_bytes(svg)
        sources[name] = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bed_research", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    page = environment.get_template(f"{package}/{PAGE}").render(pictures=sources, **values)
    # A file name that is not valid Unicode reaches the page as surrogates.
    (folder / PAGE).write_text(page, "utf-8", errors="replace")


def number(value: float | None, form: str = ".2f", unit: str = "") -> str:
    return "unknown" if value is None else f"{value:{form}}{unit}"
