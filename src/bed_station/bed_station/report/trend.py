"""The SQI and the EQI night by night, after figure 11 of Laurino et al. 2020."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from bed_station.night.series import Series
from bed_station.report import svg

_MOST_LABELS = 12
_SQI_TOP, _SQI_STEP = 14, 17
_EQI_TOP, _EQI_STEP = 150, 26
_CAUSES_TOP, _CAUSE_STEP = 206, 17

Summary = Mapping[str, Any]


def trend(summaries: Sequence[Summary]) -> str:
    """Return the picture. A night that is missing or has no score is a gap in the line."""
    days = np.array([day(summary) for summary in summaries])
    days -= days.min()
    step = (svg.RIGHT - svg.LEFT) / (days.max() + 1)
    xs = svg.LEFT + (days + 0.5) * step
    radius = min(max(step / 3, 1.5), 4.5)
    parts = []
    for index, best, top, rise in (
        ("sqi", 6, _SQI_TOP, _SQI_STEP),
        ("eqi", 1, _EQI_TOP, _EQI_STEP),
    ):
        parts += [
            svg.text(0, top + 4, index.upper(), "title"),
            svg.text(0, top + 18, f"{best} is best"),
        ]
        for score in range(best + 1):
            y = top + (best - score) * rise
            parts += [svg.rule(y), svg.text(svg.LEFT - 6, y + 4, str(score), "tick end")]
        scores = np.array([summary[index]["score"] for summary in summaries], np.float64)
        ys = top + (best - scores) * rise
        breaks = np.flatnonzero(np.diff(days) != 1) + 1
        parts.append(
            svg.line(np.insert(xs, breaks, np.nan), np.insert(ys, breaks, np.nan), "score")
        )
        for x, y in zip(xs, ys, strict=True):
            if math.isnan(y):
                parts.append(svg.text(x, top + best * rise / 2 + 4, "?", "tick middle"))
            else:
                parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" class="dot"/>')
    parts += _causes(summaries, xs, radius)
    bottom = _CAUSES_TOP + 4 * _CAUSE_STEP + 8
    last_x = -math.inf
    for x, summary in zip(xs, summaries, strict=True):
        if x - last_x >= (svg.RIGHT - svg.LEFT) / _MOST_LABELS:
            last_x = x
            parts.append(svg.text(x, bottom, _label(summary), "tick middle"))
    return svg.picture(parts, bottom + 6, "Sleep and environment quality, night by night")


def _causes(summaries: Sequence[Summary], xs: Series, radius: float) -> list[str]:
    parts = []
    for row, first in enumerate(summaries[0]["eqi"]["criteria"]):
        y = _CAUSES_TOP + row * _CAUSE_STEP
        parts += [svg.rule(y), svg.text(svg.LEFT - 6, y + 4, first["name"].title(), "tick end")]
        for x, summary in zip(xs, summaries, strict=True):
            criterion = summary["eqi"]["criteria"][row]
            if criterion["passed"] is None:
                parts.append(svg.text(x, y + 4, "?", "tick middle"))
                continue
            for way, sign in (("too_high", -1), ("too_low", 1)):
                if criterion[way]:
                    # A room can be both too cold and too warm; then the two share the row.
                    base = y - sign * 4 * (criterion["too_high"] != criterion["too_low"])
                    corner = f"M{x - radius:.1f} {base}h{2 * radius:.1f}l{-radius:.1f} {sign * 8}z"
                    parts.append(svg.path([corner], way))
    return parts


def day(summary: Summary) -> int:
    """Return a number that grows by one from each night to the next."""
    name = summary["night"]
    return int(name) if summary["start"] is None else date.fromisoformat(name).toordinal()


def _label(summary: Summary) -> str:
    name = summary["night"]
    return f"Day {name}" if summary["start"] is None else f"{date.fromisoformat(name):%d %b}"
