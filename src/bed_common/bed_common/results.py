"""What stages find. Each type has a message of the same fields in `bed_msgs`.

A result is unknown unless its maker says otherwise: the defaults are NaN, UNKNOWN and quality 0.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Times, Values

EPOCH_S = 30.0


class Labelled(IntEnum):
    """A message constant whose lower-case name is its word in tables and pages."""

    @property
    def label(self) -> str:
        return self.name.lower()


class Reason(Labelled):
    """Why a result is unknown."""

    NONE = 0
    EMPTY_BED = 1
    MOVEMENT = 2
    WEAK_SIGNAL = 3
    SENSOR_SILENT = 4
    WARMING_UP = 5
    BREATHING_PAUSE = 6
    NO_SENSOR = 7


class Occupancy(Labelled):
    UNKNOWN = 0
    EMPTY = 1
    IN_BED = 2
    ON_EDGE = 3


class Pose(Labelled):
    UNKNOWN = 0
    EMPTY = 1
    SUPINE = 2
    LEFT = 3
    RIGHT = 4
    PRONE = 5
    MOVING = 6


LYING = (Pose.SUPINE, Pose.LEFT, Pose.RIGHT, Pose.PRONE)


class Sleep(Labelled):
    UNKNOWN = 0
    OUT_OF_BED = 1
    WAKE = 2
    NREM = 3
    REM = 4


class Depth(Labelled):
    """The depth of NREM sleep: as a bed estimates it, or as a scorer names it."""

    UNKNOWN = 0
    LIGHT = 1
    DEEP = 2
    N1 = 3
    N2 = 4
    N3 = 5


class Priority(Labelled):
    LOW = 0
    MEDIUM = 1
    HIGH = 2


@dataclass(slots=True, kw_only=True)
class Result:
    """`time_s` is the message's stamp. The pipeline sets `simulated`."""

    time_s: float
    simulated: bool = False


@dataclass(slots=True, kw_only=True)
class Estimate(Result):
    quality: float = 0.0
    reason: Reason = Reason.NONE


@dataclass(slots=True, kw_only=True)
class Rate(Estimate):
    """A rate over `span_s` seconds, with `time_s` in their middle."""

    span_s: float
    per_minute: float = math.nan
    method: str = ""
    source: str = ""


@dataclass(slots=True, kw_only=True)
class BreathingRate(Rate):
    """Breaths per minute."""


@dataclass(slots=True, kw_only=True)
class HeartRate(Rate):
    """Beats per minute."""


@dataclass(slots=True, kw_only=True)
class Beats(Result):
    """New beats at `time_s + offsets_s`, each with the interval that it ends (NaN if unknown)."""

    offsets_s: Times
    intervals_s: Times
    rmssd_s: float = math.nan
    sdnn_s: float = math.nan
    quality: float = 0.0


@dataclass(slots=True, kw_only=True)
class ConfidenceMap(Result):
    """How well each cell shows breathing, from 0 to 1, in shape (rows, columns)."""

    values: Values
    method: str = ""


@dataclass(slots=True, kw_only=True)
class MeanPressure(Result):
    """Each cell's mean load in the `span_s` from `time_s`, in the mat's unit; 0 in an empty bed."""

    span_s: float
    values: Values
    length_m: float = math.nan
    width_m: float = math.nan
    unit: str = ""


@dataclass(slots=True, kw_only=True)
class Presence(Estimate):
    """Occupancy in the second from `time_s`; `assumed` where there is no mat to measure it."""

    state: Occupancy = Occupancy.UNKNOWN
    assumed: bool = False


@dataclass(slots=True, kw_only=True)
class SignsOfLife(Estimate):
    """How long an occupied bed has shown no sign of life, or has shaken, by the second's end."""

    lifeless_s: float = math.nan
    may_have_left: bool = False
    shaking_s: float = 0.0


@dataclass(slots=True, kw_only=True)
class Movement(Estimate):
    """From 0 (still) to 1 (a whole turn) in the second from `time_s`; `moving` spoils vitals."""

    level: float = math.nan
    moving: bool = False


@dataclass(slots=True, kw_only=True)
class Posture(Estimate):
    """The posture in the second from `time_s`."""

    posture: Pose = Pose.UNKNOWN
    since_turn_s: float = math.nan
    method: str = ""


@dataclass(slots=True, kw_only=True)
class SleepStage(Estimate):
    """The epoch from `time_s`, a multiple of `EPOCH_S`, judged from the past alone."""

    stage: Sleep = Sleep.UNKNOWN
    method: str = ""


@dataclass(slots=True, kw_only=True)
class Hypnogram(Result):
    """A `Sleep` value per epoch from `time_s`, with hindsight. It replaces earlier answers."""

    stages: NDArray[np.uint8]
    qualities: Values
    method: str = ""


@dataclass(slots=True, kw_only=True)
class SleepDepth(Result):
    """A `Depth` value per epoch from `time_s`, beside the hypnogram. It replaces earlier ones."""

    depths: NDArray[np.uint8]
    qualities: Values
    method: str = ""


@dataclass(slots=True, kw_only=True)
class Event(Result):
    """An event from `time_s`. It may come again while `ongoing`; kind and time identify it."""

    kind: str
    duration_s: float
    ongoing: bool = False
    quality: float = 1.0


@dataclass(slots=True, kw_only=True)
class Alert(Result):
    """The state of one alert episode after a change at `time_s`."""

    alert_id: str
    kind: str
    text: str
    raised_s: float
    technical: bool = False
    priority: Priority = Priority.MEDIUM
    cleared_s: float = math.nan
    acknowledged_s: float = math.nan
    acknowledged_by: str = ""


@dataclass(slots=True, kw_only=True)
class Monitoring(Result):
    """Whether monitoring is paused, after a change at `time_s`."""

    paused: bool
    until_s: float = math.nan
    by: str = ""
    note: str = ""
