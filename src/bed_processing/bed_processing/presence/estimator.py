"""The one estimator of presence. It weighs whatever evidence the bed has, strongest first.

1. A mat's imprint.
2. The static load on strips.
3. Signs of life that end with a large movement. That is an exit, or an arrest after a turn, so the
   count of lifeless seconds goes on and says that the person may have left.

Life that ends in any other way leaves the bed occupied.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bed_common.results import Movement, Occupancy, Presence, Reason, SignsOfLife
from bed_common.samples import Accelerometers, Block, GivenBreathing, Pressure, Strips
from bed_processing.presence.breathing_motion import Motion
from bed_processing.presence.convulsions import Convulsions
from bed_processing.presence.life import (
    ABOVE_FLOOR,
    LATENCY_S,
    LONG_MOTION_AGE_S,
    MOTION_AGE_S,
    WINDOW_S,
    Life,
)
from bed_processing.presence.load import HOLD_S, Departure, StaticLoad
from bed_processing.presence.mat_occupancy import OCCUPIED, UNDECIDED, UNREADABLE, Verdict
from bed_processing.presence.recent import Recent
from bed_processing.presence.settings import CareSettings
from bed_processing.stage import Tick

# A movement of this level and length may be someone getting up. A twitch is shorter.
GETTING_UP_LEVEL = 0.15
GETTING_UP_S = 4
# After it, a whole window must pass without life, and with less than this share of the motion.
VACANT_S = WINDOW_S + 5
FADED_SHARE = 0.06
# Where the sensor's own noise is more than that, what is left must be as flat as noise.
FADED_TO_NOISE_SHARE = 0.6
# A peak that noise seldom gives speaks against an exit, though it proves no life.
DOUBTFUL_PEAK = 5.0
# Sitting up may hide the signs of life for this long before the last movement.
SITTING_S = 45
# Sensors that feel no static load rest at about zero, under this many volts.
NO_LOAD_V = 0.05

ASSUMED = Verdict(Occupancy.IN_BED, 0.5)
ALIVE = Verdict(Occupancy.IN_BED, 0.8)
UNLOADED = Verdict(Occupancy.EMPTY, 0.9)
LIKELY_EMPTY = Verdict(Occupancy.EMPTY, 0.5)
SILENT = Verdict(Occupancy.UNKNOWN, reason=Reason.SENSOR_SILENT)


class Estimator:
    def __init__(self, settings: CareSettings) -> None:
        self._settings = settings
        self.life, self._load, self._convulsions = Life(), StaticLoad(), Convulsions()
        # What was last known: someone is there, or nobody is. None before either.
        self.occupied: bool | None = None
        # Whether the bed is empty only as far as its sensors can tell.
        self._doubt = False
        self._since_exit_s = self._since_movement_s = math.inf
        # Whether the signs of life ended with a large movement.
        self._ended_in_movement, self._moved_s = False, 0

    def step(
        self,
        tick: Tick,
        sensors: Mapping[type[Block], Recent],
        imprint: Verdict | None,
        movement: Movement,
    ) -> tuple[Presence, SignsOfLife]:
        """Take the sensors that speak, and what the mat shows if the bed has one."""
        by_mat = imprint is not None and bool(imprint.state)
        if by_mat:
            assert imprint is not None
            self._set_occupied(imprint.state in OCCUPIED)
        watched = bool(sensors) and not (by_mat and not self.occupied)
        if watched:
            self._follow(tick, sensors, movement)
        verdict = imprint or SILENT
        if not by_mat and (Strips in sensors or Accelerometers in sensors):
            own = self._without_imprint(tick, sensors)
            # A mat that fails is reported as such, until the others see the person leave.
            verdict = own if imprint is None or own.state is Occupancy.EMPTY else imprint
        elif imprint is None and GivenBreathing in sensors:
            verdict = ASSUMED
        state, quality, reason = verdict
        presence = Presence(
            time_s=tick.start_s,
            state=state,
            quality=quality,
            reason=reason,
            assumed=verdict is ASSUMED,
        )
        return presence, self._signs(tick, sensors, by_mat)

    def _follow(
        self, tick: Tick, sensors: Mapping[type[Block], Recent], movement: Movement
    ) -> None:
        life = self.life
        self._since_exit_s += 1
        self._since_movement_s += 1
        if movement.level >= GETTING_UP_LEVEL:
            goes_on = self._since_movement_s <= HOLD_S
            self._since_movement_s, self._moved_s = 0, 1 + self._moved_s * goes_on
            self._ended_in_movement |= self._moved_s >= GETTING_UP_S and life.age_s <= SITTING_S
        # Without a mat, the signals must tell whether that movement was someone's going or coming.
        passage = self._ended_in_movement or self.occupied is False
        eager = passage and self._since_movement_s <= VACANT_S and Pressure not in sensors
        eager = eager and (Strips in sensors or Accelerometers in sensors)
        life.step(tick, sensors, movement.moving, eager)
        if life.age_s + MOTION_AGE_S / 2 < self._since_movement_s:
            self._ended_in_movement = False
        self._convulsions.step(sensors, movement, life.seen and life.age_s <= LATENCY_S)
        if (strips := tick.blocks.get(Strips)) is not None:
            self._load.add(strips.values.reshape(len(strips), -1))
            if self.occupied and life.age_s <= LATENCY_S and self._since_movement_s > HOLD_S:
                self._load.note_person()

    def _set_occupied(self, occupied: bool, doubt: bool = False) -> None:
        if occupied and self.occupied is False:
            self.life.age_s, self._load.vacant = 0.0, None
            self._convulsions = Convulsions()
        if not occupied and self.occupied is not False:
            self._since_exit_s = 0.0
        self.occupied, self._doubt = occupied, doubt

    def _without_imprint(self, tick: Tick, sensors: Mapping[type[Block], Recent]) -> Verdict:
        life, load = self.life, self._load
        if self.occupied is None:
            if load.has_arrived():
                life.sign()
            if not (life.seen and life.age_s <= LONG_MOTION_AGE_S):
                if self._unloaded(tick):
                    return UNLOADED
                return UNREADABLE if life.lifeless_s else ASSUMED
            self._set_occupied(True)
        size = life.usual_size(Strips) or life.motions.get(Strips, Motion()).size
        departure = load.departure(size) if Strips in sensors else Departure.NONE
        if departure is Departure.SURE and (self.occupied or self._doubt or load.vacant is None):
            self._set_occupied(False)
            load.vacate()
        elif self.occupied:
            if departure is Departure.LIKELY and self._ended_in_movement and self._stirred():
                load.vacate()
            elif not self._faded(sensors):
                return ALIVE if life.confirmed else ASSUMED
            self._set_occupied(False, doubt=True)
        elif load.is_back() or self._life_is_back():
            self._set_occupied(True)
            return ALIVE
        if not self._doubt:
            return UNLOADED
        if self._since_exit_s == 0:
            # The exit's alert takes its words from the signs of life, so those go first.
            return UNDECIDED
        # An empty bed gets no rates, so after a movement they must have a chance to show someone.
        listening = self._stirred() and self._since_movement_s < self._since_exit_s
        return UNDECIDED if listening else LIKELY_EMPTY

    def _stirred(self) -> bool:
        return self._since_movement_s < VACANT_S

    def _unloaded(self, tick: Tick) -> bool:
        strips = tick.get(Strips)
        if strips is None or strips.unit != "V":
            return False
        if strips.values.min() > NO_LOAD_V and strips.values.max() < self._settings.unloaded_v:
            self.life.age_s = 0.0 if not self.life.seen else self.life.age_s
            return True
        return False

    def _faded(self, sensors: Mapping[type[Block], Recent]) -> bool:
        """Tell whether a large movement has left neither life nor a load that speaks against it."""
        life = self.life
        if not self._ended_in_movement or self._since_movement_s < VACANT_S:
            return False
        if Strips in sensors and self._load.is_static(life.usual_size(Strips)):
            return False
        known = [kind for kind in life.motions if life.usual_size(kind)]
        return bool(known) and all(_gone(life.motions[k], life.usual_size(k)) for k in known)

    def _life_is_back(self) -> bool:
        # Where the load has surely left, what breathes is a pet or a visitor.
        company = not self._doubt and self._load.vacant is not None
        return not company and self.life.age_s < self._since_exit_s - MOTION_AGE_S / 2

    def _signs(
        self, tick: Tick, sensors: Mapping[type[Block], Recent], by_mat: bool
    ) -> SignsOfLife:
        life, signs = self.life, SignsOfLife(time_s=tick.start_s, may_have_left=self._doubt)
        unloaded = self.occupied is None and not life.seen and self._unloaded(tick)
        only_mat = Pressure in sensors and len(sensors) == 1
        if not sensors:
            signs.reason = Reason.SENSOR_SILENT
        elif (self.occupied is False and not self._doubt) or unloaded:
            signs.reason = Reason.EMPTY_BED
        elif self.occupied is None and only_mat:
            # A bag or a mat's own pattern, where nobody has been seen.
            signs.reason = Reason.WEAK_SIGNAL
        elif not (life.known or self._doubt):
            signs.reason = Reason.WARMING_UP
        else:
            signs.lifeless_s, signs.shaking_s = life.lifeless_s, self._convulsions.shaking_s
            signs.quality = 1.0 if by_mat else 0.7
            if signs.lifeless_s and not by_mat:
                signs.may_have_left |= self._ended_in_movement or not life.seen or only_mat
        return signs

    def memory(self) -> dict[str, Any]:
        """Return what a restart must keep, as JSON."""
        lying, vacant = self._load.lying, self._load.vacant
        return {
            "occupied": self.occupied,
            "doubt": self._doubt,
            "seen": self.life.seen,
            "age_s": self.life.age_s,
            "ended_in_movement": self._ended_in_movement,
            "usual": {name: list(usual) for name, usual in self.life.usual.items()},
            "lying": None if lying is None else lying.tolist(),
            "vacant": None if vacant is None else vacant.tolist(),
        }

    def recall(self, memory: Mapping[str, Any]) -> None:
        self.occupied = None if memory["occupied"] is None else bool(memory["occupied"])
        self._doubt = bool(memory["doubt"])
        self.life.recall(float(memory["age_s"]), bool(memory["seen"]), memory["usual"])
        # The person may have got up unseen.
        self._ended_in_movement = bool(memory["ended_in_movement"]) or not self.life.lifeless_s
        self._since_exit_s = self._since_movement_s = 0.0
        self._load.lying, self._load.vacant = (
            None if memory[key] is None else np.array(memory[key], dtype=float)
            for key in ("lying", "vacant")
        )


def _gone(motion: Motion, usual_size: float) -> bool:
    share = FADED_TO_NOISE_SHARE if motion.above_floor < ABOVE_FLOOR else FADED_SHARE
    return motion.size < share * usual_size and motion.prominence < DOUBTFUL_PEAK
