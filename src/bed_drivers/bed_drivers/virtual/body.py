"""A body as soft spots of load, and the pressure that they leave on a mat.

Places are metres: `y` from the head of the bed, and `x` from its middle line, growing to the right
as seen from the foot. Someone on their left side faces growing `x`. Every posture of a person has
the same spots in the same order, so that a turn can carry each from one place to the next.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.mats import Mat
from bed_common.settings import suggest
from bed_drivers.virtual.curves import Array

LYING = ("supine", "left", "right", "prone")
THINGS = ("bag", "pillow")
POSITIONS = ("empty", *LYING, "edge", *THINGS)
# Who can share the bed with the resident, and the position that each takes.
COMPANY = {"pet": "pet", "visitor": "edge"}

# Columns of an array of spots: centre, standard deviations, and load in kg.
Y, X, ALONG, ACROSS, LOAD = range(5)
Spot = tuple[float, float, float, float, float]

BED_LENGTH_M = 1.95
BED_WIDTH_M = 0.9
GRAVITY = 9.80665
# A mat shorter than the bed lies over the trunk, from about the neck.
TRUNK_MAT_TOP_M = 0.2
# Foam lets go of a body at its outline, where a Gaussian spot would go on for ever.
CONTACT_KPA = 0.12
# The measures below are those of a person of this height.
MODEL_HEIGHT_M = 1.72
_SPOTS_PER_BONE = 5
_LEVELS_Y = (0.31, 0.40, 0.49, 0.58, 0.67, 0.76, 0.85, 0.93)
# At each level from shoulders to seat: half the width in contact, and the share of the load.
_TRUNKS = {
    "supine": ((0.13, 0.14, 0.12, 0.10, 0.09, 0.11, 0.13, 0.13), (6, 11, 9, 6, 4, 8, 16, 10)),
    "prone": ((0.12, 0.13, 0.12, 0.11, 0.10, 0.11, 0.11, 0.11), (4, 10, 14, 12, 8, 7, 7, 6)),
    "side": ((0.06, 0.08, 0.08, 0.07, 0.07, 0.08, 0.10, 0.09), (11, 11, 9, 7, 5, 8, 16, 13)),
}
TRUNK = slice(1, 1 + 3 * len(_LEVELS_Y))


@dataclass(frozen=True)
class Body:
    """A sleeper's build, and their rates in light sleep."""

    height_m: float = MODEL_HEIGHT_M
    mass_kg: float = 72.0
    heart_rate: float = 60.0
    breathing_rate: float = 14.0

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        height_m = rng.uniform(1.52, 1.90)
        mass_kg = rng.uniform(19, 31) * height_m**2
        return cls(height_m, mass_kg, rng.uniform(52, 70), rng.uniform(12, 17))


def imprint(
    position: str,
    mat: Mat,
    rng: np.random.Generator,
    body: Body | None = None,
    top_m: float | None = None,
) -> NDArray[np.float32]:
    """Return one random way to hold `position`, in kPa per cell, without noise.

    `top_m` is the distance from the head of the bed to the mat.
    """
    return press(spots(position, body or Body.random(rng), rng), mat, top_m)


def cell_centres(mat: Mat, top_m: float | None = None) -> tuple[Array, Array]:
    """Return `y` of each row and `x` of each column."""
    if top_m is None:
        top_m = min(TRUNK_MAT_TOP_M, max(0.0, (BED_LENGTH_M - mat.length_m) / 2))
    return (
        top_m + (np.arange(mat.rows) + 0.5) * mat.length_m / mat.rows,
        ((np.arange(mat.columns) + 0.5) / mat.columns - 0.5) * mat.width_m,
    )


def press(loads: Array, mat: Mat, top_m: float | None = None) -> NDArray[np.float32]:
    """Turn spots of shape (..., n, 5) into kPa of shape (..., rows, columns)."""
    rows_y, columns_x = cell_centres(mat, top_m)
    along = _bell(rows_y, loads[..., Y], loads[..., ALONG], mat.length_m / mat.rows)
    across = _bell(columns_x, loads[..., X], loads[..., ACROSS], mat.width_m / mat.columns)
    kpa = np.swapaxes(along * loads[..., LOAD, None], -1, -2) @ across * (GRAVITY / 1000)
    return np.asarray(np.maximum(kpa - CONTACT_KPA, 0.0), dtype=np.float32)


def _bell(cells: Array, centres: Array, spreads: Array, pitch_m: float) -> Array:
    # A cell averages over its own width, which adds the variance of a box.
    variance = (spreads**2 + pitch_m**2 / 12)[..., None]
    bell = np.exp(-0.5 * (cells - centres[..., None]) ** 2 / variance)
    return np.asarray(bell / np.sqrt(2 * np.pi * variance))


