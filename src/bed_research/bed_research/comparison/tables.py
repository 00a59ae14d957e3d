"""The tables and the summary of `smartbed compare`."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bed_common.results import Sleep
from bed_common.spreadsheets import as_text
from bed_research.comparison.stages import ANSWERS, FOUR_CLASSES
from bed_research.comparison.validation import Validation
from bed_research.scoring.agreement import agreement, agreement_by_posture
from bed_research.sleep.scoring import SCORED

FORMAT_VERSION = 1
TABLE_NAMES = ("epochs.csv", "agreement.csv", "waveform.csv", "confusion.csv")


def summarize(validation: Validation, described: Mapping[str, Any]) -> dict[str, Any]:
    """Return every figure, with None for what is unknown or not in the reference."""
    alignment = validation.alignment
    fields = ("offset_s", "drift_ppm", "confidence", "uncertainty_s", "method")
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        **described,
        "alignment": {name: getattr(alignment, name) for name in fields},
        "epochs": len(validation.starts_s),
        "heart_rate": None,
        "breathing_rate": None,
    }
    for name, pairs in validation.rates.items():
        by_posture = {key: asdict(it) for key, it in agreement_by_posture(pairs).items()}
        summary[name] = asdict(agreement(pairs))
        summary[name] |= {"channels": validation.sources[name], "by_posture": by_posture}
    summary["waveform"] = {name: it.figures() for name, it in validation.waves.items()} or None
    summary["sleep"] = {
        name: {**match.figures(), "confusion": match.confusion().tolist()}
        for name, match in validation.stages.items()
    } or None
    night = validation.night
    summary["sleep_only"] = validation.sleep_only
    summary["night"] = night and {"time_in_bed_min": night.time_in_bed_min, **night.figures}
    summary["four_classes"] = night.depths.figures() if night and night.depths else None
    summary["apneas"] = night and night.apneas
    return without_nan(summary)


def write_tables(folder: Path, validation: Validation) -> None:
    """Write those of `TABLE_NAMES` that the reference allows."""
    starts_s = validation.starts_s
    columns: dict[str, Iterable[object]] = {
        "time_s": starts_s,
        "reference_time_s": validation.alignment.to_reference_s(starts_s),
        "posture": validation.postures.tolist(),
    }
    scores = []
    for name, pairs in validation.rates.items():
        columns |= {name: pairs.estimate, f"reference_{name}": pairs.reference}
        for posture, figures in {"all": agreement(pairs), **agreement_by_posture(pairs)}.items():
            scores.append({"measure": name, "posture": posture, **asdict(figures)})
    if stages := validation.stages:
        for heading, values in (
            ("stage", stages["hindsight"].bed),
            ("live_stage", stages["live"].bed),
            ("reference_stage", stages["live"].scored),
        ):
            columns[heading] = [Sleep(value).label for value in values]
    columns |= {f"r {name}": match.correlations for name, match in validation.waves.items()}
    if validation.night and (depths := validation.night.depths):
        words = [name if name in ("light", "deep") else "" for name in (*FOUR_CLASSES, "")]
        columns["depth"] = [words[place] for place in depths.bed]
        columns["reference_depth"] = [words[place] for place in depths.scored]
    epochs = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    waves = [{"channel": name, **match.figures()} for name, match in validation.waves.items()]
    confusion = [
        {"staging": name, "reference_stage": stage.label}
        | {answer.label: count for answer, count in zip(ANSWERS, row, strict=True)}
        for name, match in stages.items()
        for stage, row in zip(SCORED, match.confusion().tolist(), strict=True)
    ]
    for name, rows in zip(TABLE_NAMES, (epochs, scores, waves, confusion), strict=True):
        if rows:
            write_rows(folder / name, rows)


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, rows[0]))
        writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # Adding zero turns -0.0 into 0.0.
        return "" if math.isnan(value) else f"{round(value, 4) + 0.0:.12g}"
    return as_text(value) if isinstance(value, str) else str(value)


def without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
