"""The tables and the summary of `smartbed compare`."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bed_common.results import Sleep
from bed_research.comparison.stages import ANSWERS
from bed_research.comparison.validation import Validation
from bed_research.scoring.agreement import agreement, agreement_by_posture
from bed_research.scoring.files import agreement_figures, rows_of, write_rows
from bed_research.sleep.scoring import SCORED, FourStages

FORMAT_VERSION = 1
TABLE_NAMES = ("epochs.csv", "agreement.csv", "waveform.csv", "confusion.csv")


def summarize(validation: Validation, described: Mapping[str, Any]) -> dict[str, Any]:
    """Return every figure, with None for what is not in the reference."""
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
        summary[name] = agreement_figures(pairs) | {"channels": validation.sources[name]}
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
    return summary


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
        words = {FourStages.LIGHT.value: "light", FourStages.DEEP.value: "deep"}
        columns["depth"] = [words.get(stage) for stage in depths.bed]
        columns["reference_depth"] = [words.get(stage) for stage in depths.scored]
    waves = [{"channel": name, **match.figures()} for name, match in validation.waves.items()]
    confusion = [
        {"staging": name, "reference_stage": stage.label}
        | {answer.label: count for answer, count in zip(ANSWERS, row, strict=True)}
        for name, match in stages.items()
        for stage, row in zip(SCORED, match.confusion().tolist(), strict=True)
    ]
    for name, rows in zip(TABLE_NAMES, (rows_of(columns), scores, waves, confusion), strict=True):
        write_rows(folder / name, rows)
