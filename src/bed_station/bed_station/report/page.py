"""report.html: one page that needs no other file, no network and no script."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any

import jinja2

from bed_station.night.night import Night
from bed_station.night.summary import summarize
from bed_station.report.timeline import POSE_NAMES, elapsed, timeline
from bed_station.report.trend import day, trend

_UNKNOWN = "unknown"


def render_report(
    nights: Iterable[Night],
    *,
    title: str,
    notes: Sequence[str] = (),
    earlier: Iterable[Mapping[str, Any]] = (),
) -> str:
    """Return the page. The nights are read one at a time, so they need not all be in memory.

    `earlier` are the summaries of other nights, which appear only in the trend. The trend leads,
    unless the page is about one night.
    """
    by_day = {day(summary): {**summary, "timeline": None} for summary in earlier}
    for night in nights:
        summary = summarize(night)
        by_day[day(summary)] = summary | {"timeline": timeline(night)}
    summaries = [by_day[number] for number in sorted(by_day)]
    several = len(summaries) > 1
    return _template().render(
        title=title,
        notes=notes,
        poses=POSE_NAMES | {"moving": "Moving", "unknown": "Posture unknown"},
        simulated=any(summary["simulated"] for summary in summaries),
        trend=trend(summaries) if several else "",
        nights=[summary | {"heading": _heading(summary, several)} for summary in summaries],
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bed_station", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        clock=_clock, duration=_duration, lasted=_lasted, number=_number, range=_range, span=_span
    )
    return environment.get_template("report.html")


def _heading(summary: Mapping[str, Any], several: bool) -> str:
    if summary["start"] is None:
        return f"Day {summary['night']} of the recording" if several else "The recording"
    evening = date.fromisoformat(summary["night"])
    morning = evening + timedelta(days=1)
    return f"{evening:%a} {evening.day} {evening:%b} to {morning:%a} {morning.day} {morning:%b %Y}"


def _duration(minutes: float | None) -> str:
    if minutes is None:
        return _UNKNOWN
    if minutes < 59.75:
        return f"{round(2 * minutes) / 2:g} min"
    # Upwards, so that half a minute over a limit does not read as the limit itself.
    hours, rest = divmod(int(minutes + 0.5), 60)
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def _lasted(span: Mapping[str, Any]) -> str:
    seconds = span["end_s"] - span["start_s"]
    return f"{seconds:.0f} s" if seconds < 59.5 else _duration(round(seconds / 60))


def _number(value: float | None, unit: str = "", decimals: int = 0) -> str:
    return _UNKNOWN if value is None else f"{value:.{decimals}f}{unit}"


def _range(low: float, high: float, unit: str = "", decimals: int = 0) -> str:
    first, last = _number(low, "", decimals), _number(high, "", decimals)
    return f"{last}{unit}" if first == last else f"{first} to {last}{unit}"


def _clock(span: Mapping[str, Any], end: str = "start") -> str:
    if span[end] is None:
        return elapsed(span[f"{end}_s"])[:-3]
    return f"{datetime.fromisoformat(span[end]):%H:%M}"


def _span(span: Mapping[str, Any] | None) -> str:
    return _UNKNOWN if span is None else f"{_clock(span)} to {_clock(span, 'end')}"
