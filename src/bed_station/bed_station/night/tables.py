"""The CSV tables of `smartbed analyze`."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from bed_common import samples
from bed_common.results import (
    Alert,
    Beats,
    BreathingRate,
    Event,
    HeartRate,
    Hypnogram,
    Labelled,
    Posture,
    Presence,
    Rate,
    SleepDepth,
    SleepStage,
)
from bed_common.spreadsheets import as_text
from bed_common.topics import Sample
from bed_station.night import hrv
from bed_station.night.clock import Clock
from bed_station.night.epochs import COARSE, Epoch, Epochs
from bed_station.night.events import EventLog

HEADINGS = {
    "heart_rate.csv": "time_s,per_minute,quality,reason",
    "breathing_rate.csv": "time_s,per_minute,quality,reason",
    "posture.csv": "time_s,posture,quality",
    "sleep_stages.csv": "time_s,stage,live_stage,quality",
    "events.csv": "start_s,end_s,kind",
    "beats.csv": "time_s,interval_s,quality",
    "breathing_wave.csv": "time_s,value,quality",
    "presence.csv": "time_s,state,quality,assumed",
    "alerts.csv": "start_s,end_s,kind,priority,text",
    "hrv.csv": ",".join(["time_s", *hrv.COLUMNS, "coverage"]),
}
# Two have fixed columns, and the wave has so many rows that clock times would double its cost.
_WITHOUT_CLOCK = ("presence.csv", "alerts.csv", "breathing_wave.csv")
_OF_BREATHING = ("breathing_rate.csv", "breathing_wave.csv", "events.csv")
_OF_HEART = ("heart_rate.csv", "sleep_stages.csv")
_ALLOWED_BY: dict[type[samples.Block], tuple[str, ...]] = {
    samples.Pressure: (*_OF_BREATHING, "posture.csv", "sleep_stages.csv"),
    samples.Accelerometers: (*_OF_BREATHING, *_OF_HEART, "beats.csv"),
    samples.Strips: (*_OF_BREATHING, *_OF_HEART, "beats.csv"),
    samples.GivenBreathing: _OF_BREATHING,
    samples.GivenHeartRate: _OF_HEART,
    samples.GivenBeats: (*_OF_HEART, "beats.csv"),
}


class Tables:
    """Writes rows as they come. Epochs and events are revised, so they wait for `finish`.

    A `brief` set has no depth of sleep and no hrv.csv.
    """

    def __init__(
        self,
        folder: Path,
        sensors: Iterable[type[samples.Block]],
        origin_s: float,
        *,
        to_epoch_s: float | None = None,
        timezone: str = "UTC",
        brief: bool = False,
    ) -> None:
        self._folder, self._brief = folder, brief
        self.clock = Clock(origin_s, to_epoch_s, timezone)
        self.events, self._epochs, self._windows = EventLog(), Epochs(), hrv.Windows(origin_s)
        self._files: dict[str, TextIO] = {}
        # The end of the last second of presence.
        self.end_s = -math.inf
        # The tables with a row or more each second take many results at once.
        self._writers: dict[type, Callable[[Sequence[Any]], None]] = {
            HeartRate: lambda rates: self._rows("heart_rate.csv", rates, _rate_cells),
            BreathingRate: lambda rates: self._rows("breathing_rate.csv", rates, _rate_cells),
            Posture: lambda postures: self._rows("posture.csv", postures, _posture_cells),
            Presence: self._add_presences,
            samples.Waveform: self._add_waves,
        }
        self._adders: dict[type, Callable[[Any], None]] = {
            Beats: self._add_beats,
            SleepStage: self._epochs.add_stage,
            Hypnogram: self._add_hypnogram,
            SleepDepth: self._epochs.add_depths,
            Event: self.events.add,
        }
        for sensor in sensors:
            for name in _ALLOWED_BY.get(sensor, ()):
                self.file(name)
        if "beats.csv" in self._files and not brief:
            self.file("hrv.csv")

    def add_all(self, alike: Sequence[Sample]) -> None:
        """Take samples of one type."""
        if writer := self._writers.get(type(alike[0])):
            writer(alike)
        elif adder := self._adders.get(type(alike[0])):
            for sample in alike:
                adder(sample)

    def add_alerts(self, alerts: Iterable[Alert]) -> None:
        """Write every alert, after the last result."""
        self.file("presence.csv")
        self.file("alerts.csv")
        for alert in alerts:
            end = self.clock.seconds(self.alert_end_s(alert))
            cells = f"{end},{alert.kind},{alert.priority.label},{_text(alert.text)}"
            self._row("alerts.csv", alert.raised_s, cells)

    def alert_end_s(self, alert: Alert) -> float:
        """An alert that never ended lasts to the end of the recording."""
        return max(self.end_s, alert.raised_s) if math.isnan(alert.cleared_s) else alert.cleared_s

    def finish(self, sleep_only: bool = False) -> list[Epoch]:
        """Write what was held back, close the files, and return the epochs."""
        epochs = self._epochs.rows(sleep_only)
        for epoch in epochs:
            cells = f"{epoch.stage},{epoch.live_stage},{epoch.quality:.2f}"
            if not self._brief:
                depth = COARSE.get(epoch.depth, epoch.depth).label if epoch.depth else ""
                cells += f",{depth},{epoch.depth.name if epoch.depth in COARSE else ''}"
            self._row("sleep_stages.csv", epoch.time_s, cells)
        for start_s, duration_s, kind in self.events:
            end = self.clock.seconds(start_s + duration_s)
            self._row("events.csv", start_s, f"{end},{_text(kind)}")
        self._write_variability(self._windows.finish())
        self.close()
        return epochs

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def file(self, name: str) -> TextIO:
        """Return a table's file, which begins with its heading."""
        if name not in self._files:
            heading = HEADINGS[name]
            if name == "sleep_stages.csv" and not self._brief:
                heading += ",depth,scored_depth"
            if self.clock.to_epoch_s is not None and name not in _WITHOUT_CLOCK:
                heading += ",clock_time"
            self._files[name] = (self._folder / name).open("w", encoding="utf-8", newline="")
            self._files[name].write(heading + "\n")
        return self._files[name]

    def _row(self, name: str, time_s: float, cells: str) -> None:
        clock = "" if name in _WITHOUT_CLOCK else self._clock_cell(time_s)
        self.file(name).write(f"{self.clock.seconds(time_s)},{cells}{clock}\n")

    def _clock_cell(self, time_s: float) -> str:
        return "" if self.clock.to_epoch_s is None else f",{self.clock.iso(time_s)}"

    def _rows(self, name: str, results: Sequence[Any], cells: Callable[[Any], str]) -> None:
        seconds, iso = self.clock.seconds, self.clock.iso
        if name in _WITHOUT_CLOCK or self.clock.to_epoch_s is None:
            rows = [f"{seconds(x.time_s)},{cells(x)}\n" for x in results]
        else:
            rows = [f"{seconds(x.time_s)},{cells(x)},{iso(x.time_s)}\n" for x in results]
        self.file(name).write("".join(rows))

    def _add_presences(self, presences: Sequence[Presence]) -> None:
        self.end_s = presences[-1].time_s + 1.0
        self._rows("presence.csv", presences, _presence_cells)

    def _add_beats(self, beats: Beats) -> None:
        pairs = zip(
            (beats.time_s + beats.offsets_s).tolist(), beats.intervals_s.tolist(), strict=True
        )
        rows = [
            f"{time_s - self.clock.origin_s:.3f},{interval_s:.3f},{beats.quality:.2f}"
            f"{self._clock_cell(time_s)}\n"
            for time_s, interval_s in pairs
        ]
        self.file("beats.csv").write("".join(rows).replace("nan", ""))
        if not self._brief:
            self._write_variability(self._windows.add(beats))

    def _write_variability(self, windows: Iterable[tuple[float, list[float]]]) -> None:
        for start_s, values in windows:
            cells = ",".join(f"{value:.2f}" for value in values)
            self._row("hrv.csv", start_s, cells.replace("nan", ""))

    def _add_waves(self, waves: Sequence[samples.Waveform]) -> None:
        form = "".join([f"%.3f,%.5g,{wave.quality:.2f}\n" * len(wave) for wave in waves])
        joined = samples.join(waves)
        cells = np.column_stack((joined.times_s - self.clock.origin_s, joined.values))
        rows = form % tuple(cells.ravel().tolist())
        self.file("breathing_wave.csv").write(rows.replace("nan", ""))

    def _add_hypnogram(self, hypnogram: Hypnogram) -> None:
        self.file("sleep_stages.csv")
        self._epochs.add_hypnogram(hypnogram)


def _rate_cells(rate: Rate) -> str:
    if math.isfinite(rate.per_minute):
        return f"{rate.per_minute:.2f},{rate.quality:.2f},"
    return f",{rate.quality:.2f},{rate.reason.label}"


def _presence_cells(presence: Presence) -> str:
    return _state_cells(presence.state, presence.quality, ",true" if presence.assumed else ",false")


def _posture_cells(posture: Posture) -> str:
    return _state_cells(posture.posture, posture.quality, "")


@lru_cache(maxsize=64, typed=True)
def _state_cells(state: Labelled, quality: float, rest: str) -> str:
    return f"{state.label},{quality:.2f}{rest}"


def _text(text: str) -> str:
    """Return a cell that a spreadsheet shows as text, never as a formula."""
    if text.isidentifier():
        return text
    return '"' + as_text(text).replace('"', '""') + '"'
