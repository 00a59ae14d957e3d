"""What the page and the API read from the nights. Each call may take a while."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from bed_alerts.entry import Entry
from bed_common.nights import LATEST_S, night_of, night_span_s
from bed_common.results import Pose, Sleep
from bed_station.archive.keeper import Keeper
from bed_station.archive.pauses import MOST_PAUSES, Pauses
from bed_station.archive.spans import BedSpan, Whose, spans_of
from bed_station.errors import NotFoundError
from bed_station.night import series
from bed_station.night.night import Night
from bed_station.night.summary import summarize
from bed_station.night.words import night_words, unix_s
from bed_station.store.nights import Summary

# A report's trend shows the month that leads up to its night.
TREND_NIGHTS = 30
# One for every few pixels of a chart, and none shorter than two rates.
TREND_POINTS = 360
SHORTEST_STEP_S = 10
MOST_ALERTS = 1000
# Before midnight, tonight takes last night's place once someone has been in bed this late,
# counted from noon. At an evening's handover the night that matters is still the one before.
BEDTIME_S, MIDNIGHT_S = 10.5 * 3600, 12 * 3600

# Reports take turns, so that many readers together take no more from alerts than one.
_rendering = threading.Lock()


def night(keeper: Keeper, whose: Whose, name: str) -> Night | None:
    """Return a night as it is now, cut to the spans and joined across beds."""
    spans = _spans_in(keeper, whose, name)
    joined = None
    for span in spans:
        if part := keeper.night(span.bed, name):
            if _whole(keeper, spans, name):
                return part
            joined = joined or part.emptied()
            joined.copy_from(part, span.start_s, span.end_s)
    return joined if joined and series.recorded_epochs(joined).any() else None


def nights(keeper: Keeper, whose: Whose) -> Iterator[Night]:
    """Yield every night, oldest first."""
    return filter(None, (night(keeper, whose, name) for name in _names(keeper, whose)))


def summaries(keeper: Keeper, bed: Whose, limit: int, until: str = "9999") -> list[Summary]:
    """Return the summaries of a bed's or a person's nights up to a date, newest first."""
    found: list[Summary] = []
    stored: dict[str, dict[str, Summary]] = {}
    for name in reversed(_names(keeper, bed)):
        if name > until or len(found) >= limit:
            continue
        spans = _spans_in(keeper, bed, name)
        own = None
        if _whole(keeper, spans, name) and name not in keeper.open_names(only := spans[0].bed):
            if name not in stored.get(only, ()):
                rows = keeper.store.summaries(only, limit - len(found), name)
                stored[only] = {row["night"]: row for row in rows}
            own = stored[only].get(name)
        elif joined := night(keeper, bed, name):
            own = summarize(joined)
        if own:
            found.append(_shown(keeper, own, spans))
    return found


def summary(keeper: Keeper, bed: Whose, name: str) -> Summary:
    return _shown(keeper, summarize(_night(keeper, bed, name)), _spans_in(keeper, bed, name))


def last_night(keeper: Keeper, recent: Sequence[Summary]) -> str:
    """Return the date that "last night" means now, given the newest summaries."""
    now_s = keeper.now_s()
    if not now_s and recent:
        # A simulated clock is 0 until it is heard.
        now_s = unix_s(recent[0]["start"])
    tonight = night_of(now_s, keeper.timezone)
    noon_s = night_span_s(tonight, keeper.timezone)[0]
    begun = now_s >= noon_s + MIDNIGHT_S or any(
        unix_s(x["sleep"]["in_bed"]["end"]) >= noon_s + BEDTIME_S
        for x in recent
        if x["night"] == tonight.isoformat() and x["sleep"]["in_bed"]
    )
    return (tonight - timedelta(days=not begun)).isoformat()


def latest(keeper: Keeper, beds: Iterable[str]) -> list[Summary]:
    """Return each bed's last night, scored or not; failing that, its newest."""
    found = []
    for bed in list(beds):
        recent = summaries(keeper, bed, 2)
        if recent:
            name = last_night(keeper, recent)
            found.append({"bed": bed} | next((x for x in recent if x["night"] == name), recent[0]))
    return found


def alert_entries(keeper: Keeper, whose: Whose, start_s: float, end_s: float) -> list[Entry]:
    """Return the alerts that were raised between two times, oldest first."""
    found = [
        entry
        for span in spans_of(whose, start_s, end_s)
        for entry in keeper.journal.alerts(*span, MOST_ALERTS)
    ]
    return sorted(found, key=lambda entry: entry.alert.raised_s)