def check_position(position: object) -> None:
    if position not in POSITIONS:
        raise InputError(f"there is no position {position!r}; {suggest(position, POSITIONS)}")


def spots(position: str, body: Body, rng: np.random.Generator) -> Array:
    """Return one random way to hold `position`, in shape (n, 5)."""
    if position == "pet":
        return _pet(body, rng)
    check_position(position)
    if position == "empty":
        return np.zeros((0, 5))
    if position in THINGS:
        return _thing(position, rng)
    side = position in ("left", "right")
    parts = np.array(_on_side(rng) if side else _flat(position == "prone", rng))
    if position == "edge":
        return _seated(len(parts), body, rng)
    stature = body.height_m / MODEL_HEIGHT_M
    girth = math.sqrt(body.mass_kg / body.height_m / (Body.mass_kg / MODEL_HEIGHT_M))
    parts[:, Y] *= stature
    parts[TRUNK, X] *= girth
    parts[:, [ALONG, ACROSS]] *= rng.uniform(0.9, 1.2)  # how soft the mattress is
    parts[:, ACROSS] *= girth
    parts[:, LOAD] *= rng.lognormal(0.0, 0.15, len(parts))
    parts[:, LOAD] *= body.mass_kg / parts[:, LOAD].sum()
    if position == "right" or (not side and rng.random() < 0.5):
        parts[:, X] *= -1
        # Keep the trunk's spots from left to right, or a turn would squeeze them through a line.
        parts[TRUNK] = parts[TRUNK].reshape(-1, 3, 5)[:, ::-1].reshape(-1, 5)
    parts[:, X] += rng.normal(0, 0.035) * (parts[:, Y] - 0.7) + rng.uniform(-0.09, 0.09)
    parts[:, Y] += rng.uniform(-0.04, 0.08) + 0.3 * (MODEL_HEIGHT_M - body.height_m)
    return parts


def _trunk(kind: str, bend_m: float, lean: float, rng: np.random.Generator) -> list[Spot]:
    half_widths, shares = _TRUNKS[kind]
    loads = np.array(shares) * rng.lognormal(0.0, 0.15, len(shares))
    middle = 1.35 if kind == "prone" else 1.0  # the breastbone and belly stand out
    parts = []
    for level, (y, half, load) in enumerate(zip(_LEVELS_Y, half_widths, loads, strict=True)):
        centre = bend_m * (2 * level / (len(_LEVELS_Y) - 1) - 1) ** 2
        for place, share in ((-1, 1 - lean), (0, middle), (1, 1 + lean)):
            parts.append((y, centre + 0.72 * place * half, 0.046, 0.042, load * share / 3))
    return parts


def _limb(
    root: tuple[float, float],
    bones: tuple[tuple[float, float], tuple[float, float]],
    radii_m: tuple[float, float, float],
    loads: tuple[float, float, float, float],
) -> list[Spot]:
    """Lay two bones (length, degrees from the feet towards +x), a joint and a hand or foot.

    `loads` are those of the first bone, the joint, the second bone and the end.
    """
    (y, x), parts = root, []
    for index, (length_m, degrees) in enumerate(bones):
        dy, dx = (length_m * f(math.radians(degrees)) for f in (math.cos, math.sin))
        for step in range(_SPOTS_PER_BONE):
            way = (step + 0.5) / _SPOTS_PER_BONE
            radius = radii_m[index] + way * (radii_m[index + 1] - radii_m[index])
            load = loads[2 * index] * (1.5 - way) / _SPOTS_PER_BONE
            parts.append(
                (y + way * dy, x + way * dx, max(radius, 0.45 * length_m / 5), radius, load)
            )
        y, x = y + dy, x + dx
        parts.append((y, x, 0.032, 0.028, loads[2 * index + 1]))
    return parts


def _flat(prone: bool, rng: np.random.Generator) -> list[Spot]:
    draw = rng.uniform
    parts = [(0.12, rng.normal(0, 0.025), 0.055, 0.055, draw(2, 6))]
    parts += _trunk("prone" if prone else "supine", rng.normal(0, 0.015), draw(-0.2, 0.2), rng)
    for side in (-1, 1):
        upper, lower, forearm = draw(5, 25), draw(-10, 15), 1.0
        if rng.random() < (0.6 if prone else 0.15):  # up beside the head
            upper, lower = draw(80, 150), draw(170, 230)
        elif not prone and rng.random() < 0.35:  # the hand rests on the belly
            lower, forearm = -70, 0.0
        bones = (0.29, side * upper), (0.3, side * lower)
        loads = (1.8, 0.7, forearm, 0.3 * forearm)
        parts += _limb((0.32, side * 0.18), bones, (0.035, 0.028, 0.022), loads)
    for side in (-1, 1):
        thigh, shin = draw(-1, 9), draw(-4, 6)
        loads = (8.0, 2.2, 1.5, 0.9) if prone else (4.5, 0.1, 3.2, 1.5)
        if rng.random() < 0.15:  # the knee is drawn out to the side
            thigh, shin = draw(20, 45), draw(-35, -5)
        elif not prone and rng.random() < 0.1:  # the knee is up and the sole is down
            loads = (1.0, 0.0, 0.0, 4.0)
        bones = (0.38, side * thigh), (0.39, side * shin)
        parts += _limb((0.93, side * 0.085), bones, (0.052, 0.036, 0.026), loads)
    return parts


