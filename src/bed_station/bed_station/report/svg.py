"""The few SVG shapes that the report is drawn with. Colours come from its style sheet.

Shapes stretch to the page's width, and text keeps its size, so one picture serves a phone and a
sheet of paper. An x runs from 0 to `WIDTH` across the plot; a y is in pixels.
"""

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from bed_station.night.series import Series, runs

WIDTH = 1000
# The margin left of the plot, in pixels. The style sheet leaves this much room.
GUTTER = 98


def picture(shapes: Iterable[str], marks: Iterable[str], height: float, description: str) -> str:
    """Return `marks`, which keep their size, over `shapes`, which stretch."""
    return (
        f'<svg height="{height:.0f}" role="img" aria-label="{escape(description)}">'
        f'<svg viewBox="0 0 {WIDTH} {height:.0f}" preserveAspectRatio="none">'
        f"{''.join(shapes)}</svg>{''.join(marks)}</svg>"
    )


def across(x: float) -> str:
    """Return an x as the place of a mark."""
    return f"{100 * x / WIDTH:.2f}%"


def text(x: float, y: float, words: str) -> str:
    """Return a mark that is centred on a point of the plot."""
    return f'<text x="{across(x)}" y="{y:.1f}" class="tick middle">{escape(words)}</text>'


def title(y: float, words: str, style: str = "title") -> str:
    """Return a mark at the left of the margin."""
    return f'<text x="{-GUTTER}" y="{y:.1f}" class="{style}">{escape(words)}</text>'


def label(y: float, words: str) -> str:
    """Return a mark at the right of the margin, level with a height of the plot."""
    return f'<text x="-5" y="{y + 4:.1f}" class="tick end">{escape(words)}</text>'


def wide_only(mark: str) -> str:
    """Return a mark that a narrow screen leaves out."""
    return f'<g class="wide">{mark}</g>'


def path(steps: Iterable[str], style: str) -> str:
    drawn = "".join(steps)
    return f'<path d="{drawn}" class="{style}"/>' if drawn else ""


def box(x: float, y: float, width: float, height: float) -> str:
    """Return the steps of a rectangle, for `path`."""
    return f"M{x:.1f} {y:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z"


def rule(y: float, style: str = "grid") -> str:
    return path([f"M0 {y:.1f}H{WIDTH}"], style)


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
