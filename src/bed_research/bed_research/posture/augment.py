"""Shows a recorded imprint as another body would leave it on another mattress and mat.

The public data hold four mats. All that the network knows of any other comes from here.
"""

from dataclasses import replace
from enum import Enum, auto
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import PROFILES, Mat
from bed_common.samples import Values
from bed_processing.posture.picture import FLOOR_QUANTILE, PEAK_QUANTILE, pictures
from bed_processing.presence.grid import SINGLE_MATTRESS_M, overlaps
from bed_research.posture.datasets import Frames

# Every imprint is first laid on this canvas, with the top of a trunk mat at TRUNK_TOP_M.
CANVAS = Mat("canvas", 48, 24, 1.92, 0.96, 1.0)
PITCH_M = 0.04
TRUNK_TOP_M = 0.25
_Y = ((np.arange(CANVAS.rows) + 0.5) * PITCH_M).astype(np.float32)[:, None]
_X = ((np.arange(CANVAS.columns) + 0.5) * PITCH_M - CANVAS.width_m / 2).astype(np.float32)


class Extent(Enum):
    """How much of the body a mat covers."""

    TRUNK_MAT = auto()
    WHOLE = auto()
    PART = auto()


def canvases(frames: Frames) -> Values:
    """Return the frames on the canvas, above their floor and with a peak of about 1."""
    mat, values = frames.mat, np.nan_to_num(frames.values, nan=float(np.nanmin(frames.values)))
    floor, peak = np.quantile(values, (FLOOR_QUANTILE, PEAK_QUANTILE), (1, 2), keepdims=True)
    load = np.clip((values - floor) / np.maximum(peak - floor, 1e-9), 0, 2.5)
    top_m, left_m = frames.trunk_top_m - TRUNK_TOP_M, (mat.width_m - CANVAS.width_m) / 2
    along = overlaps(mat.rows, mat.length_m, top_m, PITCH_M, CANVAS.rows)
    across = overlaps(mat.columns, mat.width_m, left_m, PITCH_M, CANVAS.columns)
    return np.asarray(along @ load @ across.T, dtype=np.float32)


