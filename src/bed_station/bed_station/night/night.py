"""One bed's results over one night, in slots of fixed length.

Each sample has its own place, so the order of arrival does not matter and a repeat changes nothing.
"""

import json
import math
import zlib
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.nights import night_span_s
from bed_common.results import (
    EPOCH_S,
    Beats,
    BreathingRate,
    Estimate,
    Event,
    HeartRate,
    Hypnogram,
    Movement,
    Posture,
    Presence,
    Rate,
    Reason,
    Sleep,
    SleepDepth,
    SleepStage,
)
from bed_common.samples import Block, Environment, Sound
from bed_common.topics import Sample
from bed_station.night.events import EventLog

FORMAT_VERSION = 1
# The method of a hypnogram that someone scored.
SCORED = "scored"
# The room and the beats' variability change slowly, so they are kept in slots of this length.
SLOT_S = 10
# A rate is stored in tenths per minute; the codes below the lowest rate say why there is none.
NO_RATE, RATE_UNKNOWN, RATE_PAUSED = 0, 1, 2
RATE_SCALE = 10
# A movement level is stored from 1 (still) to 1 + this; 0 is unknown.
MOVEMENT_SCALE = 250

# The papers' breathing methods give a rate and look for no apneas.
_FINDS_PAUSES = ("auto", "")
_MAGIC = b"smartbed night\n"
# Sound samples are told apart to this fraction of a second, one bit each.
_SOUND_BITS = 32
# Above any real sound, and low enough for its energy to fit a float32.
_LOUDEST_DB = 200.0
# A night holds 25 h at most; the rest is room for an odd time zone.
_LONGEST_S = 49 * 3600


def extent_s(sample: Sample) -> tuple[float, float]:
    """Return the first and last time that a sample tells of. A block must not be empty."""
    if isinstance(sample, Block):
        return float(sample.times_s[0]), float(sample.times_s[-1])
    if isinstance(sample, Hypnogram | SleepDepth):
        return sample.time_s, sample.time_s + EPOCH_S * max(len(by_epoch(sample)) - 0.5, 0)
    if isinstance(sample, Event):
        return sample.time_s, sample.time_s + max(0.0, sample.duration_s)
    return sample.time_s, sample.time_s


def by_epoch(result: Hypnogram | SleepDepth) -> NDArray[np.uint8]:
    return result.stages if isinstance(result, Hypnogram) else result.depths


def hindsight(hypnogram: Hypnogram | SleepDepth) -> float:
    """Rank answers for one epoch: the one that saw furthest wins, and a scored one beats all."""
    if hypnogram.method == SCORED:
        return math.inf
    return hypnogram.time_s + EPOCH_S * len(by_epoch(hypnogram))


