"""The CSV tables of `smartbed analyze`."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TextIO

from bed_common import samples
from bed_common.results import (
    EPOCH_S,
    Alert,
    Beats,
    BreathingRate,
    Event,
    HeartRate,
    Hypnogram,
    Posture,
    Presence,
    Rate,
    Sleep,
    SleepStage,
)
from bed_common.spreadsheets import as_text
from bed_common.topics import Sample
from bed_station.night.events import EventLog
from bed_station.night.night import SCORED, hindsight, on_epoch_grid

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
}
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
    """Writes rows as they come. Epochs and events are revised, so they wait for `finish`."""

    def __init__(
        self, folder: Path, sensors: Iterable[type[samples.Block]], origin_s: float
    ) -> None:
        self._folder, self._origin_s = folder, origin_s
        self._files: dict[str, TextIO] = {}
        self._live: dict[float, tuple[int, float]] = {}
        self._revised: dict[float, tuple[float, int, float]] = {}
        self._scored_shift_s = 0.0
        self._events = EventLog()
        self._end_s = -math.inf
        self._adders: dict[type, Callable[[Any], None]] = {
            HeartRate: lambda rate: self._add_rate("heart_rate.csv", rate),
            BreathingRate: lambda rate: self._add_rate("breathing_rate.csv", rate),
            Presence: self._add_presence,
            Posture: self._add_posture,
            Beats: self._add_beats,
            samples.Waveform: self._add_wave,
            SleepStage: self._add_stage,
            Hypnogram: self._add_hypnogram,
            Event: self._events.add,
        }
        for sensor in sensors:
            for name in _ALLOWED_BY.get(sensor, ()):
                self._file(name)

    def add(self, sample: Sample) -> None:
        adder = self._adders.get(type(sample))
        if adder is not None:
            adder(sample)

    def add_alerts(self, alerts: Iterable[Alert]) -> None:
        """Write every alert, after the last result. One that never ended lasts to the end."""
        self._file("presence.csv")
        file = self._file("alerts.csv")
        for alert in alerts:
            lasts = math.isnan(alert.cleared_s)
            end_s = max(self._end_s, alert.raised_s) if lasts else alert.cleared_s
            times = f"{self._time(alert.raised_s)},{self._time(end_s)}"
            file.write(f"{times},{alert.kind},{alert.priority.label},{_text(alert.text)}\n")

    def finish(self) -> None:
        """Write what was held back, and close the files."""
        self._write_stages()
        for start_s, duration_s, kind in self._events:
            row = f"{self._time(start_s)},{self._time(start_s + duration_s)},{_text(kind)}\n"
            self._file("events.csv").write(row)
        self.close()

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def _file(self, name: str) -> TextIO:
        if name not in self._files:
            self._files[name] = (self._folder / name).open("w", encoding="utf-8", newline="")
            self._files[name].write(HEADINGS[name] + "\n")
        return self._files[name]

    def _time(self, time_s: float) -> str:
        # Adding zero turns -0.0 into 0.0.
        return f"{round(time_s - self._origin_s, 3) + 0.0:.15g}"

    def _add_rate(self, name: str, rate: Rate) -> None:
        known = math.isfinite(rate.per_minute)
        value, reason = (f"{rate.per_minute:.2f}", "") if known else ("", rate.reason.label)
        self._file(name).write(f"{self._time(rate.time_s)},{value},{rate.quality:.2f},{reason}\n")

    def _add_presence(self, presence: Presence) -> None:
        self._end_s = presence.time_s + 1.0
        assumed = "true" if presence.assumed else "false"
        row = f"{presence.state.label},{presence.quality:.2f},{assumed}"
        self._file("presence.csv").write(f"{self._time(presence.time_s)},{row}\n")

    def _add_posture(self, posture: Posture) -> None:
        row = f"{self._time(posture.time_s)},{posture.posture.label},{posture.quality:.2f}\n"
        self._file("posture.csv").write(row)

    def _add_beats(self, beats: Beats) -> None:
        times_s = beats.time_s - self._origin_s + beats.offsets_s
        self._write_pairs("beats.csv", "%.3f,%.3f", times_s, beats.intervals_s, beats.quality)

    def _add_wave(self, wave: samples.Waveform) -> None:
        times_s = wave.times_s - self._origin_s
        self._write_pairs("breathing_wave.csv", "%.3f,%.5g", times_s, wave.values, wave.quality)

    def _write_pairs(self, name: str, form: str, times_s: Any, values: Any, quality: float) -> None:
        form += f",{quality:.2f}\n"
        rows = "".join(
            [form % pair for pair in zip(times_s.tolist(), values.tolist(), strict=True)]
        )
        self._file(name).write(rows.replace("nan", ""))

    def _add_stage(self, stage: SleepStage) -> None:
        self._live[on_epoch_grid(stage.time_s)] = stage.stage, stage.quality

    def _add_hypnogram(self, hypnogram: Hypnogram) -> None:
        self._file("sleep_stages.csv")
        rank, start_s = hindsight(hypnogram), on_epoch_grid(hypnogram.time_s)
        if hypnogram.method == SCORED:
            # Scored epochs keep their own times, even off the grid of the estimates.
            self._scored_shift_s = hypnogram.time_s - start_s
        answers = zip(hypnogram.stages.tolist(), hypnogram.qualities.tolist(), strict=True)
        for index, (stage, quality) in enumerate(answers):
            time_s = start_s + index * EPOCH_S
            if time_s not in self._revised or self._revised[time_s][0] <= rank:
                self._revised[time_s] = rank, stage, quality

    def _write_stages(self) -> None:
        for time_s in sorted(self._live.keys() | self._revised.keys()):
            live, quality = self._live.get(time_s, (Sleep.UNKNOWN, 0.0))
            _, stage, quality = self._revised.get(time_s, (0.0, live, quality))
            start = self._time(time_s + self._scored_shift_s)
            row = f"{start},{Sleep(stage).label},{Sleep(live).label},{quality:.2f}\n"
            self._file("sleep_stages.csv").write(row)


def _text(text: str) -> str:
    """Return a cell that a spreadsheet shows as text, never as a formula."""
    if text.isidentifier():
        return text
    return '"' + as_text(text).replace('"', '""') + '"'