def _on_side(rng: np.random.Generator) -> list[Spot]:
    draw = rng.uniform
    curl = rng.beta(2, 2)  # from straight as a log to drawn up
    bend_m = 0.06 * curl + draw(-0.02, 0.02)
    parts = [(0.13, bend_m + draw(0.0, 0.08), 0.055, 0.05, draw(2, 6))]
    parts += _trunk("side", bend_m, draw(-0.3, 0.1), rng)
    upper = draw(15, 100)
    bones = (0.27, upper), (0.28, upper + draw(15, 110))
    parts += _limb((0.31, bend_m + 0.02), bones, (0.04, 0.03, 0.022), (5.0, 1.0, 1.0, 0.4))
    touches = float(rng.random() < 0.5)  # otherwise the upper arm lies on the body
    bones = (0.22, draw(25, 60)), (0.26, draw(70, 150))
    loads = (0.0, 0.4 * touches, 0.8 * touches, 0.4 * touches)
    parts += _limb((0.36, bend_m + 0.05), bones, (0.035, 0.028, 0.022), loads)
    thigh, shin = 8 + 55 * curl + draw(-5, 5), -8 - 40 * curl + draw(-10, 8)
    root, radii_m = (0.91, bend_m), (0.055, 0.038, 0.028)
    parts += _limb(root, ((0.39, thigh), (0.39, shin)), radii_m, (9.5, 2.0, 3.5, 1.5))
    ahead = draw(10, 30) * (rng.random() < 0.5)  # otherwise the legs lie one on the other
    bones = (0.39, thigh + ahead), (0.39, shin + draw(-8, 15))
    return parts + _limb(root, bones, radii_m, (1.0, 1.5, 1.8, 1.0))


def _seated(count: int, body: Body, rng: np.random.Generator) -> Array:
    """Put two seat bones, two thighs and a hand by a long edge; the feet take the rest."""
    side = rng.choice((-1, 1))
    y, x = rng.uniform(0.75, 1.05), BED_WIDTH_M / 2 - rng.uniform(0.17, 0.22)
    seat = np.array(
        [
            (y + rng.choice((-0.3, 0.3)), x + 0.03, 0.035, 0.035, rng.uniform(0, 0.04)),
            *((y + dy, x, 0.06, 0.06, 0.27) for dy in (-0.075, 0.075)),
            *((y + dy, x + 0.14, 0.055, 0.07, 0.12) for dy in (-0.095, 0.095)),
        ]
    )
    owner = np.arange(count) * len(seat) // count
    parts = seat[owner]
    parts[:, LOAD] *= body.mass_kg / np.bincount(owner)[owner]
    parts[:, X] *= side
    return np.asarray(parts)


def _pet(body: Body, rng: np.random.Generator) -> Array:
    """Lay a dog beside the legs, anywhere from curled up to stretched out."""
    count, length_m = 8, rng.uniform(0.55, 0.75)
    headings = rng.uniform(0, 2 * np.pi) + np.linspace(0, rng.uniform(0.3, 3.5), count)
    places = np.cumsum([np.cos(headings), np.sin(headings)], axis=1).T * length_m / count
    places += (rng.uniform(1.0, 1.25), rng.uniform(-0.2, 0.2)) - places.mean(axis=0)
    shares = np.array((1, 1, 3, 4, 3, 2, 3, 2)) * rng.lognormal(0, 0.15, count)
    radii_m = np.full((count, 2), 0.06)
    return np.column_stack([places, radii_m, body.mass_kg * shares / shares.sum()])


def _thing(kind: str, rng: np.random.Generator) -> Array:
    bag = kind == "bag"
    mass_kg = rng.uniform(4, 12) if bag else rng.uniform(1.0, 2.5)
    length_m, width_m = rng.uniform(0.2, 0.4, 2) if bag else (0.3, 0.45)
    y, x = rng.uniform(0.5, 1.2), rng.uniform(-0.15, 0.15)
    shares = rng.lognormal(0, 0.4 if bag else 0.1, 9)
    return np.array(
        [
            (y + length_m * (i // 3 - 1) / 3, x + width_m * (i % 3 - 1) / 3, 0.055, 0.055, load)
            for i, load in enumerate(mass_kg * shares / shares.sum())
        ]
    )
