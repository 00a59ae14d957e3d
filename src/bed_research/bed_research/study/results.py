"""A study's figures, by subject and for the group, from what its nights' folders hold."""

import csv
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bed_research.comparison.stages import NIGHT_FIGURES
from bed_research.scoring.agreement import agreement
from bed_research.scoring.confusion import Counts, kappa, recall, share
from bed_research.scoring.windows import LYING, Floats, Pairs
from bed_research.study.statistics import Estimate, group_agreement, mean_of_subjects

Row = dict[str, Any]
RATES = {"heart_rate": "Heart rate, beats/min", "breathing_rate": "Breathing rate, breaths/min"}
OF_THE_NIGHT = {**NIGHT_FIGURES, "apneas_per_hour": "Apneas and hypopneas, per hour"}
MEASURES = RATES | OF_THE_NIGHT
CLASSES = {2: ("wake", "sleep"), 3: ("wake", "nrem", "rem"), 4: ("wake", "light", "deep", "rem")}
ALL = "all"


@dataclass(frozen=True)
class NightResult:
    """One night by one method."""

    name: str
    subject: str
    summary: dict[str, Any]
    epochs: dict[str, NDArray[np.str_]]

    @classmethod
    def read(cls, name: str, subject: str, folder: Path) -> Self:
        with (folder / "epochs.csv").open(encoding="utf-8", newline="") as file:
            columns = {
                head: np.array(cells) for head, *cells in zip(*csv.reader(file), strict=True)
            }
        return cls(name, subject, json.loads((folder / "summary.json").read_text("utf-8")), columns)

    def pairs(self, measure: str, posture: str = ALL) -> Floats:
        """Return the bed's value and the reference's, for each window or for the night."""
        if measure in RATES:
            if measure not in self.epochs:
                return np.empty((0, 2))
            cells = np.column_stack([self.epochs[measure], self.epochs[f"reference_{measure}"]])
            chosen = (self.epochs["posture"] == posture) | (posture == ALL)
            return np.where(cells == "", "nan", cells)[chosen].astype(float)
        night, apneas = self.summary["night"], self.summary["apneas"]
        if measure in NIGHT_FIGURES:
            pair = night and [night["bed"][measure], night["scored"][measure]]
        else:
            pair = apneas and [apneas["bed_per_hour"], apneas["scored_per_hour"]]
        return np.array(pair or [], float).reshape(-1, 2)

    def confusion(self, classes: int) -> Counts | None:
        """Return the epochs by scored class and by answer, with a last column for unknown."""
        found = self.summary["four_classes"] if classes == 4 else self.summary["sleep"]
        if not found or (classes > 2 and self.summary["sleep_only"]):
            return None
        counts = np.array((found if classes == 4 else found["hindsight"])["confusion"])
        if classes == 2:
            return np.add.reduceat(np.add.reduceat(counts, [0, 1], 0), [0, 1, 3], 1)
        return counts


def pooled(
    nights: Sequence[NightResult], measure: str, posture: str = ALL
) -> tuple[Floats, Floats, NDArray[np.str_]]:
    """Return the bed's values, the reference's and their subjects, where a reference is."""
    each = [night.pairs(measure, posture) for night in nights]
    bed, reference = np.concatenate([np.empty((0, 2)), *each]).T
    subjects = np.repeat([night.subject for night in nights], [len(pairs) for pairs in each])
    known = np.isfinite(reference)
    return bed[known], reference[known], subjects[known]


def _measures(nights: Sequence[NightResult]) -> Iterator[tuple[Row, Floats, Floats, Any]]:
    for measure in MEASURES:
        for posture in (ALL, *LYING) if measure in RATES else (ALL,):
            bed, reference, subjects = pooled(nights, measure, posture)
            if len(reference):
                yield {"measure": measure, "posture": posture}, bed, reference, subjects


def group_rows(nights: Sequence[NightResult]) -> Iterator[Row]:
    for key, bed, reference, subjects in _measures(nights):
        found = group_agreement(bed, reference, subjects)
        yield key | {"coverage": found.pairs / len(reference)} | _flat(vars(found))


def subject_rows(nights: Sequence[NightResult]) -> Iterator[Row]:
    for key, bed, reference, subjects in _measures(nights):
        for subject in dict.fromkeys(subjects.tolist()):
            own = subjects == subject
            pairs = Pairs(np.zeros(own.sum()), bed[own], reference[own])
            means = [share(side.sum(), len(side)) for side in pairs.answered()]
            yield {
                **key,
                "subject": subject,
                **dict(zip(("bed_mean", "reference_mean"), means, strict=True)),
                **asdict(agreement(pairs)),
            }


def stage_rows(nights: Sequence[NightResult]) -> Iterator[Row]:
    """Yield each subject's figures for each stage, over the epochs that both sides staged."""
    for classes, names in CLASSES.items():
        for subject, counts in _confusions(nights, classes).items():
            both = counts[:, :-1]
            for place, stage in enumerate(names):
                others = np.delete(both, place, axis=0)
                yield {
                    "classes": classes,
                    "stage": stage,
                    "subject": subject,
                    "epochs": int(counts[place].sum()),
                    "coverage": share(both.sum(), counts.sum()),
                    "sensitivity": recall(both, place),
                    "specificity": 1 - share(others[:, place].sum(), others.sum()),
                    "precision": recall(both.T, place),
                    "accuracy": share(both.trace(), both.sum()),
                    "kappa": kappa(both),
                }


def group_stage_rows(nights: Sequence[NightResult]) -> Iterator[Row]:
    """Yield the means over the subjects, each of whom counts once."""
    rows, figures = list(stage_rows(nights)), {}
    for classes, stage in dict.fromkeys((row["classes"], row["stage"]) for row in rows):
        own = [row for row in rows if (row["classes"], row["stage"]) == (classes, stage)]
        for name in ("coverage", "sensitivity", "specificity", "precision", "accuracy", "kappa"):
            mean = mean_of_subjects(np.array([row[name] for row in own]))
            figures[name] = Estimate(*np.clip(mean, -1 if name == "kappa" else 0, 1).tolist())
        counts = {"subjects": len(own), "epochs": sum(row["epochs"] for row in own)}
        yield {"classes": classes, "stage": stage, **counts, **_flat(figures)}


def apnea_rows(nights: Sequence[NightResult]) -> Iterator[Row]:
    for night in nights:
        if night.summary["apneas"]:
            yield {"subject": night.subject, "night": night.name, **night.summary["apneas"]}


def _confusions(nights: Sequence[NightResult], classes: int) -> dict[str, Counts]:
    found: dict[str, Counts] = {}
    for night in nights:
        if (counts := night.confusion(classes)) is not None and counts.any():
            found[night.subject] = found.get(night.subject, 0) + counts
    return found


def _flat(figures: Row) -> Row:
    """Give each estimate three columns."""
    row: Row = {}
    for name, value in figures.items():
        if isinstance(value, Estimate):
            row |= {name: value.value, f"{name}_ci_low": value.low, f"{name}_ci_high": value.high}
        else:
            row[name] = value
    return row
