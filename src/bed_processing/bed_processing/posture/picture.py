"""Frames of any mat as the network sees them: one physical grid, with no gain and no offset."""

import numpy as np

from bed_common.mats import Mat
from bed_common.samples import Values
from bed_processing.presence.grid import size_m

ROWS, COLUMNS = 32, 20
ALONG_M, ACROSS_M = 0.06, 0.045
# Pressure, its square root (which shows the limbs), and where the mat is.
CHANNELS = 3
# A body leaves a fifth of any mat bare, and dead lines read below that.
FLOOR_QUANTILE = 0.2
# Readings above this multiple of this quantile are hot cells.
PEAK_QUANTILE, PEAK_FACTOR = 0.975, 2.0
# A body presses no cell this many times harder than its four neighbours; a stuck cell does.
SPIKE_FACTOR = 2.5
# The blur of resampling, in cells of the coarser grid; with less, a coarse mat's cells show.
BLUR_CELLS = 0.42


def pictures(frames: Values, mat: Mat) -> Values:
    """Turn frames without unknown cells into shape (n, ROWS, COLUMNS, CHANNELS).

    Each picture is centred on the body across the bed, so it does not matter where that lies.
    """
    count, rows, columns = frames.shape
    length_m, width_m = size_m(mat)
    rank = int(FLOOR_QUANTILE * rows * columns)
    floor = np.sort(frames.reshape(count, -1), axis=1)[:, rank, None, None]
    load = _without_spikes(np.maximum(frames - floor, 0))
    ranked = np.sort(load.reshape(count, -1), axis=1)[..., None]
    peak = ranked[:, int(PEAK_QUANTILE * rows * columns), None]
    # On a very wide mat the body may cover less than the quantile leaves.
    peak = np.maximum(peak, 0.02 * ranked[:, -1, None] + 1e-20)
    load = np.minimum(load / peak, PEAK_FACTOR)
    weight = load * load + 1e-9
    along, on_rows = _resampler(_middle_m(weight.sum(2), length_m), rows, length_m, ROWS, ALONG_M)
    across, on_columns = _resampler(
        _centre_m(weight.sum(1), width_m), columns, width_m, COLUMNS, ACROSS_M
    )
    on_mat = on_rows[:, :, None] * on_columns[:, None, :]
    image = along @ load @ across.transpose(0, 2, 1) * on_mat
    # The mean pressure under the load: steadier than a peak, and the same for any extent of mat.
    image /= ((image * image).sum((1, 2)) / (image.sum((1, 2)) + 1e-9) + 1e-9)[:, None, None]
    return np.stack([image, np.sqrt(image), on_mat], axis=-1).astype(np.float32, copy=False)


def _without_spikes(load: Values) -> Values:
    around = np.zeros_like(load)
    around[:, 1:] += load[:, :-1]
    around[:, :-1] += load[:, 1:]
    around[:, :, 1:] += load[:, :, :-1]
    around[:, :, :-1] += load[:, :, 1:]
    return np.asarray(np.minimum(load, around * np.float32(SPIKE_FACTOR / 4)))


def _centres_m(cells: int, extent_m: float) -> Values:
    return ((np.arange(cells) + 0.5) * extent_m / cells).astype(np.float32)


def _centre_m(profile: Values, extent_m: float) -> Values:
    return np.asarray(profile @ _centres_m(profile.shape[1], extent_m) / profile.sum(1))


def _middle_m(profile: Values, length_m: float) -> Values:
    """Return the mat's middle, moved towards the body as far as the picture stays on the mat."""
    spare_m = max(0.0, length_m - ROWS * ALONG_M) / 2
    return np.clip(_centre_m(profile, length_m), length_m / 2 - spare_m, length_m / 2 + spare_m)


def _resampler(
    middles_m: Values, cells: int, extent_m: float, count: int, pitch_m: float
) -> tuple[Values, Values]:
    """Return weights (n, count, cells), and how much of each new cell lies on the mat."""
    places_m = middles_m[:, None] + _centres_m(count, count * pitch_m) - count * pitch_m / 2
    blur_m = BLUR_CELLS * max(pitch_m, extent_m / cells)
    apart = (places_m[..., None] - _centres_m(cells, extent_m)) / blur_m
    weights = np.exp(-0.5 * np.minimum(apart * apart, 40))
    on_mat = np.clip(np.minimum(places_m, extent_m - places_m) / pitch_m + 0.5, 0, 1)
    return weights / weights.sum(2, keepdims=True), np.asarray(on_mat, dtype=np.float32)
