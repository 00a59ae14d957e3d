"""The few SVG shapes that the report is drawn with. Colours come from its style sheet."""

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from bed_station.night.series import Series, runs

WIDTH = 1000
LEFT, RIGHT = 150, 985


def picture(parts: Iterable[str], height: float, description: str) -> str:
    return (
        f'<svg viewBox="0 0 {WIDTH} {height:.0f}" role="img" aria-label="{escape(description)}">'
        f"{''.join(parts)}</svg>"
    )


def text(x: float, y: float, words: str, style: str = "tick") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" class="{style}">{escape(words)}</text>'


def path(steps: Iterable[str], style: str) -> str:
    drawn = "".join(steps)
    return f'<path d="{drawn}" class="{style}"/>' if drawn else ""


def box(x: float, y: float, width: float, height: float) -> str:
    """Return the steps of a rectangle, for `path`."""
    return f"M{x:.1f} {y:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z"


def rule(y: float, style: str = "grid") -> str:
    return path([f"M{LEFT} {y:.1f}H{RIGHT}"], style)


def line(xs: Series, ys: Series, style: str) -> str:
    """Join the points. A NaN breaks the line, and a lone point is a dot."""
    steps = []
    for start, stop, known in runs(np.isfinite(ys)):
        if known:
            points = zip(xs[start:stop].tolist(), ys[start:stop].tolist(), strict=True)
            steps.append("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points) + "h0")
    return path(steps, f"line {style}")


def round_ticks(low: float, high: float) -> list[float]:
    """Return two to four round values that enclose a range."""
    rough = (high - low) / 2
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
