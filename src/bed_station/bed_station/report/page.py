"""report.html: one page that needs no other file, no network and no script."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import jinja2

from bed_alerts.kinds import KINDS
from bed_common.results import Alert, Priority
from bed_station.night import words
from bed_station.night.night import Night
from bed_station.night.summary import span_between, summarize
from bed_station.report.timeline import POSE_NAMES, timeline
from bed_station.report.trend import day, label, trend

# A night with more shows its most urgent, and counts the rest.
MOST_ALERTS = 30
_PRIORITIES = {Priority.HIGH: "Urgent", Priority.MEDIUM: "Medium", Priority.LOW: "Low"}


def render_report(
    nights: Iterable[Night],
    *,
    title: str,
    notes: Sequence[str] = (),
    earlier: Iterable[Mapping[str, Any]] = (),
    alerts: Sequence[Alert] | None = None,
    now_s: float | None = None,
) -> str:
    """Return the page. The nights are read one at a time, so they need not all be in memory.

    `earlier` are the summaries of other nights, which appear only in the trend. The trend leads,
    unless the page is about one night. `alerts` is None where no rules ran. A station gives its
    time as `now_s`; without it, the alerts are those that the rules would have raised.
    """
    by_day: dict[int, dict[str, Any]] = {day(x): {**x, "timeline": None} for x in earlier}
    for night in nights:
        summary = summarize(night)
        own = [x for x in alerts or () if night.start_s <= x.raised_s < night.end_s]
        unfinished = now_s is not None and night.start_s <= now_s < night.end_s
        by_day[day(summary)] = summary | {
            "timeline": timeline(night, [alert for alert in own if not alert.technical]),
            "alerts": None if alerts is None else _alert_rows(night, own),
            "more_alerts": max(0, len(own) - MOST_ALERTS),
            "so_far": _span(night, night.start_s, now_s or 0.0) if unfinished else None,
        }
    summaries = [by_day[number] for number in sorted(by_day)]
    for summary in summaries:
        summary["words"] = words.night_words(summary, now_s)
    several = len(summaries) > 1
    if len(summaries) == 1 and summaries[0]["start"] is None:
        summaries[0]["words"]["night"] = "The recording"
    return _template().render(
        title=title,
        notes=notes,
        live=now_s is not None,
        poses=POSE_NAMES | {"moving": "Moving", "unknown": "Posture unknown"},
        simulated=any(summary["simulated"] for summary in summaries),
        trend=trend(summaries) if several else "",
        nights=summaries,
    )


def _alert_rows(night: Night, alerts: list[Alert]) -> list[dict[str, Any]]:
    ranked = sorted(alerts, key=lambda alert: (alert.technical, -alert.priority))
    return [
        _span(night, alert.raised_s, alert.raised_s if lasts else alert.cleared_s)
        | {
            "lasts": lasts,
            "title": KINDS[alert.kind].title if alert.kind in KINDS else alert.kind,
            "priority": _PRIORITIES[alert.priority],
            "text": alert.text,
            "by": alert.acknowledged_by,
        }
        for alert in sorted(ranked[:MOST_ALERTS], key=lambda alert: alert.raised_s)
        for lasts in [math.isnan(alert.cleared_s)]
    ]


def _span(night: Night, start_s: float, end_s: float) -> dict[str, Any]:
    return span_between(night, start_s - night.start_s, end_s - night.start_s)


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
        clock=words.clock,
        duration=words.duration,
        label=label,
        lasted=words.lasted,
        number=words.number,
        range=words.between,
        span=words.from_to,
    )
    return environment.get_template("report.html")
