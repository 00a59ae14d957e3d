"""Who or what is on the mat: a lying person, a sitting one, a thing, or nothing.

There is no tare. A lying person is known by shape alone, so someone in bed at the start is found.
Once a person has lain still, their load is the measure of all that follows.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bed_common.mats import Mat
from bed_common.results import Occupancy, Reason
from bed_common.samples import Values
from bed_processing.presence.grid import (
    blind_share,
    mended,
    quantiles,
    size_m,
    without_dead_cells,
    without_row_floors,
)
from bed_processing.presence.imprint import MIN_COHERENCE, MIN_CONTRAST, Imprint, measure
from bed_processing.presence.resident import Resident
from bed_processing.presence.sway import Sway

# A lying adult's trunk and thighs; a bag, a pillow or a seat is shorter.
BODY_REACH_M = 0.68
BODY_AREA_M2 = 0.14
# Two things that lie apart reach far too, but neither is this long.
BODY_STRETCH_M = 0.55
# What reaches this far may be someone on a raised backrest, so it is not called a thing.
DOUBTFUL_REACH_M = 0.6
# A suitcase or a long pillow reaches as far as a trunk, but is plain in shape.
LONGEST_THING_M = 0.88
BOX_IRREGULARITY = 0.11
# What is far lighter than the known person and this plain is folded bedding, however long.
BEDDING_IRREGULARITY = 0.16
# Noise does not last, so its level is under this many times a cell's change between frames.
NOISE_LEVEL = 3.0
# With larger cells than this, one frame cannot tell a body from noise.
MAX_CELL_M2 = 0.025
# A mat that answers steeply shows little but the hips. On a clear floor a fainter contact is
# looked for, which must then be this long.
FAINT_CONTACT_SHARE = 0.035
FAINT_BODY_STRETCH_M = 0.8
# Where a broad body hides the floor, it is still uneven, and stands higher above the lowest
# readings than those stand above zero; offsets do not.
BROAD_COHERENCE = 0.58
BROAD_IRREGULARITY = 0.13
# A doubtful pattern lower than this share of the mat's range is offsets.
OFFSET_SHARE_OF_RANGE = 0.03
# Smaller things than a seat are not worth watching for signs of life.
SEAT_AREA_M2 = 0.04

# Shares of the known person's load. Under FAINT is bedding or creep. Someone on the edge has
# their feet on the floor and may be half off the mat; someone who sits up has nearly all on it.
FAINT = 0.08
ON_EDGE = 0.15
SITTING_UP = 0.55
# Sitting puts the weight on less area, so the level is about that of lying or higher.
SEAT_LEVEL = 0.6
# No bag presses as hard as the hips of the person who lay there.
SURE_SEAT_LEVEL = 0.95
# What comes onto an empty bed and presses less than this is a pet or a thing.
ARRIVING_SEAT_LEVEL = 0.8
# Bedding presses less than this, however much of it there is.
BEDDING_LEVEL = 0.35
# A faint imprint that takes this many new body shapes is a person on a mat whose gain fell.
FAINT_POSES_TO_FORGET = 3
SAME_POSE_LIKENESS = 0.8
# A flat frame this far from the floor, as a share of the level, is a fault and no empty bed.
FLAT_TOLERANCE = 0.05
# With more of the mat unseen than this, a person could lie there.
MAX_BLIND_SHARE = 0.12
# The numbers that a restart keeps.
MAT_MEMORY = ("level", "load", "company", "occupied", "cells")


class Verdict(NamedTuple):
    state: Occupancy
    quality: float = 0.0
    reason: Reason = Reason.NONE


UNREADABLE = Verdict(Occupancy.UNKNOWN, reason=Reason.WEAK_SIGNAL)
UNDECIDED = Verdict(Occupancy.UNKNOWN, reason=Reason.WARMING_UP)
# On Python 3.11 a member takes ten times as long to look up in its enum as a name does.
EMPTY = Occupancy.EMPTY
OCCUPIED = (Occupancy.IN_BED, Occupancy.ON_EDGE)


def lies(imprint: Imprint, mat: Mat) -> bool:
    """Tell whether the imprint has the size of a lying body."""
    # A short pad holds only part of a body.
    share = min(1.0, size_m(mat)[0] / 0.9)
    return (
        imprint.reach_m >= BODY_REACH_M * share
        and imprint.length_m >= BODY_STRETCH_M * share
        and imprint.area_m2 >= BODY_AREA_M2 * share
        and not (_boxlike(imprint) and imprint.reach_m < LONGEST_THING_M * share)
    )


def _boxlike(imprint: Imprint) -> bool:
    return imprint.irregularity < BOX_IRREGULARITY


def shows_body(imprint: Imprint, mat: Mat) -> bool:
    """Tell whether the imprint is clearly a lying body's, with nothing else known."""
    return lies(imprint, mat) and imprint.contrast >= MIN_CONTRAST and not imprint.is_noise


