"""Runs a study: its nights in parallel, and then its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bed_common.errors import InputError
from bed_common.progress import shown
from bed_common.staging import staged
from bed_common.workers import run_jobs
from bed_processing.settings import ProcessingSettings
from bed_research.comparison.outputs import PAGE
from bed_research.study.listing import BadRow
from bed_research.study.nights import Job, Night, compare_night
from bed_research.study.outputs import FILE_NAMES, write_study
from bed_research.study.results import NightResult, Row


def run_study(
    table: Path,
    rows: Sequence[Night | BadRow],
    methods: Mapping[str, ProcessingSettings],
    out: Path,
    *,
    at_once: int,
    version: str,
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    """Compare the nights that `out` does not hold yet, and return the summary of all.

    A night that fails by any method is left out for all, so that they stand on the same nights.
    """
    jobs = {row.name: Job(row, methods, out, version) for row in rows if isinstance(row, Night)}
    errors = {row.name: row.error for row in rows if isinstance(row, BadRow)}
    inputs = [table, *(path for job in jobs.values() for path in job.night.inputs if path.exists())]
    with staged(out, inputs, FILE_NAMES) as folder:
        undone = [job for job in jobs.values() if job.undone()]
        for job, outcome in shown(
            run_jobs(compare_night, undone, at_once), "Study", "nights", len(undone)
        ):
            if isinstance(outcome, InputError):
                errors[job.night.name] = outcome
        compared = {
            method: {
                name: NightResult.read(name, job.night.subject, job.folder(method))
                for name, job in jobs.items()
                if name not in errors
            }
            for method in methods
        }
        first = next(iter(methods))
        outcomes = [
            _outcome(row, errors.get(row.name), compared[first].get(row.name))
            | {"report": "" if row.name in errors else _page(jobs[row.name], first)}
            for row in rows
        ]
        by_method = {method: list(own.values()) for method, own in compared.items()}
        return write_study(folder, table.name, by_method, outcomes, notes)


def _page(job: Job, method: str) -> str:
    return (job.folder(method) / PAGE).relative_to(job.out).as_posix()


def _outcome(row: Night | BadRow, error: InputError | None, result: NightResult | None) -> Row:
    summary = result.summary if result else {"epochs": None, "alignment": {}, "warnings": []}
    return {
        "subject": row.subject,
        "night": row.name,
        "status": "failed" if error else "compared",
        "error": str(error or ""),
        "epochs": summary["epochs"],
        "offset_s": summary["alignment"].get("offset_s"),
        "confidence": summary["alignment"].get("confidence"),
        "warnings": " ".join(summary["warnings"]),
    }
