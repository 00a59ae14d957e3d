"""A study's Bland-Altman plots, with the reference on the horizontal axis."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bed_research.study.results import MEASURES, NightResult, pooled
from bed_research.study.statistics import group_agreement

_COLUMNS = 3
_PANEL_INCHES = (4.6, 3.3)
# More dots than this are drawn as pixels, or the page would hold one shape for each.
_MOST_SHAPES = 500


def bland_altman_plots(
    methods: Mapping[str, Sequence[NightResult]],
) -> Iterator[tuple[str, Figure]]:
    """Yield a figure for each measure, with a panel for each method that answered."""
    for measure, title in MEASURES.items():
        shown = {x: it for x, it in methods.items() if np.isfinite(pooled(it, measure)[0]).any()}
        if not shown:
            continue
        columns, rows = min(_COLUMNS, len(shown)), -(-len(shown) // _COLUMNS)
        size = (_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows)
        figure = Figure(figsize=size, layout="constrained")
        for place, (method, nights) in enumerate(shown.items(), 1):
            first = next(iter(figure.axes), None)
            axes = figure.add_subplot(rows, columns, place, sharex=first, sharey=first)
            _draw(axes, nights, measure)
            axes.set_title(f"{title}: {method}" if len(methods) > 1 else title, fontsize="medium")
        yield f"{measure}_bland_altman", figure


def _draw(axes: Axes, nights: Sequence[NightResult], measure: str) -> None:
    bed, reference, subjects = pooled(nights, measure)
    found, many = group_agreement(bed, reference, subjects), len(bed) > _MOST_SHAPES
    axes.scatter(
        reference,
        bed - reference,
        s=5 if many else 22,
        c=np.unique(subjects, return_inverse=True)[1] % 10,
        cmap="tab10",
        vmin=0,
        vmax=9,
        alpha=0.4 if many else 0.85,
        linewidths=0,
        rasterized=many,
        zorder=2,
    )
    lines = [(found.bias, "black", "-"), (found.lower_limit, "firebrick", "--")]
    for estimate, colour, style in [*lines, (found.upper_limit, "firebrick", "--")]:
        if np.isfinite(estimate.value):
            axes.axhline(estimate.value, color=colour, linestyle=style, linewidth=1, zorder=3)
    # With few subjects the intervals are far wider than the data, and must not shrink them.
    axes.margins(y=0.15)
    axes.autoscale_view()
    for estimate, colour, _ in [*lines, (found.upper_limit, "firebrick", "")]:
        if np.isfinite(estimate.low):
            band = Rectangle((0, estimate.low), 1, estimate.high - estimate.low, alpha=0.08)
            band.set(transform=axes.get_yaxis_transform(), facecolor=colour)
            axes.add_artist(band)
    if found.slope.excludes_zero:
        ends = np.array([reference.min(), reference.max()])
        axes.plot(ends, found.intercept + found.slope.value * ends, ":", color="black", zorder=3)
    axes.set(xlabel="Reference", ylabel="Bed - reference")