def _broad(imprint: Imprint, lowest: float) -> bool:
    return (
        imprint.coherence >= BROAD_COHERENCE / (2 if imprint.coarse else 1)
        and imprint.irregularity >= BROAD_IRREGULARITY
        and imprint.level > abs(lowest)
    )


def _light(depth: float, share: float | None) -> bool:
    """Tell whether these shares of the known person's level and load are too low for them."""
    return share is not None and (
        (depth < SEAT_LEVEL and share < 2 * ON_EDGE)
        or (depth < BEDDING_LEVEL and share < SITTING_UP)
    )


class Judge:
    """Judges frames of one mat, and remembers the person who last lay on it."""

    def __init__(self, mat: Mat, edge_m: float) -> None:
        self._mat, self._edge_m = mat, edge_m
        self._resident = Resident()
        self._faint_poses: list[Values] = []
        self._lowest: float | None = None
        self._sway = Sway()
        self._occupied = False
        self._too_coarse = math.prod(size_m(mat)) / mat.cells > MAX_CELL_M2
        # The load in contact at the last look, by which movement is scaled.
        self.load = 0.0
        # True while the answer may change although the frames do not.
        self.watching = True

    def judge(self, raw: Values, still: bool, jitter: float = 0.0) -> Verdict:
        """Judge the frame that stands for one second; `jitter` is a cell's change at rest."""
        self.watching = False
        if not still and self._occupied:
            self._sway.stir()
        elif not still:
            # Putting a bag down is no sign of its life.
            self._sway.reset()
        verdict = self._judge(raw, still, jitter)
        if verdict.state is EMPTY and blind_share(raw) > MAX_BLIND_SHARE:
            return UNREADABLE
        if verdict.state is EMPTY and self._occupied:
            # What stays behind does not inherit the life of the person who left.
            self._sway.reset()
        if verdict.state is not Occupancy.UNKNOWN:
            self._occupied = verdict.state in OCCUPIED
        return verdict

    def memory(self) -> dict[str, Any]:
        return {**self._resident.memory(), "occupied": self._occupied, "cells": self._mat.cells}

    def recall(self, memory: Mapping[str, Any]) -> None:
        if memory["cells"] == self._mat.cells:
            self._resident.recall(memory)
            self._occupied = bool(memory["occupied"])

    def _judge(self, raw: Values, still: bool, jitter: float) -> Verdict:
        frame = mended(raw)
        if frame is None:
            return UNREADABLE
        least, lowest, most = quantiles(frame, 0.0, 0.15, 1.0)
        level, load = self._resident.measures()
        if least == most:
            return self._flat(least, level)
        imprint = self._measure(frame, known=bool(level))
        self.load = imprint.load(imprint.level)
        share = imprint.load(level) / load if load else None
        if share is not None and share < FAINT:
            self._resident.alone()
            return self._faint(imprint, still)
        at_side, lying = imprint.to_side_m <= self._edge_m, lies(imprint, self._mat)
        if share and self._resident.has_left(
            imprint, share, lying=lying, at_side=at_side, still=still
        ):
            return Verdict(EMPTY, 0.7)
        self._lowest = lowest
        fleeting = imprint.level < NOISE_LEVEL * jitter
        if (fleeting or imprint.is_noise) and not (self._occupied and share):
            stands_out = imprint.contrast >= MIN_CONTRAST or imprint.level > abs(lowest)
            untold = imprint.coarse and stands_out and not fleeting
            return UNREADABLE if untold else Verdict(EMPTY, 0.8)
        if self._too_coarse:
            return UNREADABLE
        if imprint.contrast < MIN_CONTRAST and not _broad(imprint, lowest):
            return self._pattern(imprint, share)
        depth = imprint.level / level if level else math.nan
        bedding = _light(depth, share) and imprint.irregularity < BEDDING_IRREGULARITY
        lying = lying or (share is None and self._lies_faintly(frame, imprint))
        if bedding or not lying:
            return self._compact(frame, imprint, share, depth)
        self._sway.reset()
        self._faint_poses.clear()
        if still:
            self._resident.lies(imprint, self.load)
        self.watching = share is None or not 0.5 < share < 2
        return Verdict(Occupancy.IN_BED, 1.0 if share and share > 2 * ON_EDGE else 0.8)

    def _measure(self, frame: Values, known: bool) -> Imprint:
        imprint = measure(frame, self._mat)
        if imprint.is_noise and imprint.contrast >= MIN_CONTRAST:
            # Dead cells and lines can break a slim body up until it is as loose as noise.
            whole = mended(without_dead_cells(frame))
            if whole is not None and whole is not frame:
                return measure(whole, self._mat)
        stands_out = imprint.contrast >= MIN_CONTRAST / 2 and not imprint.is_noise
        if stands_out and not (known or shows_body(imprint, self._mat)):
            # Load that smears along the rows lifts the floor above the legs.
            clear = measure(without_row_floors(frame), self._mat)
            if clear.length_m >= FAINT_BODY_STRETCH_M and shows_body(clear, self._mat):
                return clear
        return imprint

    def _lies_faintly(self, frame: Values, imprint: Imprint) -> bool:
        if imprint.to_side_m <= self._edge_m or imprint.area_m2 < SEAT_AREA_M2 or _boxlike(imprint):
            return False
        wider = measure(frame, self._mat, contact_share=FAINT_CONTACT_SHARE)
        return wider.length_m >= FAINT_BODY_STRETCH_M and shows_body(wider, self._mat)

    def _flat(self, value: float, level: float) -> Verdict:
        """Judge a frame of one value, which a pulled cable gives as well as a quiet bare mat."""
        if self._lowest is None:
            low = value == 0 or 0 < value < OFFSET_SHARE_OF_RANGE * self._mat.full_scale
            return Verdict(EMPTY, 0.3) if low else UNREADABLE
        if abs(value - self._lowest) > FLAT_TOLERANCE * level:
            return UNREADABLE
        return Verdict(EMPTY, 0.6)

    def _faint(self, own: Imprint, still: bool) -> Verdict:
        self._sway.reset()
        if still and shows_body(own, self._mat):
            pose = own.image / np.linalg.norm(own.image)
            if all(np.vdot(pose, seen) < SAME_POSE_LIKENESS for seen in self._faint_poses):
                self._faint_poses.append(pose)
            if len(self._faint_poses) >= FAINT_POSES_TO_FORGET:
                self._resident.forget()
                self._faint_poses.clear()
                self.watching = True
                return UNDECIDED
            return Verdict(EMPTY, 0.6)
        return Verdict(EMPTY, 1.0)

    def _pattern(self, imprint: Imprint, share: float | None) -> Verdict:
        """Judge a smooth pattern that stands on no clear floor."""
        if share is None:
            offsets = imprint.level < OFFSET_SHARE_OF_RANGE * self._mat.full_scale
            return Verdict(EMPTY, 0.6) if offsets else UNREADABLE
        body = SITTING_UP < share < 2 and imprint.coherence >= MIN_COHERENCE
        return Verdict(Occupancy.IN_BED, 0.6) if body else UNREADABLE

    def _compact(
        self, frame: Values, imprint: Imprint, share: float | None, depth: float
    ) -> Verdict:
        """Tell a sitting person from a bag or a pillow.

        `share` and `depth` are the load and the level, over those of the known person.
        """
        at_side = imprint.to_side_m <= self._edge_m
        seated = Occupancy.ON_EDGE if at_side else Occupancy.IN_BED
        # A seat may be half off the mat's side, but in the middle all of it shows.
        light = _light(depth, share) or (
            share is not None and share < (ON_EDGE if at_side else 2 * ON_EDGE)
        )
        if imprint.area_m2 < SEAT_AREA_M2 or (light and not at_side):
            return Verdict(EMPTY, 0.8)
        if not self._occupied and depth < ARRIVING_SEAT_LEVEL:
            return Verdict(EMPTY, 0.7)
        alive = self._sway.update(frame, imprint)
        self.watching = not self._sway.long_dead
        if alive:
            return Verdict(seated, 0.6 if light else 0.9)
        stays = share is not None and self._occupied and (at_side or share >= SITTING_UP)
        if not light and (stays or (at_side and depth >= SURE_SEAT_LEVEL)):
            # It may be the person, so it is never called empty, nor vouched for for ever.
            return UNREADABLE if self._sway.long_dead else Verdict(seated, 0.7)
        if light or (share is not None and _boxlike(imprint) and not at_side):
            return Verdict(EMPTY, 0.6)
        if alive is None:
            return UNDECIDED
        large = imprint.reach_m >= DOUBTFUL_REACH_M and imprint.area_m2 >= BODY_AREA_M2
        # With nobody to compare it with, a still seat on the edge looks like a bag.
        maybe_seat = share is None and at_side and not self._sway.long_dead
        if maybe_seat or (large and not _boxlike(imprint)):
            return UNREADABLE
        return Verdict(EMPTY, 0.6)
