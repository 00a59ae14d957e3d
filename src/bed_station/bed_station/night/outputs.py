"""Everything that `smartbed analyze` writes for one bed."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

from bed_alerts.settings import AlertSettings
from bed_common.nights import night_of, night_span_s
from bed_common.results import Alert, Event
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_station.night import exchange, series
from bed_station.night.epochs import Epoch
from bed_station.night.lights import Mark, set_lights
from bed_station.night.night import Night, extent_s, on_epoch_grid
from bed_station.night.summary import BREATHING_EVENTS, FORMAT_VERSION, summarize
from bed_station.night.tables import HEADINGS, Tables
from bed_station.night.trial import Trial
from bed_station.report.page import render_report

FILE_NAMES = ("report.html", "summary.json", exchange.ANNOTATIONS, exchange.HYPNOGRAM, *HEADINGS)
_DAY_S = 86400.0
# Hindsight reaches back into the night before. Older nights are kept packed, at a tenth the size.
_OPEN_NIGHTS = 2
# Without a date, a recording's first day starts this long before its first result: other results
# that describe the same seconds may be stamped earlier.
_UNDATED_LEAD_S = 600.0
# One wrong stamp gives up to a few minutes of results, on a date of its own.
_STRAY_MIN = 5.0
# Results are written this many at a time, which costs half as much as one by one.
_BATCH = 2000


@dataclass(frozen=True)
class Study:
    """What is known of a recording besides its samples, and the alert rules to try on it."""

    rules: AlertSettings | None = None
    lights_off: Mark = None
    lights_on: Mark = None
    # A scorer's apneas and hypopneas, which stand in for the bed's own.
    events: Sequence[Event] | None = None
    # The scored stages tell only sleep from wake.
    sleep_only: bool = False


class Outputs:
    """Streams the tables into `folder`, and ends with summary.json and report.html.

    `sensors` are the input's block types, which decide the tables that exist even when empty.
    `origin_s` is the sample time that tables call zero. With `to_epoch_s`, which turns a sample
    time into a Unix time, nights run from noon to noon in `timezone`; without it, a recording is
    cut every 24 h. Without `study` the tables are the brief set, with no clock times, and
    nothing is written for MNE or YASA.
    """

    def __init__(
        self,
        folder: Path,
        *,
        title: str,
        sensors: Iterable[type[Block]],
        origin_s: float = 0.0,
        to_epoch_s: float | None = None,
        timezone: str = "UTC",
        study: Study | None = None,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._title, self._timezone = folder, title, timezone
        self._origin_s, self._to_epoch_s = origin_s, to_epoch_s
        self._study, self._brief = study or Study(), study is None
        dated_s = None if self._brief else to_epoch_s
        self._tables = Tables(
            folder, sensors, origin_s, to_epoch_s=dated_s, timezone=timezone, brief=self._brief
        )
        self._trial = self._study.rules and Trial(self._study.rules, to_epoch_s, timezone)
        self._open: dict[int, Night] = {}
        self._packed: dict[int, bytes] = {}
        self._waiting: list[Sample] = []
        self._current: Night | None = None
        self._first_day_s: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._tables.close()

    def add(self, sample: Sample) -> None:
        """Take any result or block."""
        self.extend([sample])

    def extend(self, samples: Iterable[Sample]) -> None:
        self._waiting += samples
        if len(self._waiting) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        samples, self._waiting = self._waiting, []
        if self._trial:
            self._trial.add(samples)
        by_type: dict[type, list[Any]] = defaultdict(list)
        for sample in samples:
            by_type[type(sample)].append(sample)
        if self._study.events is not None and Event in by_type:
            by_type[Event] = [x for x in by_type[Event] if x.kind not in BREATHING_EVENTS]
        for alike in filter(None, by_type.values()):
            self._keep(alike)

    def _keep(self, alike: Sequence[Any]) -> None:
        """Take samples of one type."""
        self._tables.add_all(alike)
        if Night.takes(alike[0]) and not (self._current and self._current.add_within(alike)):
            for sample in alike:
                if not isinstance(sample, Block) or len(sample):
                    self._place(sample)

    def _place(self, sample: Sample) -> None:
        time_s, last_s = extent_s(sample)
        while time_s <= last_s:
            night = self._current
            if night is None or not night.start_s <= time_s < night.end_s:
                night = self._current = self._night(self._number(time_s))
            night.add(sample)
            time_s = night.end_s

    def close(self, notes: Sequence[str] = ()) -> dict[str, Any]:
        """Finish every file, and return what summary.json holds."""
        self._flush()
        notes, alerts = list(notes), None
        if self._trial:
            alerts = self._trial.alerts()
            self._tables.add_alerts(alerts)
            notes += self._trial.notes
        if self._study.events is not None:
            self._tables.file("events.csv")
            for event in self._study.events:
                self._keep([event])
        epochs = self._tables.finish(self._study.sleep_only)
        summaries = {number: summarize(self._stored(number)) for number in self._numbers()}
        for number in _strays(summaries):
            notes.append(_stray_note(summaries.pop(number), number - _fullest(summaries)))
        nights = list(summaries.values())
        notes += self._unused_lights(summaries)
        if not self._brief:
            self._write_for_other_tools(summaries.keys(), epochs, alerts or [])
        sleep = [
            night["sleep"] for night in nights if night["sleep"]["total_sleep_min"] is not None
        ]
        total_min = sum(figures["total_sleep_min"] + figures["nap_min"] for figures in sleep)
        summary = {
            "format_version": FORMAT_VERSION,
            "title": self._title,
            "simulated": any(night["simulated"] for night in nights),
            "notes": notes,
            "total_sleep_min": total_min if sleep else None,
            "nights": nights,
        }
        text = json.dumps(summary, indent=2, allow_nan=False)
        (self._folder / "summary.json").write_text(text + "\n", encoding="utf-8")
        page = render_report(
            map(self._stored, summaries), title=self._title, notes=notes, alerts=alerts
        )
        # A file name that is not valid Unicode reaches the title as surrogates.
        (self._folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
        return summary

    def _unused_lights(self, numbers: Iterable[int]) -> list[str]:
        marks = {"off": self._study.lights_off, "on": self._study.lights_on}
        return [
            f"Lights {name} lies outside the recording's nights, and is not used."
            for name, mark in marks.items()
            if mark is not None
            and all(getattr(self._stored(x), f"lights_{name}_s") is None for x in numbers)
        ]

    def _write_for_other_tools(
        self, numbers: Collection[int], epochs: list[Epoch], alerts: list[Alert]
    ) -> None:
        tables = self._tables
        others = [
            *tables.events,
            *((x.raised_s, tables.alert_end_s(x) - x.raised_s, f"alert/{x.kind}") for x in alerts),
        ]
        exchange.write_annotations(self._folder, tables.clock, epochs, others)
        # A hypnogram has no gaps, so a stray stamp would add months of unknown epochs.
        start_s, end_s = self._span_s(min(numbers))[0], self._span_s(max(numbers))[1]
        if kept := [x for x in epochs if start_s <= on_epoch_grid(x.time_s) < end_s]:
            exchange.write_hypnogram(self._folder, tables.clock, kept)

    def _number(self, time_s: float) -> int:
        """Return the number of the night that holds a time: its date's ordinal, if it has one."""
        if self._to_epoch_s is None:
            if self._first_day_s is None:
                self._first_day_s = on_epoch_grid(time_s - _UNDATED_LEAD_S)
            return math.floor((time_s - self._first_day_s) / _DAY_S)
        number = night_of(time_s + self._to_epoch_s, self._timezone).toordinal()
        # A night's ends lie on the grid of the epochs, up to 15 s from noon.
        start_s, end_s = self._span_s(number)
        return number + (time_s >= end_s) - (time_s < start_s)

    def _span_s(self, number: int) -> tuple[float, float]:
        if self._to_epoch_s is None:
            start_s = (self._first_day_s or 0.0) + number * _DAY_S
            return start_s, start_s + _DAY_S
        start_s, end_s = night_span_s(date.fromordinal(number), self._timezone)
        return on_epoch_grid(start_s - self._to_epoch_s), on_epoch_grid(end_s - self._to_epoch_s)

    def _night(self, number: int) -> Night:
        if number in self._open:
            night = self._open.pop(number)
        elif number in self._packed:
            night = Night.from_bytes(self._packed.pop(number))
        else:
            undated = self._to_epoch_s is None
            night = Night(
                *self._span_s(number),
                name=str(number + 1) if undated else date.fromordinal(number).isoformat(),
                timezone=self._timezone,
                to_epoch_s=self._to_epoch_s,
                origin_s=self._origin_s,
            )
            study = self._study
            set_lights(night, study.lights_off, study.lights_on)
            flags = {"sleep_only": study.sleep_only, "events_scored": study.events is not None}
            night.flags.update(name for name, holds in flags.items() if holds)
        self._open[number] = night
        if len(self._open) > _OPEN_NIGHTS:
            stalest = next(iter(self._open))
            self._packed[stalest] = self._open.pop(stalest).to_bytes()
        return night

    def _stored(self, number: int) -> Night:
        return self._open.get(number) or Night.from_bytes(self._packed[number])

    def _numbers(self) -> list[int]:
        """Return the nights that hold data; if none does, one that says so."""
        numbers = sorted(self._open.keys() | self._packed.keys())
        if not numbers:
            numbers.append(self._number(self._origin_s))
            self._night(numbers[0])
        return [x for x in numbers if series.recorded_epochs(self._stored(x)).any()] or numbers[:1]


def _fullest(summaries: dict[int, dict[str, Any]]) -> int:
    return max(summaries, key=lambda number: summaries[number]["coverage"]["recorded_min"])


def _strays(summaries: dict[int, dict[str, Any]]) -> list[int]:
    """Return the nights with next to no data that lie apart from every real one."""
    real = {x for x, night in summaries.items() if night["coverage"]["recorded_min"] > _STRAY_MIN}
    real = real or {_fullest(summaries)}
    return [number for number in summaries if not real & {number - 1, number, number + 1}]


def _stray_note(night: dict[str, Any], days: int) -> str:
    date_text = "" if night["start"] is None else f", in the night of {night['night']}"
    return (
        f"A few samples are stamped {abs(days)} days {'after' if days > 0 else 'before'} the rest"
        f"{date_text}. Their stamps are probably wrong, so the report and the summary leave them"
        " out; the tables keep them."
    )
