"""Drawn imprints for training, in many more poses and builds than the virtual bed's.

The virtual bed's spots are made to turn smoothly, and all its trunks look alike. Here a body is a
trunk with an outline, bony landmarks and limbs, each with its own pressure, so that a network
learns a posture's anatomy. That matters most for prone, of which few recordings may be used freely.

Places are metres on a person 1.72 m tall: `y` from the head of the bed, and `x` from the middle.
Pressures are shares of a hip's. Someone on their left side faces growing `x`.
"""

import math
from dataclasses import replace

import numpy as np

from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.samples import Values
from bed_research.posture.datasets import Frames, simulated_frames

DRAWN = "drawn"
_MAT = Mat("custom", 48, 24, 1.92, 0.96, 1.0)
_Y = ((np.arange(_MAT.rows) + 0.5) * _MAT.length_m / _MAT.rows).astype(np.float32)[:, None]
_X = (((np.arange(_MAT.columns) + 0.5) / _MAT.columns - 0.5) * _MAT.width_m).astype(np.float32)
# Neck, shoulders, chest, ribs, waist, pelvis, hips and crotch.
_LEVELS_Y = (0.25, 0.33, 0.44, 0.56, 0.68, 0.79, 0.88, 1.0)

Range = tuple[float, float]
Place = tuple[float, float]


def drawn_frames(count: int) -> Frames:
    """Return so many imprints, each of another body, of the four postures in turn."""
    drawn = simulated_frames(lambda label, _, rng: _Body(rng).imprint(Pose[label.upper()]), count)
    return replace(drawn, source=DRAWN, person=DRAWN)


