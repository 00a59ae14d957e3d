"""The statistics of agreement between an estimate and its reference, with coverage."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from bed_research.scoring.windows import Floats, Pairs

# Standard deviations that hold 95% of normal differences (Bland and Altman).
LIMIT_DEVIATIONS = 1.96


@dataclass(frozen=True)
class Agreement:
    """Errors are estimate minus reference, per minute; NaN where there are too few windows.

    `coverage` is the share of the `windows` with a reference that were `answered`. `rpc`, the
    reproducibility coefficient, is 1.96 standard deviations of the errors; `cv_percent` is their
    standard deviation over the mean of both rates.
    """

    windows: int
    answered: int
    coverage: float
    mae: float = math.nan
    mape_percent: float = math.nan
    rmse: float = math.nan
    pearson_r: float = math.nan
    bias: float = math.nan
    lower_limit: float = math.nan
    upper_limit: float = math.nan
    rpc: float = math.nan
    cv_percent: float = math.nan

    def as_json(self) -> dict[str, float | None]:
        """Return the fields with None for NaN, which JSON cannot hold."""
        return {name: None if math.isnan(value) else value for name, value in asdict(self).items()}


def agreement(pairs: Pairs) -> Agreement:
    """Score the windows that have a reference."""
    windows = int(np.isfinite(pairs.reference).sum())
    estimate, reference = pairs.answered()
    coverage = len(estimate) / windows if windows else math.nan
    if not len(estimate):
        return Agreement(windows, 0, coverage)
    errors = estimate - reference
    bias = float(errors.mean())
    deviation = float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
    rpc = LIMIT_DEVIATIONS * deviation
    # A reference of zero, as in a breathing pause, has no percentage.
    shares = np.abs(errors[reference > 0]) / reference[reference > 0]
    level = float((estimate + reference).mean()) / 2
    return Agreement(
        windows=windows,
        answered=len(errors),
        coverage=coverage,
        mae=float(np.abs(errors).mean()),
        mape_percent=100 * float(shares.mean()) if len(shares) else math.nan,
        rmse=math.sqrt(float(np.square(errors).mean())),
        pearson_r=_correlation(estimate, reference),
        bias=bias,
        lower_limit=bias - rpc,
        upper_limit=bias + rpc,
        rpc=rpc,
        cv_percent=100 * deviation / level if level > 0 else math.nan,
    )


def agreement_by_posture(pairs: Pairs) -> dict[str, Agreement]:
    """Score each lying posture that has a window."""
    return {posture: agreement(own) for posture, own in pairs.by_posture().items()}


def agreement_table(rows: Mapping[str, Agreement], heading: str = "Method") -> str:
    """Return a Markdown table with a row for each name."""
    headings = [heading, "Windows", "Coverage", "MAE", "MAPE", "RMSE", "r", "Bias", "Limits"]
    return markdown_table(
        [*headings, "RPC", "CV"], ([name, *_cells(scores)] for name, scores in rows.items())
    )


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table whose columns also line up in a terminal."""
    lines = [[cell.replace("|", "\\|") for cell in row] for row in (headings, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure_text(value: float, form: str = ".2f", unit: str = "") -> str:
    """Return a figure for a table, or a dash where it is unknown."""
    return "-" if math.isnan(value) else f"{value:{form}}{unit}"


def _cells(scores: Agreement) -> list[str]:
    limits = f"{scores.lower_limit:+.2f} to {scores.upper_limit:+.2f}"
    return [
        str(scores.windows),
        figure_text(scores.coverage, ".1%"),
        figure_text(scores.mae),
        figure_text(scores.mape_percent, ".1f", "%"),
        figure_text(scores.rmse),
        figure_text(scores.pearson_r, ".3f"),
        figure_text(scores.bias, "+.2f"),
        "-" if math.isnan(scores.rpc) else limits,
        figure_text(scores.rpc),
        figure_text(scores.cv_percent, ".1f", "%"),
    ]


def _correlation(first: Floats, second: Floats) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return math.nan
    return float(np.corrcoef(first, second)[0, 1])
