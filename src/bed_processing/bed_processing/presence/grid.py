"""Arithmetic on one pressure frame that holds for any mat: mending, smoothing, resampling."""

import math
from functools import lru_cache

import numpy as np

from bed_common.mats import Mat
from bed_common.samples import Block, Pressure, Values

# What a mat of unknown size is taken to cover, in m.
SINGLE_MATTRESS_M = (1.9, 0.9)
# With more of its cells faulty than this, a mat shows too little to judge by.
MAX_FAULTY_SHARE = 0.5
# Under a floor lower than this share of the peak, a healthy cell may read 0 too.
LEAST_OFFSET_SHARE = 0.01


def size_m(mat: Mat) -> tuple[float, float]:
    """Return the mat's length and width."""
    length_m, width_m = SINGLE_MATTRESS_M
    return (
        mat.length_m if 0 < mat.length_m < math.inf else length_m,
        mat.width_m if 0 < mat.width_m < math.inf else width_m,
    )


def typical_frame(frames: Values) -> Values:
    """Return each cell's median, which a spike or a corrupt frame does not move."""
    if len(frames) <= 2:
        return np.asarray(frames[-1])
    return np.asarray(np.sort(frames, axis=0)[len(frames) // 2])


def distance(frames: Values, reference: Values | float) -> float:
    """Return the summed absolute difference, to which an unknown cell adds nothing."""
    difference = (frames - reference).ravel()
    total = float(np.add.reduce(np.abs(difference, out=difference)))
    return float(np.fmax(difference, 0, out=difference).sum()) if math.isnan(total) else total


def quantiles(values: Values, *shares: float) -> list[float]:
    """Return the nearest-rank quantiles, at a tenth of the cost of `np.quantile`."""
    ranked = np.sort(values, axis=None)
    return [float(ranked[round(share * (len(ranked) - 1))]) for share in shares]


def mended(frame: Values) -> Values | None:
    """Fill unknown cells from their neighbours; None if too many are unknown."""
    known = np.isfinite(frame)
    if known.all():
        return frame
    if 1 - known.mean() > MAX_FAULTY_SHARE:
        return None
    filled = np.where(known, frame, np.float32(0))
    while not known.all():
        count = _with_neighbours(known.astype(np.float32))
        mean = _with_neighbours(filled) / np.maximum(count, 1)
        filled, known = np.where(known, filled, mean), count > 0
    return filled


def without_dead_cells(frame: Values) -> Values:
    """Mark as unknown the cells that read 0 on a mat whose bare cells clearly do not."""
    floor, peak = quantiles(np.nan_to_num(frame), 0.2, 0.97)
    if floor <= LEAST_OFFSET_SHARE * peak:
        return frame
    return np.where(frame == 0, np.float32("nan"), frame)


def without_row_floors(frame: Values) -> Values:
    """Take from each row what its bare cells read."""
    return np.asarray(frame - np.sort(frame, axis=1)[:, frame.shape[1] // 7, None])


def blind_share(frame: Values) -> float:
    """Return the share of cells that are unknown and have no known neighbour."""
    return float((_with_neighbours(np.isfinite(frame).astype(np.float32)) == 0).mean())


def _with_neighbours(image: Values) -> Values:
    total = image.copy()
    total[1:] += image[:-1]
    total[:-1] += image[1:]
    total[:, 1:] += image[:, :-1]
    total[:, :-1] += image[:, 1:]
    return total


def median_of_three(image: Values, axis: int) -> Values:
    """Filter along one axis, which removes dead and stuck lines that lie across it."""
    lines = image.swapaxes(0, axis)
    if len(lines) < 4:
        return image
    padded = np.concatenate([lines[1:2], lines, lines[-2:-1]])
    before, after = padded[:-2], padded[2:]
    middle = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), lines))
    return np.asarray(middle.swapaxes(0, axis))


@lru_cache(maxsize=64)
def overlaps(cells: int, extent_m: float, start_m: float, pitch_m: float, count: int) -> Values:
    """Return the share of each of `count` new cells that each of the mat's `cells` fills.

    The new cells begin at `start_m`; one that lies off the mat has shares that sum to under 1.
    """
    old = np.linspace(0, extent_m, cells + 1)
    new = start_m + pitch_m * np.arange(count + 1)[:, None]
    shared = np.minimum(new[1:], old[1:]) - np.maximum(new[:-1], old[:-1])
    return np.asarray(shared.clip(0) / pitch_m, dtype=np.float32)


def load_of(frame: Values) -> float:
    """Return the sum of a frame above its floor."""
    return distance(frame, quantiles(frame, 0.2)[0])


def usable_frames(block: Pressure | None) -> Values | None:
    """Return a block's frames with NaN for infinity; None if it holds no reading at all."""
    if block is None:
        return None
    finite = np.isfinite(block.values)
    if np.count_nonzero(finite) == finite.size:
        return block.values
    return np.where(finite, block.values, np.float32("nan")) if finite.any() else None


def patience_s(block: Block) -> float:
    """Return how long after a sample its sensor still counts as speaking."""
    # A slow sensor's jitter leaves seconds without a sample.
    return 2.5 / block.rate_hz if 0 < block.rate_hz < 2.5 else 1.0
