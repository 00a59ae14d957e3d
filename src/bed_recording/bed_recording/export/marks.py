"""A bed's recorded stages, postures, events and alerts, each as it was last revised."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from bed_common import results
from bed_common.results import EPOCH_S, Pose, Sleep

# The texts that EDF+ lays down, where it has one.
_STAGE_TEXTS = {
    Sleep.UNKNOWN: "Sleep stage ?",
    Sleep.OUT_OF_BED: "Out of bed",
    Sleep.WAKE: "Sleep stage W",
    Sleep.NREM: "Sleep stage N",
    Sleep.REM: "Sleep stage R",
}


@dataclass(frozen=True, order=True)
class Mark:
    start_s: float
    end_s: float
    text: str


class Marks:
    def __init__(self) -> None:
        self._live: dict[float, tuple[Sleep, float]] = {}
        self._revised: dict[float, tuple[Sleep, float]] = {}
        self._postures: list[tuple[float, float, Pose]] = []
        self._events: dict[tuple[float, str], results.Event] = {}
        self._alerts: dict[str, results.Alert] = {}
        self._pauses: dict[float, results.Monitoring] = {}

    def add(self, result: results.Result) -> None:
        time_s = result.time_s
        if isinstance(result, results.SleepStage):
            self._live[time_s] = result.stage, result.quality
        elif isinstance(result, results.Hypnogram):
            answers = zip(result.stages.tolist(), result.qualities.tolist(), strict=False)
            for number, (stage, quality) in enumerate(answers):
                known = Sleep(stage) if stage in _STAGE_TEXTS else Sleep.UNKNOWN
                self._revised[time_s + number * EPOCH_S] = known, quality
        elif isinstance(result, results.Posture):
            start_s = time_s
            if self._postures and self._postures[-1][1:] == (time_s, result.posture):
                start_s = self._postures.pop()[0]
            self._postures.append((start_s, time_s + 1, result.posture))
        elif isinstance(result, results.Event):
            self._events[time_s, result.kind] = result
        elif isinstance(result, results.Alert):
            self._alerts[result.alert_id] = result
        elif isinstance(result, results.Monitoring):
            self._pauses[time_s] = result

    def epochs(self) -> list[tuple[float, Sleep, float]]:
        """Return each epoch's start, stage and quality, with hindsight where there is any."""
        return [(at_s, *answer) for at_s, answer in sorted((self._live | self._revised).items())]

    def events(self) -> list[results.Event]:
        return [self._events[key] for key in sorted(self._events)]

    def annotations(self) -> Iterator[Mark]:
        for start_s, stage, _ in self.epochs():
            yield Mark(start_s, start_s + EPOCH_S, _STAGE_TEXTS[stage])
        for start_s, end_s, posture in self._postures:
            yield Mark(start_s, end_s, f"Posture {posture.label}")
        for event in self.events():
            yield _mark(event.time_s, event.time_s + event.duration_s, event.kind)
        for alert in self._alerts.values():
            yield _mark(alert.raised_s, alert.cleared_s, f"Alert: {alert.text}")
        for change in self._pauses.values():
            text = "Monitoring paused" if change.paused else "Monitoring on"
            yield _mark(change.time_s, math.nan, f"{text}: {change.note}" if change.note else text)


def _mark(start_s: float, end_s: float, text: str) -> Mark:
    return Mark(start_s, end_s if start_s < end_s < math.inf else start_s, text)