class Augmenter:
    """Draws the variations. Ranges are wide on purpose: wider than the recorded mats differ."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def pictures(self, images: Values, extent: Extent) -> Values:
        """Return one variation of each canvas, all on one randomly drawn mat."""
        mat, top_m = self._mat(extent)
        frames = _read_by(mat, top_m, self._mattress(self._body(images)))
        return pictures(self._sensor(frames, mat), self._as_stated(mat, extent))

    def other_bodies(self, images: Values, mat: Mat, trunk_top_m: float) -> Values:
        """Return each canvas as another body would leave it on the mat that it came from."""
        return _read_by(mat, TRUNK_TOP_M - trunk_top_m, self._body(images))

    def things(self, count: int) -> Values:
        """Return canvases that show no lying body: heaps, boxes and smooth patterns."""
        boxes = sum(self._box(count, 0.3, 1.4, 0.25) * self._some(count, p) for p in (1, 0.4))
        pattern = np.maximum(self._field(count, 7, 5) - self._draw(count, -1, 1), 0)
        return np.where(self._some(count, 0.6) > 0, boxes, pattern).astype(np.float32)

    def _draw(self, count: int, low: float, high: float) -> Values:
        return self._rng.uniform(low, high, (count, 1, 1)).astype(np.float32)

    def _some(self, count: int, share: float) -> Values:
        return (self._rng.random((count, 1, 1)) < share).astype(np.float32)

    def _normal(self, *shape: int) -> Values:
        return self._rng.standard_normal(shape, dtype=np.float32)

    def _field(self, count: int, rows: int, columns: int) -> Values:
        """Return smooth noise over the canvas, with about so many free points."""
        along, across = _spread(CANVAS.rows, rows), _spread(CANVAS.columns, columns)
        return np.asarray(along @ self._normal(count, rows, columns) @ across.T)

    def _box(self, count: int, from_m: float, to_m: float, largest_m: float) -> Values:
        along = (_Y - self._draw(count, from_m, to_m)) / self._draw(count, 0.07, largest_m)
        across = (_X - self._draw(count, -0.2, 0.2)) / self._draw(count, 0.1, 0.3)
        return np.asarray(1 / (1 + (along * along) ** 3) * (1 / (1 + (across * across) ** 3)))

    def _body(self, images: Values) -> Values:
        """Change height, girth, place, slant and bend, and how the weight is shared."""
        n = len(images)
        y = (_Y - 0.85 - self._draw(n, -0.16, 0.13)) / self._draw(n, 0.82, 1.16)
        girth = self._draw(n, 0.74, 1.28) * (1 + 0.07 * self._field(n, 6, 1))
        aside = 0.05 * self._normal(n, 1, 1) + self._some(n, 0.25) * self._draw(n, -0.24, 0.24)
        x = (_X - aside) / girth
        slant = 0.05 * self._normal(n, 1, 1) + self._some(n, 0.3) * self._draw(n, -0.38, 0.38)
        rows = y - slant * x + 0.85 + 0.02 * self._field(n, 5, 2)
        columns = x + slant * y + 0.013 * self._field(n, 5, 2) + CANVAS.width_m / 2
        images = _sample(images, rows / PITCH_M - 0.5, columns / PITCH_M - 0.5)
        bands = self._draw(n, 0, 0.45) * self._field(n, 6, 1)
        images *= np.exp(bands + self._draw(n, 0, 0.3) * self._field(n, 6, 3))
        # Folds of clothes and an uneven film make an imprint blotchy.
        images *= np.exp(self._some(n, 0.35) * self._draw(n, 0.1, 0.45) * self._field(n, 28, 14))
        # A soft mattress gives way under the hips, and hands their load to shoulders and calves.
        hips = np.exp(-(((y - 0.02) / 0.22) ** 2))
        images *= 1 - hips * self._some(n, 0.3) * self._draw(n, 0.1, 0.55)
        # A pillow spreads the head or hides it, and many mats hardly feel the lower legs.
        head = 1 / (1 + np.exp((_Y - 0.24) / 0.025))
        images *= 1 - head * self._some(n, 0.3) * self._draw(n, 0.3, 1)
        shins = 1 / (1 + np.exp((0.45 - y) / 0.05))
        images *= 1 - shins * self._some(n, 0.3) * self._draw(n, 0.4, 1)
        pillow = self._box(n, 0.05, 0.2, 0.14) * self._some(n, 0.25)
        other = self._box(n, 0.3, 1.8, 0.2) * self._some(n, 0.1)
        images += (pillow + other) * self._draw(n, 0.03, 0.35)
        # A cushion under the knees or calves, as nurses place it, spreads the legs into a slab.
        cushion = self._box(n, 1.25, 1.65, 0.22) * self._some(n, 0.15)
        slab = (images * cushion).mean((1, 2), keepdims=True)
        slab /= cushion.mean((1, 2), keepdims=True) + 1e-9
        return np.asarray(images + cushion * (slab + self._draw(n, 0, 0.25) - 0.85 * images))

    def _mattress(self, images: Values) -> Values:
        """Spread the load as foam over the mat does, and add the ribs of an air mattress."""
        n = len(images)
        blur_m = self._some(n, 0.45) * self._draw(n, 0.015, 0.06) + 0.004
        along = _blur(_Y[:, 0], blur_m * self._draw(n, 0.7, 1.2))
        images = along @ images @ _blur(_X, blur_m * self._draw(n, 0.8, 1.3))
        ribs = np.sin(_Y * self._draw(n, 30, 75) + self._draw(n, 0, 7))
        return np.asarray(images * (1 + ribs * self._some(n, 0.15) * self._draw(n, 0, 0.6)))

    def _mat(self, extent: Extent) -> tuple[Mat, float]:
        """Return a mat, and where on the canvas it begins."""
        rng = self._rng
        if extent is Extent.TRUNK_MAT:
            return PROFILES["pisa"], TRUNK_TOP_M
        if extent is Extent.WHOLE:
            length_m = rng.uniform(1.55, CANVAS.length_m)
            top_m = (CANVAS.length_m - length_m) * rng.uniform(0.2, 0.7)
        else:
            # From the head or the chest, most often the shoulders, to the thighs or beyond.
            top_m = rng.uniform(0.22, 0.44) if rng.random() < 0.45 else rng.uniform(0.0, 0.55)
            length_m = rng.uniform(max(1.1, top_m + 0.85), 1.8) - top_m
        width_m = rng.uniform(0.64, CANVAS.width_m)
        rows = round(length_m / rng.choice((0.04, 0.04, 0.04, 0.04, 0.06, 0.06, 0.095, 0.13)))
        columns = round(width_m / rng.choice((0.04, 0.04, 0.04, 0.04, 0.056, 0.07, 0.07, 0.11)))
        return Mat("custom", rows, columns, length_m, width_m, 1.0), top_m

    def _as_stated(self, mat: Mat, extent: Extent) -> Mat:
        """Return the mat with the size that its user gives: the true one, a guess, or none."""
        kind = self._rng.random()
        if extent is not Extent.PART or kind < 0.35:
            return mat
        guess = np.array((mat.length_m, mat.width_m)) * np.exp(self._rng.uniform(-0.27, 0.3, 2))
        length_m, width_m = guess if kind < 0.8 else SINGLE_MATTRESS_M
        return replace(mat, length_m=float(length_m), width_m=float(width_m))

    def _smear(self, count: int, cells: int, extent_m: float, share: float) -> Values:
        """Return matrices that spread a line's load along it, near or far, often to one side."""
        places_m = np.arange(cells, dtype=np.float32) * np.float32(extent_m / cells)
        reach_m = np.exp(self._draw(count, np.log(0.05), np.log(0.8)))
        apart = (places_m - places_m[:, None]) / reach_m
        apart += self._some(count, 0.3) * self._draw(count, -1, 1)
        spread = np.exp(-np.minimum(apart * apart, 30))
        spread /= spread[:, cells // 2].sum(1)[:, None, None]
        strength = self._some(count, share) * np.exp(self._draw(count, -1.2, 1.0))
        return np.asarray(np.eye(cells, dtype=np.float32) + strength * spread)

    def _crosstalk(self, frames: Values, mat: Mat) -> Values:
        """Smear the load along rows and columns, and add ghosts where loaded lines cross."""
        n, rows, columns = frames.shape
        frames = self._smear(n, rows, mat.length_m, 0.15) @ frames
        frames = frames @ self._smear(n, columns, mat.width_m, 0.35)
        frames /= frames.max((1, 2), keepdims=True) + 1e-6
        # Without diodes, current finds its way round any three loaded corners of a rectangle.
        ghost = frames @ (frames.transpose(0, 2, 1) @ frames)
        ghost /= ghost.max((1, 2), keepdims=True) + 1e-6
        frames += ghost * (self._some(n, 0.3) * self._draw(n, 0, 0.9) ** 2)
        # A heavily loaded line also reads low throughout.
        for axis in (1, 2):
            droop = self._some(n, 0.2) * self._draw(n, 0, 6)
            frames /= 1 + frames.mean(axis, keepdims=True) * droop
        return np.asarray(frames)

    def _sensor(self, frames: Values, mat: Mat) -> Values:
        """Apply crosstalk, a response curve, uneven cells, noise and faults."""
        n, rows, columns = frames.shape
        frames = self._crosstalk(frames, mat)
        frames /= frames.max((1, 2), keepdims=True) + 1e-6
        frames = np.maximum(frames - self._some(n, 0.4) * self._draw(n, 0, 0.17), 0)
        frames = (frames + 1e-6) ** np.exp(self._draw(n, -0.5, 0.45))
        frames /= 1 + frames * self._some(n, 0.3) * self._draw(n, 0, 4)
        frames /= frames.max((1, 2), keepdims=True)
        lines = self._normal(n, rows, 1) + self._normal(n, 1, columns)
        cells = self._normal(n, rows, columns) * self._draw(n, 0, 0.6) ** 2
        frames *= np.exp(cells + lines * self._draw(n, 0, 0.4) ** 2)
        for shape in ((n, rows, 1), (n, 1, columns)):
            weak = self._rng.random(shape, dtype=np.float32) < 0.05 * self._some(n, 0.2)
            frames *= 1 - weak * self._draw(n, 0.3, 0.9)
        frames += self._normal(n, rows, columns) * self._draw(n, 0, 0.2) ** 2
        covered = frames > self._draw(n, 0.12, 0.45)
        frames = np.where(self._some(n, 0.03) > 0, covered, frames)
        faulty = self._some(n, 0.2)
        for shape in ((n, rows, 1), (n, 1, columns), (n, rows, columns)):
            frames *= self._rng.random(shape, dtype=np.float32) >= 0.04 * faulty
        stuck = self._rng.random(frames.shape, dtype=np.float32) < 0.012 * self._some(n, 0.15)
        return np.asarray(frames + stuck * self._draw(n, 0.5, 3), dtype=np.float32)


def _read_by(mat: Mat, top_m: float, images: Values) -> Values:
    """Return the frames of a mat that begins at `top_m` on the canvas."""
    left_m = (CANVAS.width_m - mat.width_m) / 2
    along = overlaps(CANVAS.rows, CANVAS.length_m, top_m, mat.length_m / mat.rows, mat.rows)
    across = overlaps(
        CANVAS.columns, CANVAS.width_m, left_m, mat.width_m / mat.columns, mat.columns
    )
    return np.asarray(along @ images @ across.T)


@cache
def _spread(cells: int, points: int) -> Values:
    """Return weights that turn independent points into a smooth curve of unit variance."""
    apart = np.linspace(0, points - 1, cells)[:, None] - np.arange(points)
    weights = np.exp(-(apart**2))
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True), dtype=np.float32)


def _blur(places_m: Values, blur_m: Values) -> Values:
    weights = np.exp(-0.5 * np.minimum(((places_m[:, None] - places_m) / blur_m) ** 2, 30))
    return np.asarray(weights / weights[:, len(places_m) // 2].sum(1)[:, None, None])


def _sample(images: Values, rows: Values, columns: Values) -> Values:
    """Read each image at fractional places, bilinearly, with nothing beyond its border."""
    count, height, width = images.shape
    padded = np.pad(images, ((0, 0), (1, 2), (1, 2))).ravel()
    rows, columns = np.clip(rows + 1, 0, height + 1), np.clip(columns + 1, 0, width + 1)
    top, left = np.floor(rows), np.floor(columns)
    stride = width + 3
    first: NDArray[np.intp] = (top * stride + left).astype(np.intp)
    first += np.arange(count)[:, None, None] * (height + 3) * stride
    down, right = rows - top, columns - left
    upper = padded[first] * (1 - right) + padded[first + 1] * right
    lower = padded[first + stride] * (1 - right) + padded[first + stride + 1] * right
    return np.asarray(upper * (1 - down) + lower * down)
