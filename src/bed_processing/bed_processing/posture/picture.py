"""Frames of any mat as the network sees them: one physical grid, with no gain and no offset."""

from functools import lru_cache

import numpy as np

from bed_common.mats import Mat
from bed_common.samples import Values
from bed_processing.presence.grid import size_m

# A network needs the picture that it learned from. Version 1 has no row floors.
PICTURE_VERSION = 2
ROWS, COLUMNS = 32, 20
ALONG_M, ACROSS_M = 0.06, 0.045
# Pressure above each row's floor, the square root of that above the mat's floor (which shows the
# limbs), and where the mat is.
CHANNELS = 3
# A body leaves a fifth of any mat bare, and dead lines read below that.
FLOOR_QUANTILE = 0.2
# Crosstalk lifts a loaded row's bare cells, so a row has a floor of its own. A body can fill a
# row of few cells.
ROW_FLOOR_QUANTILE, LEAST_COLUMNS_FOR_ROW_FLOORS = 0.14, 6
# Readings above this multiple of this quantile are hot cells.
PEAK_QUANTILE, PEAK_FACTOR = 0.975, 2.0
# A body presses no cell this many times harder than its four neighbours; a stuck cell does.
SPIKE_FACTOR = 2.5
# The blur of resampling, in cells of the coarser grid; with less, a coarse mat's cells show.
BLUR_CELLS = 0.42


def pictures(frames: Values, mat: Mat, version: int = PICTURE_VERSION) -> Values:
    """Turn frames without unknown cells into shape (n, ROWS, COLUMNS, CHANNELS).

    Each picture is centred on the body across the bed, so it does not matter where that lies.
    """
    count, rows, columns = frames.shape
    length_m, width_m = size_m(mat)
    row_floors = version > 1 and columns >= LEAST_COLUMNS_FOR_ROW_FLOORS
    floors = np.empty((2 if row_floors else 1, count, rows, 1), np.float32)
    rank = int(FLOOR_QUANTILE * rows * columns)
    floors[:] = np.sort(frames.reshape(count, -1), axis=1)[:, rank, None, None]
    if row_floors:
        floors[0] = np.sort(frames, axis=2)[..., int(ROW_FLOOR_QUANTILE * columns), None]
    load = _without_spikes(np.maximum(frames - floors, 0))
    ranked = np.sort(load.reshape(len(floors), count, -1), axis=-1)[..., None]
    peak = ranked[:, :, int(PEAK_QUANTILE * rows * columns), None]
    # On a very wide mat the body may cover less than the quantile leaves.
    peak = np.maximum(peak, 0.02 * ranked[:, :, -1, None] + 1e-20)
    load = np.minimum(load / peak, PEAK_FACTOR)
    weight = load[0] * load[0] + 1e-9
    along, on_rows = _resampler(_middle_m(weight.sum(2), length_m), rows, length_m, ROWS, ALONG_M)
    across, on_columns = _resampler(
        _centre_m(weight.sum(1), width_m), columns, width_m, COLUMNS, ACROSS_M
    )
    on_mat = on_rows[:, :, None] * on_columns[:, None, :]
    image = along @ load @ across.transpose(0, 2, 1) * on_mat
    # The mean pressure under the load: steadier than a peak, and the same for any extent of mat.
    image /= ((image * image).sum((2, 3)) / (image.sum((2, 3)) + 1e-9) + 1e-9)[..., None, None]
    channels = np.empty((count, ROWS, COLUMNS, CHANNELS), np.float32)
    channels[..., 0], channels[..., 1], channels[..., 2] = image[0], np.sqrt(image[-1]), on_mat
    return channels


def _without_spikes(load: Values) -> Values:
    around = np.zeros_like(load)
    around[..., 1:, :] += load[..., :-1, :]
    around[..., :-1, :] += load[..., 1:, :]
    around[..., 1:] += load[..., :-1]
    around[..., :-1] += load[..., 1:]
    return np.asarray(np.minimum(load, around * np.float32(SPIKE_FACTOR / 4)))


@lru_cache(maxsize=256)
def _centres_m(cells: int, extent_m: float) -> Values:
    return ((np.arange(cells) + 0.5) * extent_m / cells).astype(np.float32)


def _centre_m(profile: Values, extent_m: float) -> Values:
    return np.asarray(profile @ _centres_m(profile.shape[1], extent_m) / profile.sum(1))


def _middle_m(profile: Values, length_m: float) -> Values:
    """Return the mat's middle, moved towards the body as far as the picture stays on the mat."""
    spare_m = (length_m - ROWS * ALONG_M) / 2
    if spare_m <= 0:
        return np.full(len(profile), length_m / 2, np.float32)
    return np.clip(_centre_m(profile, length_m), length_m / 2 - spare_m, length_m / 2 + spare_m)


def _resampler(
    middles_m: Values, cells: int, extent_m: float, count: int, pitch_m: float
) -> tuple[Values, Values]:
    """Return weights (n, count, cells), and how much of each new cell lies on the mat."""
    places_m = middles_m[:, None] + _centres_m(count, count * pitch_m) - count * pitch_m / 2
    blur_m = BLUR_CELLS * max(pitch_m, extent_m / cells)
    apart = (places_m[..., None] - _centres_m(cells, extent_m)) / blur_m
    weights = np.exp(-0.5 * np.minimum(apart * apart, 40))
    on_mat = (np.minimum(places_m, extent_m - places_m) / pitch_m + 0.5).clip(0, 1)
    return weights / weights.sum(2, keepdims=True), np.asarray(on_mat, dtype=np.float32)
