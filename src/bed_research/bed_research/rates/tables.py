"""Scores either rate's methods, and writes the Markdown tables of `smartbed evaluate`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Block
from bed_research.rates.methods import Vital
from bed_research.rates.recordings import Case, Take
from bed_research.rates.scores import Scores, share_wrong
from bed_research.scoring.agreement import agreement, agreement_table, figure_text, markdown_table
from bed_research.scoring.plots import bland_altman

# Of the rates at this quality or above, 97% are meant to be right.
CONFIDENT = 0.5


def scored(vital: Vital, cases: Iterable[Case | Take], method: str) -> Scores:
    scores = Scores()
    for case in (it.case() if isinstance(it, Take) else it for it in cases):
        scores.add(case, vital.answers(case.block, method))
    return scores


def score_tables(vital: Vital, rows: Mapping[str, Scores], heading: str) -> Iterator[str]:
    """Yield the agreement of the windows, and then the shares of wrong and confident answers."""
    yield agreement_table({name: agreement(it.pairs) for name, it in rows.items()}, heading)
    off = f"> {vital.wrong_per_minute:g} off"
    headings = (f"Windows {off}", "Rows answered", f"Rows {off}", "Confident", f"Confident {off}")
    lines = ([name, *_shares(it, vital.wrong_per_minute)] for name, it in rows.items())
    yield markdown_table((heading, *headings), lines)


def _shares(scores: Scores, limit: float) -> list[str]:
    pairs, errors = scores.pairs, np.array(scores.row_errors)
    confident = np.array(scores.row_qualities) >= CONFIDENT
    return percents(
        share_wrong(pairs.estimate - pairs.reference, limit),
        _mean(np.isfinite(errors)),
        share_wrong(errors, limit),
        _mean(confident) if np.isfinite(scores.row_qualities).any() else math.nan,
        share_wrong(errors[confident], limit),
    )


def null_table(vital: Vital, inputs: Iterable[tuple[str, Block]], methods: Sequence[str]) -> str:
    """Return the share of rows with a rate, for each name of the inputs and for all."""
    shares: dict[str, list[list[float]]] = defaultdict(list)
    for name, block in inputs:
        found = (vital.answers(block, method).rates.per_minute for method in methods)
        shares[name].append([_mean(np.isfinite(rates)) for rates in found])
    shares["all"] = [row for rows in shares.values() for row in rows]
    lines = ([name, *percents(*np.mean(rows, axis=0))] for name, rows in shares.items())
    return markdown_table(("Rows with a rate", *methods), lines)


def save_plot(vital: Vital, rows: Mapping[str, Scores], path: Path) -> None:
    """Write a Bland-Altman plot with a panel for each row."""
    bland_altman({name: scores.pairs for name, scores in rows.items()}, vital.unit).savefig(path)


def percents(*shares: float) -> list[str]:
    return [figure_text(share, ".1%") for share in shares]


def _mean(flags: NDArray[np.bool_]) -> float:
    return float(flags.mean()) if len(flags) else math.nan