class Night:
    """What is known of one bed from `start_s` to `end_s`, in sample time.

    `to_epoch_s` turns a sample time into a Unix time, and is None where the date is unknown.
    `origin_s` is the sample time that tables call zero.
    """

    def __init__(
        self,
        start_s: float,
        end_s: float,
        *,
        name: str,
        timezone: str = "UTC",
        to_epoch_s: float | None = 0.0,
        origin_s: float = 0.0,
    ) -> None:
        # Both ends move to the grid of the epochs, so that consecutive nights share no slot.
        self.start_s, self.end_s = on_epoch_grid(start_s), on_epoch_grid(end_s)
        seconds = round(self.end_s - self.start_s)
        if not 0 < seconds <= _LONGEST_S:
            raise ValueError(f"a night cannot last {seconds} s")
        self.name, self.timezone = name, timezone
        self.to_epoch_s, self.origin_s = to_epoch_s, origin_s
        self.flags: set[str] = set()
        self.methods: set[str] = set()
        self.events = EventLog()
        self.lights_off_s: float | None = None
        self.lights_on_s: float | None = None

        slots, epochs = seconds // SLOT_S, round(seconds / EPOCH_S)
        self.occupancy = np.zeros(seconds, np.uint8)
        self.pose = np.zeros(seconds, np.uint8)
        self.movement = np.zeros(seconds, np.uint8)
        self.heart = np.zeros(seconds, np.uint16)
        self.breathing = np.zeros(seconds, np.uint16)
        self.rmssd_s = np.full(slots, np.nan, np.float32)
        self.room_low = np.full((slots, 3), np.nan, np.float32)
        self.room_high = np.full((slots, 3), np.nan, np.float32)
        self.sound_peak_db = np.full(slots, np.nan, np.float32)
        self.sound_energy = np.zeros(slots, np.float32)
        self.sound_count = np.zeros(slots, np.uint16)
        self._sound_seen = np.zeros(seconds, np.uint32)
        self._live = np.zeros(epochs, np.uint8)
        self._revised = np.zeros(epochs, np.uint8)
        self._hindsight = np.full(epochs, -np.inf)
        self._depths = np.zeros(epochs, np.uint8)
        self._depth_hindsight = np.full(epochs, -np.inf)

    @classmethod
    def of(cls, night: date, timezone: str) -> Self:
        """Return the empty night from that date's noon to the next, in Unix time."""
        return cls(*night_span_s(night, timezone), name=night.isoformat(), timezone=timezone)

    @property
    def simulated(self) -> bool:
        return "simulated" in self.flags

    @property
    def stages(self) -> NDArray[np.uint8]:
        """Return the best `Sleep` value of each epoch: with hindsight, or else as judged live."""
        return np.where(self._hindsight > -np.inf, self._revised, self._live)

    @property
    def depths(self) -> NDArray[np.uint8]:
        """Return the `Depth` of each epoch of NREM sleep. No estimate goes with a scored stage."""
        alike = (self._hindsight == np.inf) == (self._depth_hindsight == np.inf)
        return np.where(alike & (self.stages == Sleep.NREM), self._depths, np.uint8(0))

    def add(self, sample: Sample) -> None:
        """Take any result or block. What has no place in a night, or in this one, is ignored."""
        adder = self._ADDERS.get(type(sample))
        if adder is None or (isinstance(sample, Block) and not len(sample)):
            return
        first_s, last_s = extent_s(sample)
        if first_s < self.end_s and last_s >= self.start_s:
            adder(self, sample)
            if sample.simulated:
                self.flags.add("simulated")

    def add_within(self, alike: Sequence[Any]) -> bool:
        """Take results of one type that each tell of one time, if all lie in this night."""
        if not isinstance(alike[0], Estimate | Beats):
            return False
        times_s = np.array([result.time_s for result in alike])
        if not self.start_s <= times_s.min() <= times_s.max() < self.end_s:
            return False
        adder = self._ADDERS[type(alike[0])]
        for result in alike:
            adder(self, result)
            if result.simulated:
                self.flags.add("simulated")
        return True

    def _second(self, time_s: float) -> int:
        return int(time_s - self.start_s)

    def _add_presence(self, presence: Presence) -> None:
        self.occupancy[self._second(presence.time_s)] = state = int(presence.state)
        if state:
            self.flags.add("presence_assumed" if presence.assumed else "presence_measured")

    def _add_posture(self, posture: Posture) -> None:
        self.pose[self._second(posture.time_s)] = int(posture.posture)

    def _add_movement(self, movement: Movement) -> None:
        if movement.level >= 0:
            code = 1 + round(min(movement.level, 1.0) * MOVEMENT_SCALE)
            self.movement[self._second(movement.time_s)] = code

    def _add_rate(self, rate: Rate) -> None:
        if 1 <= rate.per_minute < 1000:
            code = round(rate.per_minute * RATE_SCALE)
        else:
            code = RATE_PAUSED if rate.reason == Reason.BREATHING_PAUSE else RATE_UNKNOWN
        track = self.heart if isinstance(rate, HeartRate) else self.breathing
        if track is self.breathing and rate.method not in _FINDS_PAUSES:
            self.flags.add("pauses_unwatched")
        second = self._second(rate.time_s)
        track[second] = max(code, track.item(second))

    def _add_beats(self, beats: Beats) -> None:
        slot = self._second(beats.time_s) // SLOT_S
        if math.isfinite(beats.rmssd_s) and not self.rmssd_s[slot] >= beats.rmssd_s:
            self.rmssd_s[slot] = beats.rmssd_s

    def _add_stage(self, stage: SleepStage) -> None:
        self._live[int((stage.time_s - self.start_s) // EPOCH_S)] = stage.stage
        if stage.method:
            self.methods.add(stage.method)

    def _add_hypnogram(self, hypnogram: Hypnogram) -> None:
        self._revise(self._revised, self._hindsight, hypnogram)
        if hypnogram.method:
            self.methods.add(hypnogram.method)

    def _add_depths(self, depths: SleepDepth) -> None:
        self._revise(self._depths, self._depth_hindsight, depths)

    def _revise(
        self, track: NDArray[np.uint8], ranks: NDArray[Any], result: Hypnogram | SleepDepth
    ) -> None:
        first = round((on_epoch_grid(result.time_s) - self.start_s) / EPOCH_S)
        epochs = first + np.arange(len(by_epoch(result)))
        wins = (epochs >= 0) & (epochs < len(track))
        wins[wins] = ranks[epochs[wins]] <= hindsight(result)
        track[epochs[wins]] = by_epoch(result)[wins]
        ranks[epochs[wins]] = hindsight(result)

    def _add_event(self, event: Event) -> None:
        self.events.add(event)

    def _inside(self, block: Block) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """Return the block's samples within the night, timed from its start."""
        first, stop = block.times_s.searchsorted((self.start_s, self.end_s))
        return block.times_s[first:stop] - self.start_s, block.values[first:stop]

    def _add_environment(self, block: Environment) -> None:
        times_s, values = self._inside(block)
        values = np.where(np.isfinite(values), values, np.float32("nan"))
        slots = (times_s // SLOT_S).astype(np.intp)
        np.fmin.at(self.room_low, slots, values)
        np.fmax.at(self.room_high, slots, values)

    def _add_sound(self, block: Sound) -> None:
        times_s, levels_db = self._inside(block)
        known = np.abs(levels_db) < _LOUDEST_DB
        ticks, levels_db = (times_s[known] * _SOUND_BITS).astype(np.intp), levels_db[known]
        if not len(ticks):
            return
        self.flags.add("sound_calibrated" if block.calibrated else "sound_uncalibrated")
        seconds, slots = ticks // _SOUND_BITS, ticks // (_SOUND_BITS * SLOT_S)
        np.fmax.at(self.sound_peak_db, slots, levels_db)
        # A sum would grow with every repeat, so a bit remembers each sample that is in it.
        bits = (1 << ticks % _SOUND_BITS).astype(np.uint32)
        new = self._sound_seen[seconds] & bits == 0
        new[1:] &= ticks[1:] != ticks[:-1]
        np.bitwise_or.at(self._sound_seen, seconds, bits)
        np.add.at(self.sound_energy, slots[new], 10 ** (levels_db[new] / 10))
        np.add.at(self.sound_count, slots[new], np.uint16(1))

    _ADDERS: ClassVar[dict[type, Callable[["Night", Any], None]]] = {
        Presence: _add_presence,
        Posture: _add_posture,
        Movement: _add_movement,
        HeartRate: _add_rate,
        BreathingRate: _add_rate,
        Beats: _add_beats,
        SleepStage: _add_stage,
        Hypnogram: _add_hypnogram,
        SleepDepth: _add_depths,
        Event: _add_event,
        Environment: _add_environment,
        Sound: _add_sound,
    }

    @classmethod
    def takes(cls, sample: Sample) -> bool:
        """Tell whether samples of this type have a place in a night."""
        return type(sample) in cls._ADDERS

    def copy_from(self, other: "Night", start_s: float, end_s: float) -> None:
        """Replace a span with what another night holds there. A slot goes where its middle is."""
        start_s = max(start_s, self.start_s, other.start_s)
        end_s = min(end_s, self.end_s, other.end_s)
        if start_s >= end_s:
            return
        theirs = other._tracks()
        for name, track in self._tracks().items():
            step_s = (self.end_s - self.start_s) / len(track)
            first, stop = (math.ceil((s - self.start_s) / step_s - 0.5) for s in (start_s, end_s))
            shift = round((self.start_s - other.start_s) / step_s)
            track[first:stop] = theirs[name][first + shift : stop + shift]
        kept = [row for row in self.events.rows() if not start_s <= row[0] < end_s]
        copied = [
            (time_s, kind, phase, min(duration_s, end_s - time_s))
            for time_s, kind, phase, duration_s in other.events.rows()
            if start_s <= time_s < end_s
        ]
        self.events = EventLog(kept + copied)
        self.flags |= other.flags
        self.methods |= other.methods

    def emptied(self) -> Self:
        """Return a night with the same span and clock, and no data."""
        return type(self)(self.start_s, self.end_s, name=self.name, **self._clock())

    def _clock(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("timezone", "to_epoch_s", "origin_s")}

    def _tracks(self) -> dict[str, NDArray[Any]]:
        found = vars(self).items()
        return {name.lstrip("_"): value for name, value in found if isinstance(value, np.ndarray)}

    def to_bytes(self) -> bytes:
        """Return a line of magic, a line with the version, then a heading and arrays, deflated."""
        tracks = self._tracks()
        heading = {
            "span_s": [self.start_s, self.end_s],
            "clock": self._clock(),
            "name": self.name,
            "lights_s": [self.lights_off_s, self.lights_on_s],
            "flags": sorted(self.flags),
            "methods": sorted(self.methods),
            "events": self.events.rows(),
            "tracks": [[name, track.dtype.str] for name, track in tracks.items()],
        }
        body = (
            json.dumps(heading).encode()
            + b"\n"
            + b"".join(map(np.ndarray.tobytes, tracks.values()))
        )
        return _MAGIC + b"%d\n" % FORMAT_VERSION + zlib.compress(body, 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Undo `to_bytes`."""
        version, _, packed = data.removeprefix(_MAGIC).partition(b"\n")
        if not data.startswith(_MAGIC) or not version.isdigit() or len(version) > 9:
            raise InputError("The data are not a stored night.")
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"The stored night has format {int(version)}, and this smartbed reads only up to "
                f"{FORMAT_VERSION}; update smartbed."
            )
        try:
            return cls._unpacked(zlib.decompress(packed))
        except (zlib.error, ValueError, KeyError, TypeError) as error:
            raise InputError(f"The stored night is damaged ({error}).") from None

    @classmethod
    def _unpacked(cls, body: bytes) -> Self:
        offset = body.index(b"\n") + 1
        heading = json.loads(body[:offset])
        night = cls(*heading["span_s"], name=heading["name"], **heading["clock"])
        night.flags, night.methods = set(heading["flags"]), set(heading["methods"])
        night.lights_off_s, night.lights_on_s = heading.get("lights_s", (None, None))
        night.events = EventLog(heading["events"])
        tracks = night._tracks()
        for name, dtype in heading["tracks"]:
            stored = np.frombuffer(body, dtype, tracks[name].size, offset)
            tracks[name][...] = stored.reshape(tracks[name].shape)
            offset += stored.nbytes
        return night


def on_epoch_grid(time_s: float) -> float:
    """Return the nearest start of an epoch."""
    return EPOCH_S * math.floor(time_s / EPOCH_S + 0.5)
