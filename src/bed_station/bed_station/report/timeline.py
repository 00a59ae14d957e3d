"""One night's stages, vitals, posture, events and room on one time axis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, Alert, Depth, Occupancy, Pose, Sleep
from bed_station.night import series
from bed_station.night.indices import CONTINUOUS_NOISE_DB, ROOM_RANGES, SINGLE_NOISE_DB
from bed_station.night.night import SLOT_S, Night
from bed_station.night.words import elapsed
from bed_station.report import svg

_STAGE_ROWS = {
    Sleep.OUT_OF_BED: "Out of bed",
    Sleep.WAKE: "Awake",
    Sleep.REM: "REM",
    Sleep.NREM: "NREM",
}
# The station's words, by the labels that the summary uses.
POSE_NAMES = {"supine": "On back", "left": "Left side", "right": "Right side", "prone": "On front"}
_EVENT_NAMES = {"bed_exit": "Bed exit", "turn": "Turn", "apnea": "Apnea", "hypopnea": "Hypopnea"}
_TICK_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800)
_MOST_TICKS, _MOST_NARROW_TICKS = 12, 4
# About a point for each unit of the picture's width: more could not be seen.
_MOST_POINTS = 900
_ROW_HEIGHT, _CHART_HEIGHT, _ROOM_HEIGHT, _PANEL_GAP = 13, 44, 27, 11
# The narrowest mark that still prints.
_LEAST_WIDTH = 0.8
# An empty day is cut off, all but this much either side of the time in bed.
_MARGIN_EPOCHS = 60

Spans = Sequence[tuple[float, float]]


def timeline(night: Night, alerts: Sequence[Alert] = ()) -> str:
    """Return the picture, or nothing for a night without data."""
    shown = series.recorded_epochs(night)
    if not shown.any():
        return ""
    stages, in_bed = series.stages_and_in_bed(night)
    first, last = np.flatnonzero(shown)[[0, -1]]
    if in_bed.any():
        raised = [int((alert.raised_s - night.start_s) // EPOCH_S) for alert in alerts]
        occupied = sorted([*np.flatnonzero(in_bed)[[0, -1]], *raised])
        first = max(first, occupied[0] - _MARGIN_EPOCHS)
        last = min(last, occupied[-1] + _MARGIN_EPOCHS)
    chart = _Chart(night, int(first) * series.EPOCH_SECONDS, int(last + 1) * series.EPOCH_SECONDS)

    if stages.any():
        chart.rows(_stage_rows(night, stages), gaps=_spans(stages == Sleep.UNKNOWN, EPOCH_S))
    away = series.means((night.occupancy == Occupancy.EMPTY).astype(np.float64), SLOT_S) > 0.5
    for title, codes, least_range in (
        ("Heart", night.heart, 20),
        ("Breathing", night.breathing, 8),
    ):
        if codes.any():
            rates = series.means(series.rates_per_minute(codes), SLOT_S)
            chart.curve(title, "per min", rates, least_range, height=_CHART_HEIGHT, no_gap=away)
    if night.movement.any():
        empty = night.occupancy == Occupancy.EMPTY
        chart.peaks("Movement", np.where(empty, 0, series.movement_levels(night)))
    if night.pose.any():
        rows = {
            name: _spans(night.pose == Pose[key.upper()], 1) for key, name in POSE_NAMES.items()
        }
        chart.rows(rows, gaps=_spans(night.pose == Pose.UNKNOWN, 1), style="posture")
    if events := _events(night):
        unwatched = _spans(series.unwatched(stages, in_bed), EPOCH_S)
        chart.rows(events, gaps=unwatched, style="event")
    if alerts:
        ends_s = [night.end_s if math.isnan(x.cleared_s) else x.cleared_s for x in alerts]
        spans = [
            (alert.raised_s - night.start_s, end_s - night.start_s)
            for alert, end_s in zip(alerts, ends_s, strict=True)
        ]
        chart.rows({"Alerts": sorted(spans)}, style="alert")
    _room(chart, night)
    return chart.finished()


def _stage_rows(night: Night, stages: NDArray[np.uint8]) -> dict[str, Spans]:
    rows = {name: _spans(stages == stage, EPOCH_S) for stage, name in _STAGE_ROWS.items()}
    deep = np.isin(night.depths, (Depth.DEEP, Depth.N3))
    if "sleep_only" in night.flags:
        del rows["REM"]
        rows["Asleep"] = rows.pop("NREM")
    elif night.depths.any():
        light = (night.depths > 0) & ~deep
        rest = _spans((stages == Sleep.NREM) & (night.depths == 0), EPOCH_S)
        del rows["NREM"]
        rows |= {"NREM": rest} if rest else {}
        rows |= {"Light": _spans(light, EPOCH_S), "Deep": _spans(deep, EPOCH_S)}
    return rows


def _spans(mask: series.Mask, step_s: float) -> Spans:
    return [(start * step_s, stop * step_s) for start, stop, on in series.runs(mask) if on]


def _events(night: Night) -> dict[str, Spans]:
    found: dict[str, list[tuple[float, float]]] = {}
    for start_s, duration_s, kind in night.events:
        # Movement has a panel of its own.
        if kind != "movement":
            name = _EVENT_NAMES.get(kind, kind.replace("_", " ").capitalize()[:12])
            offset_s = start_s - night.start_s
            found.setdefault(name, []).append((offset_s, offset_s + duration_s))
    return dict(found)


def _room(chart: "_Chart", night: Night) -> None:
    for name, values in series.room(night).items():
        if np.isfinite(values).any():
            low, high, unit = ROOM_RANGES[name]
            limits = [limit for limit in (low, high) if math.isfinite(limit)]
            title = "Room" if name == "temperature" else name.title()
            chart.curve(title, unit, values, 4, limits=limits, logarithmic=name == "light")
    if night.sound_count.any():
        calibrated = "sound_uncalibrated" not in night.flags
        chart.curve(
            "Sound",
            "dB" if calibrated else "relative dB",
            series.decibels(series.sound_power(night)),
            10,
            limits=(CONTINUOUS_NOISE_DB, SINGLE_NOISE_DB) if calibrated else (),
            peaks=night.sound_peak_db.astype(np.float64),
        )


class _Chart:
    """Panels, one under another, from `start_s` to `end_s` into the night."""

    def __init__(self, night: Night, start_s: int, end_s: int) -> None:
        self._night, self._start_s, self._end_s = night, start_s, end_s
        self._scale = svg.WIDTH / (end_s - start_s)
        self._parts: list[str] = []
        self._marks: list[str] = []
        self._top = 24.0

    def rows(self, rows: Mapping[str, Spans], gaps: Spans = (), style: str = "") -> None:
        height = len(rows) * _ROW_HEIGHT
        self._frame("", "", height, gaps)
        for index, (name, spans) in enumerate(rows.items()):
            y = self._top + index * _ROW_HEIGHT
            self._marks.append(svg.label(y + _ROW_HEIGHT / 2, name))
            boxes = self._boxes(spans, y + 1.5, _ROW_HEIGHT - 3)
            self._parts.append(svg.path(boxes, style or name.lower().replace(" ", "-")))
        self._top += height + _PANEL_GAP

    def curve(
        self,
        title: str,
        unit: str,
        slots: series.Series,
        least_range: float,
        *,
        height: float = _ROOM_HEIGHT,
        limits: Sequence[float] = (),
        logarithmic: bool = False,
        peaks: series.Series | None = None,
        no_gap: series.Mask | None = None,
    ) -> None:
        """Draw a value per slot. Where `no_gap` holds, no value is expected."""
        shown = slice(self._start_s // SLOT_S, self._end_s // SLOT_S)
        size = math.ceil((shown.stop - shown.start) / _MOST_POINTS)
        values = series.means(slots[shown], size)
        missing = np.isnan(values)
        if no_gap is not None:
            missing &= series.means(no_gap[shown].astype(np.float64), size) == 0
        gaps = [(self._start_s + a, self._start_s + b) for a, b in _spans(missing, size * SLOT_S)]
        self._frame(title, unit, height, gaps)
        curves = {title.lower(): values}
        if peaks is not None:
            curves = {"peak": np.fmax.reduce(series.grouped(peaks[shown], size), axis=1)} | curves
        if np.isfinite(values).any():
            every = np.concatenate([*curves.values(), limits])
            low, high = float(np.nanmin(every)), float(np.nanmax(every))
            spare = max(least_range - (high - low), 0) / 2
            ticks = svg.round_ticks(max(low - spare, min(low, 0)), high + spare)
            if logarithmic:
                ticks = [0, 10.0 ** math.ceil(math.log10(max(high, 100)))]
            middles_s = (np.arange(len(values)) + 0.5) * size * SLOT_S
            xs = np.minimum(middles_s * self._scale, svg.WIDTH)
            self._plot(xs, curves, ticks, limits, height, logarithmic)
        self._top += height + _PANEL_GAP

    def peaks(self, title: str, seconds: series.Series) -> None:
        """Draw the highest level, from 0 to 1, in each stretch of seconds."""
        height = 18
        size = math.ceil((self._end_s - self._start_s) / _MOST_POINTS)
        levels = np.fmax.reduce(series.grouped(seconds[self._start_s : self._end_s], size), axis=1)
        gaps = [(self._start_s + a, self._start_s + b) for a, b in _spans(np.isnan(levels), size)]
        self._frame(title, "", height, gaps)
        width = size * self._scale
        bars = [
            svg.box(index * width, self._top + height, width, -height * levels[index])
            for index in np.flatnonzero(levels * height > 0.5).tolist()
        ]
        self._parts.append(svg.path(bars, "movement"))
        self._top += height + _PANEL_GAP

    def finished(self) -> str:
        bottom = self._top - _PANEL_GAP
        grid, ticks = [], self._time_ticks()
        for count, (offset_s, label) in enumerate(ticks):
            x = self._x(offset_s)
            grid.append(svg.path([f"M{x:.1f} 19V{bottom + 5:.0f}"], "grid"))
            mark = "".join(svg.text(x, y, label) for y in (14, bottom + 17))
            crowded = count % math.ceil(len(ticks) / _MOST_NARROW_TICKS)
            self._marks.append(svg.wide_only(mark) if crowded else mark)
        if self._night.to_epoch_s is None:
            unit = "h:min:s" if self._end_s - self._start_s < 60 * _MOST_TICKS else "h:min"
            self._marks += [svg.title(14, "Elapsed", "tick"), svg.title(bottom + 17, unit, "tick")]
        shapes = grid + self._parts
        return svg.picture(shapes, self._marks, bottom + 20, "The night on one time axis")

    def _plot(
        self,
        xs: series.Series,
        curves: Mapping[str, series.Series],
        ticks: Sequence[float],
        limits: Sequence[float],
        height: float,
        logarithmic: bool,
    ) -> None:
        def y_of(values: Sequence[float] | series.Series) -> series.Series:
            scaled = np.concatenate([[ticks[0], ticks[-1]], values])
            if logarithmic:
                scaled = np.log1p(np.maximum(scaled, 0))
            ys: series.Series = self._top + height * (scaled[1] - scaled[2:]) / (
                scaled[1] - scaled[0]
            )
            return ys

        self._parts += [svg.rule(y) for y in y_of(ticks)]
        # Within the panel's height, so that they keep clear of the next panel's.
        for tick, y in (ticks[-1], self._top + 3), (ticks[0], self._top + height - 3):
            self._marks.append(svg.label(y, f"{tick:g}"))
        self._parts += [svg.rule(y, "limit") for y in y_of(limits)]
        self._parts += [svg.line(xs, y_of(values), style) for style, values in curves.items()]

    def _frame(self, title: str, unit: str, height: float, gaps: Spans) -> None:
        self._parts += [
            svg.path(self._boxes(gaps, self._top, height), "gap"),
            svg.path([svg.box(0, self._top, svg.WIDTH, height)], "frame"),
        ]
        if title:
            self._marks.append(svg.title(self._top + 12, title))
        if unit:
            self._marks.append(svg.title(self._top + 25, unit, "tick"))

    def _x(self, offset_s: float) -> float:
        return (min(max(offset_s, self._start_s), self._end_s) - self._start_s) * self._scale

    def _boxes(self, spans: Spans, y: float, height: float) -> list[str]:
        """Return a box per span. Those too close to tell apart are joined, to bound the page."""
        joined: list[list[float]] = []
        for start_s, end_s in spans:
            if end_s > self._start_s and start_s < self._end_s:
                left = self._x(start_s)
                right = max(self._x(end_s), left + _LEAST_WIDTH)
                if joined and left <= joined[-1][1]:
                    joined[-1][1] = max(right, joined[-1][1])
                else:
                    joined.append([left, right])
        return [svg.box(left, y, right - left, height) for left, right in joined]

    def _time_ticks(self) -> list[tuple[float, str]]:
        """Return round times. A clock change shows as an hour left out or repeated."""
        span_s = self._end_s - self._start_s
        step_s = next((s for s in _TICK_STEPS_S if span_s / s <= _MOST_TICKS), _TICK_STEPS_S[-1])
        start = series.local_time(self._night, self._start_s)
        clock_s = self._night.start_s + self._start_s - self._night.origin_s
        if start is not None:
            clock_s = 3600 * start.hour + 60 * start.minute + start.second
        ticks = []
        for after_s in np.arange(-clock_s % step_s, span_s + 1, step_s).tolist():
            moment = series.local_time(self._night, self._start_s + after_s)
            label = elapsed(clock_s + after_s) if moment is None else f"{moment:%H:%M:%S}"
            ticks.append(
                (self._start_s + after_s, label if span_s < 60 * _MOST_TICKS else label[:-3])
            )
        return ticks
