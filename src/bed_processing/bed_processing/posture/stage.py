"""The posture stage: how the person lies each second, and their turns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bed_common.mats import Mat
from bed_common.results import Movement, Occupancy, Pose, Posture, Presence, Reason
from bed_common.samples import Pressure, Values
from bed_common.topics import Sample
from bed_processing.posture.model import load_model
from bed_processing.posture.network import LYING
from bed_processing.posture.settings import PostureSettings
from bed_processing.posture.turns import Turns
from bed_processing.presence.grid import distance, load_of, typical_frame, usable_frames
from bed_processing.presence.settings import CareSettings
from bed_processing.presence.stage import CareStage
from bed_processing.stage import Stage, Tick

# A movement below this level, such as an arm's, leaves the posture as it was.
TURNING_LEVEL = 0.25
# Frames of one second that differ by less than this share of the load show a body at rest.
SETTLED_SHARE = 0.15
# Without movement, the imprint is classified again when it has drifted by this share of the
# load, which is checked at this spacing, and in any case now and then.
DRIFT_SHARE = 0.12
DRIFT_TICKS = 3
REFRESH_TICKS = 120


class Answer(NamedTuple):
    pose: Pose
    quality: float = 0.0
    reason: Reason = Reason.NONE


UNSURE = Answer(Pose.UNKNOWN, reason=Reason.WEAK_SIGNAL)


class PostureStage:
    def __init__(self, settings: PostureSettings) -> None:
        self._settings = settings
        self._model = load_model(settings.model)
        self._turns = Turns(settings.turn_hold_s)
        self._own_care = CareStage(CareSettings())
        self._answer = UNSURE
        # The frame last classified, its load, and the seconds since.
        self._seen: Values | None = None
        self._load, self._age = 0.0, 0

    def step(self, tick: Tick) -> Sequence[Sample]:
        if not tick.has(Pressure):
            return []
        presence, movement = self._care(tick)
        pose, quality, reason = self._answer = self._find(tick, presence, movement)
        time_s = tick.start_s
        moved = movement.moving or math.isnan(movement.level)
        lies = presence.state is Occupancy.IN_BED
        events = self._turns.step(time_s, pose, moved, lies, self._seen)
        unseen = presence.state is Occupancy.UNKNOWN
        posture = Posture(
            time_s=time_s,
            posture=pose,
            quality=quality,
            reason=reason,
            since_turn_s=math.nan if unseen else self._turns.since_turn_s(time_s),
            method="" if pose is Pose.UNKNOWN else self._settings.method,
        )
        return [posture, *events]

    def finish(self) -> Sequence[Sample]:
        return []

    def memory(self) -> dict[str, Any]:
        return self._turns.memory()

    def recall(self, memory: Mapping[str, Any]) -> None:
        self._turns.recall(memory)

    def _care(self, tick: Tick) -> tuple[Presence, Movement]:
        presence, movement = tick.latest(Presence), tick.latest(Movement)
        if presence is None or movement is None or presence.time_s != tick.start_s:
            # The care stage is not in this pipeline.
            alone = replace(tick, results=list(self._own_care.step(tick)))
            return alone.new(Presence)[0], alone.new(Movement)[0]
        return presence, movement

    def _find(self, tick: Tick, presence: Presence, movement: Movement) -> Answer:
        if presence.state is not Occupancy.IN_BED:
            self._seen = None
            if presence.state is Occupancy.EMPTY:
                return Answer(Pose.EMPTY, presence.quality)
            if movement.moving and presence.state is Occupancy.ON_EDGE:
                return Answer(Pose.MOVING, movement.quality)
            return Answer(Pose.UNKNOWN, reason=presence.reason or Reason.WEAK_SIGNAL)
        block = tick.get(Pressure)
        self._age += 1
        quiet = self._seen is not None and not movement.moving
        if block is None or (quiet and self._age % DRIFT_TICKS):
            return self._answer
        frames = usable_frames(block)
        if frames is None or (quiet and not self._drifted(frames)):
            return self._answer
        if movement.moving:
            return self._in_movement(frames, block.mat, movement)
        self._seen, self._age = typical_frame(frames), 0
        self._load = load_of(self._seen)
        return self._classify(self._seen, block.mat)

    def _drifted(self, frames: Values) -> bool:
        if self._seen is None or self._seen.shape != frames.shape[1:] or self._age >= REFRESH_TICKS:
            return True
        return distance(frames[-1], self._seen) > DRIFT_SHARE * self._load

    def _in_movement(self, frames: Values, mat: Mat, movement: Movement) -> Answer:
        self._seen = None
        last = frames[-1]
        if distance(frames[0], last) <= SETTLED_SHARE * load_of(last):
            # At one frame a second, a new posture is there before the movement is known to be over.
            answer = self._classify(last, mat)
            if answer.pose in LYING:
                return answer
        elif movement.level < TURNING_LEVEL and self._answer.pose in LYING:
            return self._answer
        return Answer(Pose.MOVING, movement.quality)

    def _classify(self, frame: Values, mat: Mat) -> Answer:
        if not self._model.fits(mat):
            return Answer(Pose.UNKNOWN, reason=Reason.NO_SENSOR)
        method = self._settings.method
        pose, quality = self._model.classify(frame, mat, method)
        # The papers' classifiers have no threshold.
        unsure = method == "auto" and not quality >= self._settings.least_quality
        if unsure or pose not in LYING:
            return UNSURE
        return Answer(pose, quality)


def build(settings: PostureSettings) -> Stage:
    """Return the stage that finds the posture; `InputError` if its model cannot be read."""
    return PostureStage(settings)
