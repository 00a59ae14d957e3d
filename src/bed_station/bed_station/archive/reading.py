"""What the page and the API read from the nights. Each call may take a while."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.nights import night_of
from bed_common.results import Pose, Sleep
from bed_station.archive.keeper import Keeper
from bed_station.errors import NotFoundError
from bed_station.night import series
from bed_station.night.night import Night
from bed_station.night.summary import summarize
from bed_station.store.nights import Summary

# A report's trend shows the month that leads up to its night.
TREND_NIGHTS = 30
# One for every few pixels of a chart, and none shorter than two rates.
TREND_POINTS = 360
SHORTEST_STEP_S = 10

# Reports take turns, so that many readers together take no more from alerts than one.
_rendering = threading.Lock()


def summaries(keeper: Keeper, bed: str, limit: int) -> list[Summary]:
    """Return the summaries of a bed's nights, newest first."""
    names = keeper.open_names(bed)
    found = {summary["night"]: summary for summary in keeper.store.summaries(bed, limit)}
    found |= {name: summary(keeper, bed, name) for name in names}
    return [found[name] for name in sorted(found, reverse=True)[:limit]]


def latest(keeper: Keeper, beds: Iterable[str]) -> list[Summary]:
    """Return each bed's newest saved night, or the one before if only that could be scored."""
    found = []
    for bed in beds:
        if nights := keeper.store.summaries(bed, 2):
            found.append({"bed": bed} | next((x for x in nights if x["scored"]), nights[0]))
    return found


def summary(keeper: Keeper, bed: str, name: str) -> Summary:
    return summarize(_night(keeper, bed, name))


def report(keeper: Keeper, bed: str, name: str, title: str) -> str:
    from bed_station.report.page import render_report

    with _rendering:
        night, earlier = _night(keeper, bed, name), keeper.store.summaries(bed, TREND_NIGHTS, name)
        notes = []
        if any(a < night.end_s and night.start_s < b for a, b in keeper.gaps(bed)):
            notes.append("The station missed part of this night, and has not fetched it so far.")
        return render_report([night], title=title, notes=notes, earlier=earlier)


def trends(keeper: Keeper, bed: str, end_s: float, span_s: float) -> dict[str, Any]:
    """Return the vitals, posture and stage of the span that ends at `end_s`, in equal steps."""
    step_s = max(SHORTEST_STEP_S, round(span_s / TREND_POINTS))
    length_s = step_s * round(span_s / step_s)
    start_s = step_s * int(end_s // step_s + 1) - length_s
    heart, breathing, pose, stage = np.zeros((4, length_s), np.uint16)
    days = {night_of(time_s, keeper.timezone) for time_s in (start_s, end_s - span_s / 2, end_s)}
    for night in filter(None, (keeper.night(bed, day.isoformat()) for day in days)):
        zero_s = round(night.start_s)
        first_s, stop_s = max(start_s, zero_s), min(start_s + length_s, round(night.end_s))
        if first_s < stop_s:
            there = slice(first_s - zero_s, stop_s - zero_s)
            here = slice(first_s - start_s, stop_s - start_s)
            heart[here], breathing[here] = night.heart[there], night.breathing[there]
            pose[here] = night.pose[there]
            stage[here] = night.stages.repeat(series.EPOCH_SECONDS)[there]
    return {
        "start_s": start_s,
        "step_s": step_s,
        "heart_rate": _rates(heart, step_s),
        "breathing_rate": _rates(breathing, step_s),
        "posture": _commonest(pose, step_s, Pose),
        "sleep_stage": _commonest(stage, step_s, Sleep),
    }


def _night(keeper: Keeper, bed: str, name: str) -> Night:
    if night := keeper.night(bed, name):
        return night
    raise NotFoundError(f"{bed} has no night {name!r}")


def _rates(codes: NDArray[np.uint16], step_s: int) -> list[float | None]:
    means = series.means(series.rates_per_minute(codes), step_s)
    return [round(mean, 1) if mean > 0 else None for mean in means.tolist()]


def _commonest(
    codes: NDArray[np.uint16], step_s: int, kind: type[Pose | Sleep]
) -> list[str | None]:
    counts = [(codes.reshape(-1, step_s) == member).sum(axis=1) for member in kind]
    labels = [member.label if member else None for member in kind]
    return [labels[index] for index in np.argmax(counts, axis=0)]
