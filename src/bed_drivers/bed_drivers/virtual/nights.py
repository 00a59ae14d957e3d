"""Writes ordinary nights into a script: sleep cycles, turns, exits, apneas and the room."""

from collections.abc import Iterator
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from bed_drivers.virtual.body import LYING
from bed_drivers.virtual.curves import generator

if TYPE_CHECKING:
    from bed_drivers.virtual.script import Script

MINUTE_S = 60.0
HOUR_S = 3600.0
_POSTURE_SHARES = (0.38, 0.27, 0.27, 0.08)
# The usual time between two stirs. Muscles are slack in REM sleep.
_STIR_EVERY_S = {"wake": 100.0, "nrem": 700.0, "deep": 2500.0, "rem": 2000.0}
_TURN_SHARE = 0.4
_LAMP_LX = 60.0
_DEMO_STRETCH_S = 8 * HOUR_S


class _Writer:
    def __init__(self, script: "Script", apneas_per_hour: float | None) -> None:
        self.script, self.rng = script, generator(script.seed, "night")
        usual = float(self.rng.choice((0.5, 1.0, 2.0, 4.0, 12.0)))
        self.apneas_per_hour = usual if apneas_per_hour is None else apneas_per_hour
        self.dark_lx = self.rng.uniform(0.2, 3.0)
        self.position = "empty"
        script.at(
            0,
            temperature_c=self.rng.uniform(17.0, 21.0),
            humidity=self.rng.uniform(0.42, 0.6),
            light_lx=self.dark_lx,
            sound_db=self.rng.uniform(25.0, 31.0),
        )

    def lie(self, time_s: float) -> None:
        shares = np.array(_POSTURE_SHARES) * [name != self.position for name in LYING]
        self.position = str(self.rng.choice(LYING, p=shares / shares.sum()))
        self.script.at(time_s, self.position)

    def get_in(self, time_s: float, sit_s: float) -> None:
        self.script.at(time_s, "edge", stage="wake")
        self.lie(time_s + sit_s)
        self.script.at(time_s + sit_s, light_lx=self.dark_lx)

    def get_up(self, time_s: float, sit_s: float) -> None:
        self.script.at(time_s, "edge", stage="wake", light_lx=_LAMP_LX)
        self.script.at(time_s + sit_s, "empty")

    def sleep(self, start_s: float, end_s: float, latency_s: float, exits: int) -> None:
        """Fill the time with bouts of each stage, broken by `exits` trips out of bed."""
        places = (np.arange(exits) + self.rng.uniform(0.3, 0.9, exits)) / (exits + 0.3)
        trips_s = list(start_s + (end_s - start_s) * places)
        time_s = start_s
        for stage, length_s in self._bouts(latency_s):
            stop_s = min(time_s + length_s, end_s)
            leaves = bool(trips_s) and trips_s[0] < stop_s
            if leaves:
                stop_s = max(time_s, trips_s.pop(0))
            self._bout(stage, time_s, stop_s)
            time_s = self._trip(stop_s, end_s) if leaves else stop_s
            if time_s >= end_s:
                return

    def _bouts(self, latency_s: float) -> Iterator[tuple[str, float]]:
        draw = self.rng.uniform
        yield "wake", latency_s
        for cycle in count():
            late = (cycle % 5) / 4  # deep sleep fills the first cycles, REM sleep the last
            minutes = [
                ("nrem", draw(12, 22) + 14 * late),
                ("deep", draw(25, 42) * (1 - 0.85 * late)),
                ("nrem", draw(12, 22) + 8 * late),
                ("rem", draw(8, 16) + 20 * late),
                ("wake", draw(0.5, 2) if self.rng.random() < 0.6 else draw(3, 12)),
            ]
            for stage, length in minutes:
                yield stage, round(2 * length) * MINUTE_S / 2

    def _bout(self, stage: str, start_s: float, end_s: float) -> None:
        """Write one stage, with its stirs and breathing events kept apart from each other."""
        draw = self.rng.uniform
        self.script.at(start_s, stage=stage)
        longest_s, mean_event_s = 35.0, 40.0
        stirs = 1 / _STIR_EVERY_S[stage]
        events = 0.0 if stage == "wake" else self.apneas_per_hour / HOUR_S
        events /= 1 - events * mean_event_s  # none can start while another lasts
        time_s = start_s + 5.0
        while (time_s := time_s + self.rng.exponential(1 / (stirs + events))) < end_s - longest_s:
            if draw(0, stirs + events) < events:
                length_s = draw(14, 32)
                self.script.event(time_s, "apnea" if draw() < 0.6 else "hypopnea", length_s)
                time_s += length_s + 17
            elif draw() < _TURN_SHARE:
                self.lie(time_s)
                time_s += 20
            else:
                self.script.event(time_s, "movement", draw(2, 7))
                time_s += 12
        if end_s - start_s > 5 * MINUTE_S and draw() < 0.04:
            self.script.event(draw(start_s, end_s), "noise", draw(1, 5))

    def _trip(self, start_s: float, end_s: float) -> float:
        """Wake, leave and come back if there is time for it; return when sleep goes on."""
        draw = self.rng.uniform
        up_s = start_s + draw(30, 90)
        back_s = up_s + draw(2.5, 8) * MINUTE_S
        asleep_s = back_s + draw(3, 8) * MINUTE_S
        if asleep_s > end_s:
            return start_s
        self.script.at(start_s, stage="wake")
        self.get_up(up_s, draw(12, 35))
        self.get_in(back_s, draw(8, 15))
        self._bout("wake", back_s + 30, asleep_s)
        return asleep_s


def write_night(script: "Script", apneas_per_hour: float | None, exits: int | None) -> None:
    writer = _Writer(script, apneas_per_hour)
    draw, end_s = writer.rng.uniform, script.duration_s
    # A night of minutes keeps the shape of a whole one, with its start and end in proportion.
    scale = min(1.0, end_s / (2 * HOUR_S))
    usual_exits = int(writer.rng.poisson(end_s / (8 * HOUR_S)))
    in_s, sit_s = draw(60, 120) * scale, max(draw(12, 25) * scale, min(4.0, end_s / 20))
    up_s = end_s - draw(90, 150) * scale - 2 * sit_s
    wake_s = up_s - draw(3, 10) * MINUTE_S * scale
    script.at(0, light_lx=_LAMP_LX)
    writer.get_in(in_s, sit_s)
    latency_s = draw(8, 24) * MINUTE_S * scale
    writer.sleep(in_s + 2 * sit_s, wake_s, latency_s, usual_exits if exits is None else exits)
    script.at(wake_s, stage="wake")
    writer.get_up(up_s, sit_s)


def write_demo(script: "Script") -> Iterator[float]:
    """Write an endless night piece by piece, yielding the time up to which it is written."""
    writer = _Writer(script, None)
    writer.position = LYING[script.seed % 3]
    script.at(0, writer.position)
    if script.seed % 2 == 0:
        writer.get_up(30.0, 10.0)
        writer.get_in(100.0, 8.0)
    return _go_on(writer, 150.0)


def _go_on(writer: _Writer, time_s: float) -> Iterator[float]:
    while True:
        writer.sleep(time_s, time_s + _DEMO_STRETCH_S, 2 * MINUTE_S, exits=2)
        time_s += _DEMO_STRETCH_S
        yield time_s
