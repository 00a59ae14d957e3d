"""The SQI and the EQI night by night, after figure 11 of Laurino et al. 2020."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from bed_station.report import svg

_MOST_LABELS = 7
_SQI_TOP, _SQI_STEP = 14, 17
_EQI_TOP, _EQI_STEP = 150, 26
_CAUSES_TOP, _CAUSE_STEP = 206, 17

Summary = Mapping[str, Any]


def trend(summaries: Sequence[Summary]) -> str:
    """Return the picture. A night that is missing or has no score is a gap in the line."""
    days = np.array([day(summary) for summary in summaries])
    days -= days.min()
    step = svg.WIDTH / (days.max() + 1)
    xs = (days + 0.5) * step
    radius = min(max(step / 10, 1.5), 4.5)
    shapes, marks = [], []
    for index, best, top, rise in (
        ("sqi", 6, _SQI_TOP, _SQI_STEP),
        ("eqi", 1, _EQI_TOP, _EQI_STEP),
    ):
        marks += [svg.title(top + 4, index.upper()), svg.title(top + 18, f"{best} is best", "tick")]
        for score in range(best + 1):
            shapes.append(svg.rule(top + (best - score) * rise))
            marks.append(svg.label(top + (best - score) * rise, str(score)))
        scores = np.array([summary[index]["score"] for summary in summaries], np.float64)
        ys = top + (best - scores) * rise
        breaks = np.flatnonzero(np.diff(days) != 1) + 1
        shapes.append(
            svg.line(np.insert(xs, breaks, np.nan), np.insert(ys, breaks, np.nan), "score")
        )
        for x, y in zip(xs, ys, strict=True):
            dot = f'<circle cx="{svg.across(x)}" cy="{y:.1f}" r="{radius:.1f}" class="dot"/>'
            marks.append(svg.text(x, top + best * rise / 2 + 4, "?") if math.isnan(y) else dot)
    for row, first in enumerate(summaries[0]["eqi"]["criteria"]):
        y = _CAUSES_TOP + row * _CAUSE_STEP
        shapes.append(svg.rule(y))
        marks.append(svg.label(y, first["name"].title()))
        for x, summary in zip(xs, summaries, strict=True):
            marks += _causes(summary["eqi"]["criteria"][row], x, y, radius)
    bottom = _CAUSES_TOP + 4 * _CAUSE_STEP + 8
    last_x, count = -math.inf, 0
    for x, summary in zip(xs, summaries, strict=True):
        if x - last_x >= svg.WIDTH / _MOST_LABELS:
            mark = svg.text(x, bottom, label(summary))
            marks.append(svg.wide_only(mark) if count % 2 else mark)
            last_x, count = x, count + 1
    return svg.picture(shapes, marks, bottom + 6, "Sleep and environment quality, night by night")


def _causes(criterion: Summary, x: float, y: float, radius: float) -> list[str]:
    if criterion["passed"] is None:
        return [svg.text(x, y + 4, "?")]
    marks = []
    for way, sign in (("too_high", -1), ("too_low", 1)):
        if criterion[way]:
            # A room can be both too cold and too warm; then the two share the row.
            base = y - sign * 4 * (criterion["too_high"] != criterion["too_low"])
            corner = f"M{-radius:.1f} {base}h{2 * radius:.1f}l{-radius:.1f} {sign * 8}z"
            marks.append(f'<svg x="{svg.across(x)}">{svg.path([corner], way)}</svg>')
    return marks


def day(summary: Summary) -> int:
    """Return a number that grows by one from each night to the next."""
    name = summary["night"]
    return int(name) if summary["start"] is None else date.fromisoformat(name).toordinal()


def label(summary: Summary) -> str:
    name = summary["night"]
    return f"Day {name}" if summary["start"] is None else f"{date.fromisoformat(name):%d %b}"