def report(keeper: Keeper, bed: Whose, name: str, title: str) -> str:
    from bed_station.report.page import render_report

    with _rendering:
        shown, notes = _night(keeper, bed, name), []
        spans = _spans_in(keeper, bed, name)
        if any(a < x.end_s and x.start_s < b for x in spans for a, b in keeper.gaps(x.bed)):
            notes.append("The station missed part of this night, and has not fetched it so far.")
        if len({span.bed for span in spans}) > 1:
            notes.append("The resident changed beds during this night, which is joined from both.")
        before = (date.fromisoformat(name) - timedelta(days=1)).isoformat()
        return render_report(
            [shown],
            title=title,
            notes=notes,
            earlier=summaries(keeper, bed, TREND_NIGHTS - 1, before),
            alerts=[x.alert for x in alert_entries(keeper, bed, shown.start_s, shown.end_s)],
            now_s=keeper.now_s() or None,
        )


def trends(keeper: Keeper, bed: Whose, end_s: float, span_s: float) -> dict[str, Any]:
    """Return the vitals, posture and stage of the span that ends at `end_s`, in equal steps.

    A pause is left blank, as on the bed's tile.
    """
    step_s = max(SHORTEST_STEP_S, round(span_s / TREND_POINTS))
    length_s = step_s * round(span_s / step_s)
    start_s = step_s * int(end_s // step_s + 1) - length_s
    heart, breathing, pose, stage = tracks = np.zeros((4, length_s), np.uint16)
    for found in nights_between(keeper, bed, start_s, end_s):
        zero_s = round(found.start_s)
        first_s, stop_s = max(start_s, zero_s), min(start_s + length_s, round(found.end_s))
        if first_s < stop_s:
            there = slice(first_s - zero_s, stop_s - zero_s)
            here = slice(first_s - start_s, stop_s - start_s)
            heart[here], breathing[here] = found.heart[there], found.breathing[there]
            pose[here] = found.pose[there]
            stage[here] = found.stages.repeat(series.EPOCH_SECONDS)[there]
    for span in spans_of(bed, start_s, start_s + length_s):
        for begin_s, until_s in Pauses(keeper.journal.monitoring(span.bed, 2 * MOST_PAUSES)).spans:
            first, stop = np.clip([begin_s, until_s], span.start_s, span.end_s) - start_s
            tracks[:, math.floor(first) : math.ceil(stop)] = 0
    return {
        "start_s": start_s,
        "step_s": step_s,
        "heart_rate": series.mean_rates(heart, step_s),
        "breathing_rate": series.mean_rates(breathing, step_s),
        "posture": series.commonest(pose, step_s, Pose),
        "sleep_stage": series.commonest(stage, step_s, Sleep),
    }


def nights_between(keeper: Keeper, whose: Whose, start_s: float, end_s: float) -> Iterator[Night]:
    """Yield the nights that hold any of the time between two moments, oldest first."""
    first, last = (night_of(time_s, keeper.timezone).toordinal() for time_s in (start_s, end_s))
    names = (date.fromordinal(day).isoformat() for day in range(first, last + 1))
    return filter(None, (night(keeper, whose, name) for name in names))


def _night(keeper: Keeper, whose: Whose, name: str) -> Night:
    if found := night(keeper, whose, name):
        return found
    owner = whose if isinstance(whose, str) else "this resident"
    raise NotFoundError(f"{owner} has no night {name!r}")


def _names(keeper: Keeper, whose: Whose) -> list[str]:
    """Return the dates on which a span's bed has a night, in order."""
    found: set[str] = set()
    for span in spans_of(whose, 0.0, LATEST_S):
        first, last = (night_of(x, keeper.timezone).isoformat() for x in span[1:])
        names = *keeper.open_names(span.bed), *keeper.store.names(span.bed)
        found.update(name for name in names if first <= name <= last)
    return sorted(found)


def _spans_in(keeper: Keeper, whose: Whose, name: str) -> list[BedSpan]:
    try:
        return spans_of(whose, *night_span_s(date.fromisoformat(name), keeper.timezone))
    except (ValueError, OverflowError):
        return []


def _whole(keeper: Keeper, spans: list[BedSpan], name: str) -> bool:
    return [span[1:] for span in spans] == [night_span_s(date.fromisoformat(name), keeper.timezone)]


def _shown(keeper: Keeper, summary: Summary, spans: list[BedSpan]) -> Summary:
    now_s = keeper.now_s()
    return summary | {
        "unfinished": 0 < now_s < unix_s(summary["end"]),
        "beds": list(dict.fromkeys(span.bed for span in spans)),
        "words": night_words(summary, now_s or None),
    }
