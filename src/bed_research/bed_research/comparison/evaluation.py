"""The tables of `smartbed evaluate psg`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from bed_recording.psg.alignment import Alignment, NoMatchError, align
from bed_research.comparison import trials
from bed_research.comparison.trials import Trial
from bed_research.harness import Section
from bed_research.scoring.agreement import (
    agreement,
    agreement_table,
    figure_text,
    markdown_table,
)

PARTS = ("driven", "nights", "belts", "sensors", "breaths")
TARGET_S = 0.2
HEADINGS = (
    *("Bed; reference", "Pairs", "Aligned", f"Within {TARGET_S:g} s", "Within stated"),
    *("Median error", "Worst error", "Worst drift error"),
)


def sections(
    data: Path, parts: Iterable[str], beds: range, nights: range, hours: float
) -> Iterator[Section]:
    """`beds` and `nights` are the seeds of the driven beds and of the simulated nights."""
    sources: dict[str, Callable[[], Iterable[Trial]]] = {
        "driven": lambda: trials.driven_trials(data / "files/psg_ecg_resp_15min.edf", beds),
        "nights": lambda: trials.night_trials(nights, hours),
        "belts": lambda: trials.belt_trials(data / "breathing/apnea_ecg"),
        "sensors": lambda: trials.strip_trials(data / "heart/fsr_strip"),
    }
    for part in parts:
        if part == "breaths":
            scores = agreement(trials.marked_breaths(data / "breathing/bidmc"))
            yield Section(part, agreement_table({"Breaths in one channel": scores}, "Reference"))
        else:
            yield Section(part, _alignment_table(sources[part]()))


def _alignment_table(pairs: Iterable[Trial]) -> str:
    errors: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    for trial in pairs:
        try:
            found = align(trial.bed, trial.reference)
        except NoMatchError:
            errors[trial.name].append((0, np.nan, np.nan, np.nan))
        else:
            errors[trial.name].append((1, *_errors(trial, found)))
    return markdown_table(HEADINGS, (_row(name, rows) for name, rows in errors.items()))


def _errors(trial: Trial, found: Alignment) -> tuple[float, float, float]:
    if trial.truth is None:
        return np.nan, np.nan, np.nan
    return trial.error_s(found), found.uncertainty_s, abs(found.drift_ppm - trial.truth.drift_ppm)


def _row(name: str, rows: list[tuple[float, ...]]) -> list[str]:
    aligned, errors_s, stated_s, drifts_ppm = np.array(rows).T
    cells = [name, str(len(rows)), f"{aligned.sum():.0f}"]
    if np.isnan(errors_s).all():
        return cells + ["-"] * (len(HEADINGS) - len(cells))
    return [
        *cells,
        *(str((errors_s <= limit_s).sum()) for limit_s in (TARGET_S, stated_s)),
        *(figure_text(of(errors_s), ".2f", " s") for of in (np.nanmedian, np.nanmax)),
        figure_text(np.nanmax(drifts_ppm), ".1f", " ppm"),
    ]
