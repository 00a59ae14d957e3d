"""Bland-Altman plots."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from bed_research.scoring.agreement import agreement, figure_text
from bed_research.scoring.windows import Pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_COLUMNS = 3
_PANEL_INCHES = (4.8, 3.6)


def bland_altman(panels: Mapping[str, Pairs], unit: str) -> "Figure":
    """Draw a plot for each name, with bias, limits of agreement and coverage."""
    from matplotlib.figure import Figure

    columns = 2 if len(panels) == 4 else max(1, min(_MAX_COLUMNS, len(panels)))
    rows = max(1, math.ceil(len(panels) / columns))
    width, height = _PANEL_INCHES
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    for place, (name, pairs) in enumerate(panels.items(), 1):
        draw_bland_altman(figure.add_subplot(rows, columns, place), name, pairs, unit)
    return figure


def draw_bland_altman(axes: "Axes", name: str, pairs: Pairs, unit: str) -> None:
    scores = agreement(pairs)
    estimate, reference = pairs.answered()
    axes.scatter((estimate + reference) / 2, estimate - reference, s=14, alpha=0.6, linewidths=0)
    if scores.answered:
        axes.axhline(scores.bias, color="black", linewidth=1, label=f"bias {scores.bias:+.2f}")
        if scores.answered > 1:
            label = f"limits {scores.lower_limit:+.2f} to {scores.upper_limit:+.2f}"
            axes.axhline(scores.lower_limit, color="firebrick", linestyle="--", label=label)
            axes.axhline(scores.upper_limit, color="firebrick", linestyle="--")
        axes.margins(y=0.25)
        axes.legend(fontsize="small", ncols=2, loc="upper center")
    else:
        axes.text(0.5, 0.5, "no answered window", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    coverage = figure_text(scores.coverage, ".0%")
    title = f"{name}\nMAE {figure_text(scores.mae)}, {coverage} of {scores.windows} windows"
    # A name may come from a user's file, and dollar signs in it are not mathematics.
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.set_xlabel(f"Mean of estimate and reference ({unit})")
    axes.set_ylabel(f"Estimate - reference ({unit})")
