"""A mat's values as a picture, with the head at the top."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Pressure, Values

Picture = NDArray[np.uint8]

# The papers' size, with its long side along the bed.
HEIGHT, WIDTH = 800, 600
# Dark to light, so that the order survives grey print and colour blindness.
_STOPS = np.array([(8, 10, 40), (70, 30, 130), (190, 55, 110), (250, 140, 50), (255, 250, 190)])
UNKNOWN_COLOUR = (128, 128, 128)
_LEVELS = 255
_COLOURS = np.array(
    [
        *np.transpose(
            [np.interp(np.linspace(0, 4, _LEVELS), range(5), channel) for channel in _STOPS.T]
        ),
        UNKNOWN_COLOUR,
    ],
    np.uint8,
)
# Share of full scale below which a frame is not stretched, so that an empty bed stays dark.
SMALLEST_SPAN = 0.15


def pressure_shares(pressure: Pressure) -> Values:
    """Return the last frame from 0 to 1, and NaN in faulty cells."""
    frame = pressure.masked().values[-1]
    known = frame[np.isfinite(frame)]
    if not known.size:
        return np.full_like(frame, np.nan)
    floor = np.nan_to_num(
        SMALLEST_SPAN * np.fmax(pressure.mat.full_scale, pressure.mat.covered_above)
    )
    return (frame - known.min()) / np.float32(max(np.ptp(known), floor) or 1)


def colours(shares: Values) -> Picture:
    """Return red, green and blue for values from 0 to 1, and grey for NaN."""
    levels = np.nan_to_num(np.clip(shares, 0, 1) * (_LEVELS - 1), nan=_LEVELS)
    return _COLOURS.take(levels.astype(np.uint8), axis=0)


def picture(shares: Values, height: int = HEIGHT) -> Picture:
    """Interpolate between the cells' centres. An unknown cell stays a grey rectangle."""
    down, across = _weights(shares.shape[0], height), _weights(shares.shape[1], WIDTH)
    known = np.isfinite(shares)
    smooth = down @ np.where(known, shares, np.float32(0)) @ across.T
    if not known.all():
        smooth /= np.maximum(down @ known.astype(np.float32) @ across.T, 1e-6)
        smooth[~known[np.ix_(down.argmax(axis=1), across.argmax(axis=1))]] = np.nan
    return colours(smooth)


@lru_cache(maxsize=16)
def _weights(cells: int, pixels: int) -> Values:
    centres = np.clip((np.arange(pixels) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    return np.maximum(0, 1 - np.abs(centres[:, None] - np.arange(cells))).astype(np.float32)
