"""What happens on a virtual bed, and the truth about it. Times are seconds from its start."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Event, Hypnogram, Occupancy
from bed_common.settings import suggest
from bed_drivers.virtual import nights
from bed_drivers.virtual.body import COMPANY, Body, check_position
from bed_drivers.virtual.curves import Array, generator
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.physiology import Drive, Physiology
from bed_drivers.virtual.timeline import STAGES, Lines, Timeline

EVENT_KINDS = ("apnea", "hypopnea", "movement", "noise", "arrest", "tremor", "seizure")
LEVEL_RANGES = {
    "heart_rate": (20.0, 220.0),
    "breathing_rate": (2.0, 80.0),
    "temperature_c": (-20.0, 60.0),
    "humidity": (0.0, 1.0),
    "light_lx": (0.0, 100_000.0),
    "sound_db": (0.0, 130.0),
}
MAX_HOURS = 24 * 366.0
# An endless script is written this far ahead, so that no later line changes what was played.
_WRITTEN_AHEAD_S = 900.0
_DOG = Body(height_m=0.55, mass_kg=20.0, heart_rate=85.0, breathing_rate=22.0)


@dataclass(frozen=True)
class Truth:
    """One value for each time asked for.

    `occupancy`, `posture` and `stage` hold values of `Occupancy`, `Pose` and `Sleep`. Rates are per
    minute: NaN in an empty bed and in an arrest, and for breathing also in an apnea or where a real
    trace drives it. All of it is about the resident, whoever else is on the bed.
    """

    occupancy: NDArray[np.uint8]
    posture: NDArray[np.uint8]
    stage: NDArray[np.uint8]
    moving: NDArray[np.bool_]
    heart_rate: Array
    breathing_rate: Array


class Script:
    """A bed that is empty until `at` says otherwise, and whose last state holds for ever."""

    def __init__(
        self, seed: int = 0, *, duration_s: float = math.inf, body: Body | None = None
    ) -> None:
        self.seed, self.duration_s = seed, duration_s
        self.body = body or Body.random(generator(seed, "body"))
        # The bed's flaws, unless `VirtualBed` is given others.
        self.flaws = Flaws()
        # The script of each pet or visitor, whose load and rhythms add to the resident's.
        self.company: dict[str, Script] = {}
        self._lines = Lines(
            {}, {}, {name: {} for name in LEVEL_RANGES}, {kind: [] for kind in EVENT_KINDS}
        )
        self._drive = Drive()
        self._writer: Iterator[float] | None = None
        self._written_s = 0.0
        self._timeline: Timeline | None = None
        self._physiology: Physiology | None = None

    @classmethod
    def night(
        cls,
        seed: int = 0,
        hours: float = 8.0,
        *,
        apneas_per_hour: float | None = None,
        exits: int | None = None,
    ) -> Self:
        """Return a night from going to bed to getting up. The seed chooses what is left None.

        `exits` counts those in the night, without the last; a short night may hold fewer.
        """
        check_number("hours", hours, 0.001, MAX_HOURS)
        if apneas_per_hour is not None:
            check_number("apneas_per_hour", apneas_per_hour, 0, 60)
        if exits is not None:
            check_number("exits", exits, 0, 1000)
            exits = round(exits)
        script = cls(seed, duration_s=hours * 3600)
        nights.write_night(script, apneas_per_hour, exits)
        return script

    @classmethod
    def demo(cls, seed: int = 0) -> Self:
        """Return an endless night that starts in bed; with an even seed, an exit comes at 40 s."""
        script = cls(seed)
        script._writer = nights.write_demo(script)
        return script

    def at(
        self,
        time_s: float,
        position: str | None = None,
        *,
        stage: str | None = None,
        **levels: float | None,
    ) -> Self:
        """From `time_s` on, change the position, the stage, or any of `LEVEL_RANGES`.

        A change of position takes a few seconds. A rate, once set, no longer follows the stage.
        `pet=True` puts a 20 kg dog on the bed, and `visitor=True` an adult on its edge.
        """
        check_number("the time", time_s, 0, math.inf)
        if position is not None:
            check_position(position)
            self._lines.positions[time_s] = position
        if stage is not None:
            if stage not in tuple(STAGES):
                raise InputError(f"there is no stage {stage!r}; {suggest(stage, STAGES)}")
            self._lines.stages[time_s] = stage
        for name in COMPANY:
            if (present := levels.pop(name, None)) is not None:
                self._visit(time_s, name, present)
        for name, value in levels.items():
            if name not in LEVEL_RANGES:
                names = ("position", "stage", *COMPANY, *LEVEL_RANGES)
                raise InputError(f"a script cannot set {name!r}; {suggest(name, names)}")
            if value is not None:
                check_number(name, value, *LEVEL_RANGES[name])
                self._lines.levels[name][time_s] = value
        return self._changed()

    def event(self, time_s: float, kind: str, duration_s: float = math.inf) -> Self:
        """Add one of `EVENT_KINDS`. Only an arrest, of breathing and heart, may have no end."""
        check_number("the time", time_s, 0, math.inf)
        if (kind, duration_s) != ("arrest", math.inf):
            check_number("duration_s", duration_s, 1, math.inf)
        if kind not in EVENT_KINDS:
            raise InputError(f"there is no event {kind!r}; {suggest(kind, EVENT_KINDS)}")
        self._lines.spans[kind].append((time_s, time_s + duration_s))
        return self._changed()

    def drive(
        self,
        breathing: tuple[ArrayLike, float] | None = None,
        beat_times_s: ArrayLike | None = None,
        from_s: float = 0.0,
    ) -> Self:
        """Play a real breathing trace (values in any unit, rate in Hz) and real R-wave times.

        Their zero falls at `from_s`. Before and after them the sleeper's own rhythms run.
        """
        if breathing is not None:
            values = np.asarray(breathing[0], dtype=float)
            known = np.flatnonzero(np.isfinite(values))
            low, high = np.percentile(values[known], (10, 90)) if len(known) else (0, 0)
            if not (high > low and breathing[1] > 0):
                raise InputError("the breathing trace is flat or has no rate")
            self._drive.breathing_times_s = from_s + known / breathing[1]
            self._drive.breathing = (2 * values[known] - low - high) / (high - low)
        if beat_times_s is not None:
            beats = np.unique(np.asarray(beat_times_s, dtype=float))
            if len(beats) < 2 or not np.isfinite(beats).all():
                raise InputError("the beat times must be at least two numbers")
            self._drive.beats_s = from_s + beats
        return self._changed()

    def timeline(self, until_s: float) -> Timeline:
        """Return the timeline, final up to `until_s`."""
        if self._writer is not None and self._written_s < until_s + _WRITTEN_AHEAD_S:
            physiology = self._physiology  # lines that lie ahead leave its past as it is
            while self._written_s < until_s + _WRITTEN_AHEAD_S:
                self._written_s = next(self._writer)
            self._physiology = physiology
        if self._timeline is None:
            self._timeline = Timeline(self.seed, self.body, self._lines)
        return self._timeline

    def truth(self, times_s: ArrayLike) -> Truth:
        times = np.atleast_1d(np.asarray(times_s, dtype=float))
        line = self.timeline(float(times.max(initial=0.0)))
        occupancy, posture, stage = line.states(times)
        heart, breathing = self._rhythms().rates(times)
        absent = (occupancy == Occupancy.EMPTY) | (line.arrest(times) > 0.5)
        heart[absent] = np.nan
        breathing[absent | (line.apnea(times) > 0.5)] = np.nan
        moving = line.motion(times) + line.seizure(times) > 0
        return Truth(occupancy, posture, stage, moving, heart, breathing)

    def events(self, until_s: float | None = None) -> list[Event]:
        """Return each bed_exit (from when the bed is empty), turn, and event but for noises."""
        if until_s is None and self._writer is None:
            return self.timeline(0.0).events(self.duration_s)
        end_s = self._end(until_s)
        return self.timeline(end_s).events(end_s)

    def hypnogram(self, until_s: float | None = None) -> Hypnogram:
        """Return the stage in the middle of each epoch."""
        middles_s = (np.arange(math.ceil(self._end(until_s) / EPOCH_S)) + 0.5) * EPOCH_S
        stages = self.timeline(float(middles_s.max(initial=0.0))).states(middles_s)[2]
        qualities = np.ones(len(stages), dtype=np.float32)
        return Hypnogram(
            time_s=0.0, stages=stages, qualities=qualities, method="script", simulated=True
        )

    def beats(self, start_s: float, end_s: float) -> Array:
        """Return the times of the R waves, in bed or out of it."""
        return self._rhythms().beats(start_s, end_s)

    def breathing(self, times_s: ArrayLike) -> Array:
        """Return the chest's expansion at increasing times; a usual breath spans -1 to 1."""
        return self._rhythms().breathing(np.asarray(times_s, dtype=float))

    def shaking(self, times_s: Array) -> Array:
        """Return a tremor and the jerks of a seizure, in units of a heart beat's recoil."""
        return self._rhythms().shaking(times_s)

    def _visit(self, time_s: float, name: str, present: object) -> None:
        if not isinstance(present, bool):
            raise InputError(f"{name} must be true or false, not {present!r}")
        if name not in self.company:
            seed = int(generator(self.seed, name).integers(2**32))
            self.company[name] = Script(seed, body=_DOG if name == "pet" else None)
        guest = self.company[name]._changed()
        guest._lines.positions[time_s] = COMPANY[name] if present else "empty"

    def _rhythms(self) -> Physiology:
        if self._physiology is None:
            self._physiology = Physiology(self.seed, self.timeline, self._drive)
        return self._physiology

    def _changed(self) -> Self:
        self._timeline = self._physiology = None
        return self

    def _end(self, until_s: float | None) -> float:
        end_s = self.duration_s if until_s is None else until_s
        if math.isinf(end_s):
            raise ValueError("this script has no end, so until_s is needed")
        return end_s


def check_number(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not (low <= value <= high and -1e15 <= value <= 1e15):
        span = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {value}")