class _Body:
    def __init__(self, rng: np.random.Generator) -> None:
        self._draw, self._chance = rng.uniform, rng.random
        # Each part is a tapering bar: its two ends, their half widths, and their pressures.
        # Where the pressure falls below 0, the part is off the bed.
        self._parts: list[tuple[float, ...]] = []
        # From a plateau with a sharp outline to a ridge along the middle of the trunk.
        self._dome = math.exp(self._draw(-0.7, 1.1))
        # Many mats hardly feel an arm.
        self._arms = min(1.0, self._draw(0, 2))

    def imprint(self, pose: Pose) -> Values:
        trunk = {Pose.SUPINE: self._supine, Pose.PRONE: self._prone}.get(pose, self._side)()
        parts = np.array(self._parts, dtype=np.float32).T[..., None, None]
        y, x, end_y, end_x, half, end_half, pressure, end_pressure = parts
        along, across = end_y - y, end_x - x
        way = ((_Y - y) * along + (_X - x) * across) / (along**2 + across**2 + 1e-9)
        way = way.clip(0, 1)
        apart = (_Y - y - way * along) ** 2 + (_X - x - way * across) ** 2
        # A cell is wide enough to feel a wrist that misses its centre.
        depth = np.maximum(1 - apart / (half + way * (end_half - half) + 0.015) ** 2, 0)
        loads = depth * np.maximum(pressure + way * (end_pressure - pressure), 0)
        image = np.sqrt(np.sqrt(np.square(loads * loads).sum(axis=0) + np.square(trunk * trunk)))
        return np.asarray(image[:, ::-1] if pose is Pose.RIGHT else image, dtype=np.float32)

    def _trunk(
        self, halves: tuple[float, ...], pressures: tuple[Range, ...], bend: float, lean: float
    ) -> Values:
        """Return the trunk; `bend` moves the waist to the side, and `lean` the load."""
        half = np.interp(_Y, _LEVELS_Y, [self._draw(0.88, 1.12) * each for each in halves])
        pressure = np.interp(_Y, _LEVELS_Y, [0, *(self._draw(*each) for each in pressures), 0])
        aside = (_X - bend * np.maximum(1 - ((_Y - 0.61) / 0.3) ** 2, 0)) / half
        shape = np.maximum(1 - aside * aside, 0) ** self._dome
        return np.asarray(pressure * shape * (1 + lean * aside), dtype=np.float32)

    def _spot(self, y: float, x: float, radius: float, pressure: Range) -> None:
        y, x, drawn = (
            y + self._draw(-0.02, 0.02),
            x + self._draw(-0.015, 0.015),
            self._draw(*pressure),
        )
        self._parts.append((y, x, y, x, radius, radius, drawn, drawn))

    def _bone(
        self, start: Place, length: float, degrees: float, halves: Range, pressures: Range
    ) -> Place:
        """Lay a bone at an angle from the feet towards growing `x`, and return its far end."""
        angle, length = math.radians(degrees), length * self._draw(0.88, 1.08)
        end = start[0] + length * math.cos(angle), start[1] + length * math.sin(angle)
        self._parts.append((*start, *end, *halves, *pressures))
        return end

    def _arm(self, shoulder: Place, upper: float, lower: float, forearm: bool = True) -> None:
        load = self._arms * self._draw(0.05, 0.55)
        elbow = self._bone(shoulder, 0.27, upper, (0.045, 0.03), (load, load))
        self._spot(*elbow, 0.03, (0, 2 * load))
        if forearm:
            self._bone(elbow, 0.32, lower, (0.03, 0.025), (0.7 * load, 0.4 * load))

    def _supine(self) -> Values:
        draw, chance = self._draw, self._chance
        self._spot(0.13, draw(-0.04, 0.04), 0.07, (0.1, 1.1))
        self._spot(0.84, 0, 0.06, (0.6, 1.5))
        knees_up, crossed = chance() < 0.15, chance() < 0.15
        # Bent knees may both sink to one side, while the back stays flat.
        swept = draw(-45, 45) if chance() < 0.2 else 0.0
        for side in (-1, 1):
            self._spot(0.41, side * 0.085, 0.07, (0.1, 1.1))
            self._spot(0.89, side * 0.08, 0.095, (0.55, 1.3))
            if chance() < 0.2:
                self._arm((0.32, side * 0.17), side * draw(80, 150), side * draw(160, 250))
            else:
                upper, lower = side * draw(5, 40), side * draw(-15, 25)
                self._arm((0.33, side * 0.18), upper, lower, chance() < 0.6)
            hip = 0.93, side * 0.09
            if knees_up or chance() < 0.1:
                self._spot(draw(1.25, 1.55), side * draw(0.04, 0.18), 0.05, (0.3, 1.2))
                continue
            thigh, shin = (draw(-6, -2), draw(-8, -3)) if crossed else (draw(-2, 13), draw(-4, 10))
            if swept:
                thigh, shin = side * swept + draw(-8, 5), -side * swept * draw(0.4, 1)
            elif chance() < 0.15:
                thigh, shin = draw(20, 50), draw(-50, -5)
            load = draw(0.15, 0.6)
            knee = self._bone(hip, 0.36, side * thigh, (0.08, 0.045), (load, draw(-0.3, 0.15)))
            calf = self._bone(knee, 0.13, side * shin, (0.03, 0.05), (0, load))
            heel = self._bone(calf, 0.26, side * shin, (0.05, 0.025), (load, -0.1))
            self._spot(*heel, 0.03, (0.1, 1.2))
        halves = (0.1, 0.19, 0.18, 0.16, 0.14, 0.16, 0.18, 0.17)
        pressures = (0.3, 0.7), (0.5, 1.0), (0.35, 0.9), (0.1, 0.95), (0.4, 1.1), (0.7, 1.1)
        return self._trunk(halves, pressures, draw(-0.03, 0.03), draw(-0.35, 0.35))

    def _prone(self) -> Values:
        draw, chance = self._draw, self._chance
        # Many draw one knee out, which lifts that hip and rolls the load to the other side.
        out = 0 if chance() < 0.5 else (-1, 1)[chance() < 0.5]
        self._spot(0.13, draw(-0.08, 0.08), 0.075, (0.1, 0.9))
        self._spot(draw(0.45, 0.68), -0.02 * out, 0.09, (0.6, 1.4))
        for side in (-1, 1):
            lifted = draw(-0.3, 0.8) if side == out else 1.0
            self._spot(0.46, side * 0.075, 0.07, (0.1, 1.2))
            self._spot(0.33, side * 0.16, 0.05, (0, 0.7))
            self._spot(0.83, side * 0.1, 0.045, (0, 1.2 * max(lifted, 0)))
            if chance() < 0.65:
                self._arm((0.33, side * 0.16), side * draw(50, 160), side * draw(160, 260))
            else:
                self._arm((0.33, side * 0.18), side * draw(5, 25), side * draw(-10, 15))
            thigh, shin = draw(-3, 16), draw(-10, 12)
            if side == out:
                thigh, shin = draw(20, 85), draw(-45, 0)
            loads = lifted * draw(0.4, 1.3), draw(0.15, 0.9)
            knee = self._bone(
                (0.9, side * 0.085), draw(0.28, 0.38), side * thigh, (0.08, 0.05), loads
            )
            self._spot(*knee, 0.045, (0.1, 1.4))
            foot = self._bone(knee, 0.42, side * shin, (0.035, 0.025), (draw(0, 0.35), 0))
            self._spot(*foot, 0.035, (0, 0.7))
        halves = (0.08, 0.16, 0.17, 0.16, 0.15, 0.155, 0.16, 0.15)
        pressures = (0.1, 0.6), (0.6, 1.2), (0.6, 1.2), (0.4, 1.1), (0.25, 0.9), (0.2, 0.9)
        lean = draw(-0.2, 0.2) - out * draw(0, 0.7)
        return self._trunk(halves, pressures, -out * draw(-0.02, 0.05), lean)

    def _side(self) -> Values:
        draw, chance = self._draw, self._chance
        curl, broad = chance(), draw(0.85, 1.3)
        self._spot(0.14, draw(0, 0.12), 0.07, (0.1, 0.9))
        self._spot(0.35, draw(-0.02, 0.06), 0.07, (0.6, 1.6))
        self._spot(0.88, 0, 0.085, (0.9, 1.7))
        upper = draw(10, 110) if chance() < 0.85 else draw(130, 175)
        self._arm((0.35, 0.03), upper, upper + draw(5, 120))
        if chance() < 0.5:
            self._bone(
                (draw(0.4, 0.65), draw(0.15, 0.28)), 0.25, draw(60, 170), (0.03, 0.03), (0.3, 0.2)
            )
        thigh, shin = 3 + 70 * curl + draw(-5, 5), -5 - 45 * curl + draw(-15, 10)
        load = draw(0.3, 0.8)
        knee = self._bone((0.89, 0), 0.38, thigh, (0.085, 0.05), (draw(0.5, 1), load * chance()))
        self._spot(*knee, 0.045, (0.2, 1.1))
        self._spot(*self._bone(knee, 0.39, shin, (0.045, 0.03), (load, 0.1)), 0.04, (0.1, 0.8))
        if chance() < 0.5:
            # The upper leg rests on the bed from its knee on, mostly in front of the lower one.
            ahead = draw(15, 45) if curl < 0.6 else draw(-35, 20)
            knee = self._bone((0.89, 0.02), 0.38, thigh + ahead, (0.05, 0.05), (-0.6, load))
            self._bone(knee, 0.4, shin + draw(-15, 20), (0.045, 0.03), (0.7 * load, 0.3))
        halves = tuple(broad * half for half in (0.06, 0.1, 0.115, 0.11, 0.1, 0.11, 0.125, 0.1))
        pressures = (0.5, 1.1), (0.6, 1.2), (0.5, 1.1), (0.2, 0.8), (0.5, 1.0), (0.8, 1.2)
        return self._trunk(halves, pressures, -0.05 * curl + draw(-0.03, 0.015), draw(-0.4, 0.15))
