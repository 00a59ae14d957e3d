"""A script's lines, arranged so that the state at any time is quick to find."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Event, Occupancy, Pose, Sleep
from bed_drivers.virtual.body import LYING, Body
from bed_drivers.virtual.curves import Array, Levels, Pulses, ease, generator


@dataclass(frozen=True)
class StageTraits:
    """How a stage scales the rates of light sleep, and how much they vary, all as fractions."""

    stage: Sleep
    heart: float
    breathing: float
    unsteadiness: float
    sinus_arrhythmia: float


# Deep sleep is slow, steady and vagal; REM sleep and wake are faster and irregular.
STAGES = {
    "wake": StageTraits(Sleep.WAKE, 1.17, 1.10, 0.035, 0.020),
    "nrem": StageTraits(Sleep.NREM, 1.00, 1.00, 0.014, 0.035),
    "deep": StageTraits(Sleep.NREM, 0.97, 0.98, 0.007, 0.045),
    "rem": StageTraits(Sleep.REM, 1.10, 1.12, 0.050, 0.015),
}
ROOM = {"temperature_c": 19.0, "humidity": 0.5, "light_lx": 1.0, "sound_db": 28.0}
_ROOM_RAMPS_S = {"temperature_c": 300.0, "humidity": 300.0, "light_lx": 0.5, "sound_db": 1.0}
_STAGE_RAMP_S = 40.0
_RATE_RAMP_S = 3.0
_STAND_UP_S = (1.5, 2.5)
_TURN_S = (3.5, 6.0)


@dataclass(frozen=True)
class Segment:
    """A position, reached between `start_s` and `settled_s`, and held until the next starts."""

    index: int
    position: str
    start_s: float
    settled_s: float

    @property
    def person(self) -> bool:
        return self.position in (*LYING, "edge", "pet")

    def progress(self, times_s: Array) -> Array:
        """Return how far the change to this position has come, from 0 to 1."""
        if self.settled_s == self.start_s:
            return np.ones(len(times_s))
        return ease((times_s - self.start_s) / (self.settled_s - self.start_s))


@dataclass(frozen=True)
class Lines:
    """What a script says: changes by time, and spans by kind."""

    positions: dict[float, str]
    stages: dict[float, str]
    levels: Mapping[str, dict[float, float]]
    spans: Mapping[str, list[tuple[float, float]]]


class Timeline:
    def __init__(self, seed: int, body: Body, lines: Lines) -> None:
        self.segments = _segments(seed, lines.positions)
        self._starts_s = np.array([segment.start_s for segment in self.segments])
        self._spans = lines.spans
        stages = sorted({0.0: "wake", **lines.stages}.items())
        self._stage_starts_s = np.array([time_s for time_s, _ in stages])
        self._stages = np.array([STAGES[name].stage for _, name in stages], dtype=np.uint8)

        def by_stage(trait: str) -> Levels:
            changes = [(time_s, getattr(STAGES[name], trait)) for time_s, name in stages]
            return Levels(math.nan, changes, _STAGE_RAMP_S)

        self.heart_factor, self.breathing_factor = by_stage("heart"), by_stage("breathing")
        self.unsteadiness = by_stage("unsteadiness")
        self.sinus_arrhythmia = by_stage("sinus_arrhythmia")
        self.heart_rate, self.heart_is_set = _set_rate(body.heart_rate, lines.levels["heart_rate"])
        self.breathing_rate, self.breathing_is_set = _set_rate(
            body.breathing_rate, lines.levels["breathing_rate"]
        )
        self.room = {
            name: Levels(usual, list(lines.levels[name].items()), _ROOM_RAMPS_S[name])
            for name, usual in ROOM.items()
        }
        changes = [(segment.start_s, segment.settled_s) for segment in self.segments[1:]]
        self._motions = sorted(changes + lines.spans["movement"])
        # Each ends with its span, so that the truth about movement is exact.
        self.motion = Pulses([(start, end - 0.4) for start, end in self._motions], 0.4, 0.4)
        self.exertion = Pulses(self._motions, 4.0, 20.0)
        self.apnea = Pulses(lines.spans["apnea"], 1.0, 1.0)
        self.hypopnea = Pulses(lines.spans["hypopnea"], 1.5, 1.5)
        ends = [end for _, end in lines.spans["apnea"] + lines.spans["hypopnea"]]
        self.recovery = Pulses([(end, end + 5.0) for end in ends], 3.0, 8.0)
        self.noise = Pulses(lines.spans["noise"], 0.1, 0.3)
        self.arrest = Pulses(lines.spans["arrest"], 1.0, 1.0)
        self.tremor = Pulses(lines.spans["tremor"], 1.0, 1.0)
        self.seizure = Pulses(lines.spans["seizure"], 1.0, 1.0)

    def split(self, times_s: Array) -> Iterator[tuple[Segment, slice]]:
        """Yield each segment with its part of the increasing `times_s`."""
        first, last = self._starts_s.searchsorted(times_s[[0, -1]], side="right") - 1
        cuts = times_s.searchsorted(self._starts_s[first + 1 : last + 1]).tolist()
        for segment, (start, stop) in zip(
            self.segments[first : last + 1], pairwise([0, *cuts, len(times_s)]), strict=True
        ):
            if stop > start:
                yield segment, slice(start, stop)

    def before(self, segment: Segment) -> Segment:
        return self.segments[max(segment.index - 1, 0)]

    def states(self, times_s: Array) -> tuple[NDArray[np.uint8], ...]:
        """Return `Occupancy`, `Pose` and `Sleep` values at any times."""
        index = np.maximum(self._starts_s.searchsorted(times_s, side="right") - 1, 0)
        changing = times_s < np.array([segment.settled_s for segment in self.segments])[index]
        places = np.array([_occupancy(segment) for segment in self.segments], dtype=np.uint8)
        poses = np.array([_pose(segment) for segment in self.segments], dtype=np.uint8)
        # Someone who arrives is there from the first touch, and who leaves until the last.
        earlier = places[np.maximum(index - 1, 0)]
        occupancy = np.where(changing & (earlier != Occupancy.EMPTY), earlier, places[index])
        empty = occupancy == Occupancy.EMPTY
        posture = np.where(changing & ~empty, Pose.MOVING, poses[index])
        stage = self._stages[np.maximum(self._stage_starts_s.searchsorted(times_s, "right") - 1, 0)]
        stage = np.where(occupancy == Occupancy.ON_EDGE, Sleep.WAKE, stage)
        stage = np.where(empty, Sleep.OUT_OF_BED, stage)
        return tuple(values.astype(np.uint8) for values in (occupancy, posture, stage))

    def events(self, until_s: float) -> list[Event]:
        """Return the events that start before `until_s`, in order."""
        spans = [("movement", start, end) for start, end in self._motions]
        for kind in ("apnea", "hypopnea", "arrest", "tremor", "seizure"):
            spans += [(kind, start, end) for start, end in self._spans[kind]]
        for earlier, segment in pairwise(self.segments):
            if earlier.person and not segment.person:
                returns = (
                    later.start_s for later in self.segments[segment.index :] if later.person
                )
                spans.append(("bed_exit", segment.settled_s, next(returns, math.inf)))
            elif earlier.position != segment.position and {earlier.position, segment.position} <= {
                *LYING
            }:
                spans.append(("turn", segment.start_s, segment.settled_s))
        return [
            Event(
                time_s=start,
                kind=kind,
                duration_s=min(end, until_s) - start,
                ongoing=end > until_s or math.isinf(end),
                simulated=True,
            )
            for kind, start, end in sorted(spans, key=lambda span: span[1])
            if start < until_s
        ]


def _segments(seed: int, positions: Mapping[float, str]) -> Sequence[Segment]:
    changes = sorted({0.0: "empty", **positions}.items())
    segments = [Segment(0, changes[0][1], 0.0, 0.0)]
    rng = generator(seed, "changes")
    for (start_s, position), (next_s, _) in pairwise([*changes[1:], (math.inf, "")]):
        if position == segments[-1].position == "empty":
            continue
        lying = position in LYING or segments[-1].position in LYING
        takes_s = rng.uniform(*(_TURN_S if lying else _STAND_UP_S))
        segments.append(Segment(len(segments), position, start_s, min(start_s + takes_s, next_s)))
    return segments


def _set_rate(usual: float, changes: Mapping[float, float]) -> tuple[Levels, Levels]:
    """Return the rate that a script asks for, and a curve that is 1 once it has asked."""
    asked = [(min(changes), 1.0)] if changes else []
    return Levels(usual, list(changes.items()), _RATE_RAMP_S), Levels(0.0, asked, _RATE_RAMP_S)


def _occupancy(segment: Segment) -> Occupancy:
    if segment.position == "edge":
        return Occupancy.ON_EDGE
    return Occupancy.IN_BED if segment.person else Occupancy.EMPTY


def _pose(segment: Segment) -> Pose:
    if segment.position in LYING:
        return Pose[segment.position.upper()]
    return Pose.UNKNOWN if segment.person else Pose.EMPTY
