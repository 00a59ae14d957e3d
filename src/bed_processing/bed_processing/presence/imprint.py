"""What one frame shows of the thing on the mat, whatever the mat's gain, offset and pitch."""

import math
from dataclasses import dataclass

import numpy as np

from bed_common.mats import Mat
from bed_common.samples import Values
from bed_processing.presence.grid import median_of_three, quantiles, size_m

# A body covers under three quarters of even a trunk mat, and dead cells read below the floor.
FLOOR_QUANTILE = 0.25
# The level is the reading that this much area exceeds: about one buttock.
LEVEL_AREA_M2 = 0.025
# Cells above this share of the level are in contact; a waist or a thigh still passes.
CONTACT_SHARE = 0.1
# They must also stand this many times the floor's roughness above it, which most noise fails.
NOISE_MARGIN = 4.0
# Coarser cells than this are not filtered, since a trunk may be one cell wide.
MAX_FILTERED_PITCH_M = 0.115
# Below this coherence a frame is noise. Filtering along both axes lifts that of noise to 0.25, and
# on a mat too coarse for it a body's cells are less alike as well.
MIN_COHERENCE = 0.45
MIN_COHERENCE_ON_CLEAR_FLOOR = 0.38
MIN_COHERENCE_OF_COARSE_MAT = 0.2
# Below this contrast a smooth pattern of offsets could be all there is.
MIN_CONTRAST = 20.0
# A neck, a waist or two dead rows leave a gap of up to this length in one body.
MAX_GAP_M = 0.2
# A row narrower in contact than this holds noise or a cable.
MIN_ROW_CONTACT_M = 0.07


@dataclass(frozen=True, slots=True, eq=False)
class Imprint:
    """A frame above its floor, cleared of single cells and lines."""

    image: Values
    # The reading above the floor under the heaviest part; 0 where nothing is in contact.
    level: float = 0.0
    # The level in units of the floor's roughness. Noise and slopes give about 6.
    contrast: float = 0.0
    # Likeness of diagonal neighbours, up to 1. Noise gives about 0.25, and a body 0.5 or more.
    coherence: float = 0.0
    # How far the load is from one profile along the bed times one across it, as a box's is.
    irregularity: float = 0.0
    # The longest stretch in contact along the bed, and the load's standard deviation that way.
    length_m: float = 0.0
    spread_m: float = 0.0
    # The area in contact.
    area_m2: float = 0.0
    # From the centre of pressure to the nearer side of the mat.
    to_side_m: float = math.inf
    # Whether the cells are too large to be filtered.
    coarse: bool = False

    @property
    def is_noise(self) -> bool:
        if self.coarse:
            return self.coherence < MIN_COHERENCE_OF_COARSE_MAT
        clear = self.contrast >= MIN_CONTRAST
        return self.coherence < (MIN_COHERENCE_ON_CLEAR_FLOOR if clear else MIN_COHERENCE)

    @property
    def reach_m(self) -> float:
        """Return the mean of two measures of length; an even bar is 3.5 deviations long."""
        return (self.length_m + 3.5 * self.spread_m) / 2

    def load(self, level: float) -> float:
        """Sum the cells that are in contact by the measure of `level`."""
        return float(self.image[self.image > CONTACT_SHARE * level].sum())


def measure(frame: Values, mat: Mat, contact_share: float = CONTACT_SHARE) -> Imprint:
    """Describe a frame that has no unknown cells."""
    length_m, width_m = size_m(mat)
    along_m, across_m = length_m / frame.shape[0], width_m / frame.shape[1]
    smooth = frame
    for axis, pitch_m in enumerate((along_m, across_m)):
        if pitch_m <= MAX_FILTERED_PITCH_M:
            smooth = median_of_three(smooth, axis)
    top_share = max(0.5, 1 - LEVEL_AREA_M2 / (length_m * width_m))
    low, floor, high, top = quantiles(smooth, 0.1, FLOOR_QUANTILE, 0.4, top_share)
    # Dead lines widen the spread below the floor and a body's halo the one above, seldom both.
    roughness = min(floor - low, high - floor)
    level = top - floor
    image = np.maximum(smooth - np.float32(floor), 0)
    noise = min(NOISE_MARGIN * roughness, level / 4)
    contact = image > max(contact_share * level, noise)
    if level <= 0 or not contact.any():
        return Imprint(image)
    loaded = image * contact
    along, across = loaded.sum(axis=1), loaded.sum(axis=0)
    centre_m, _ = _moments(across, across_m)
    box = np.outer(along / along.sum(), across)
    rows = contact.sum(axis=1)
    return Imprint(
        image=image,
        level=level,
        contrast=level / max(roughness, level / 1000),
        # The larger of the two fills dead cells in, and leaves noise nearly as loose as it was.
        coherence=_coherence(np.maximum(frame, smooth), floor, level),
        irregularity=float(np.abs(loaded - box).sum() / along.sum()),
        length_m=_longest_m((rows * across_m >= MIN_ROW_CONTACT_M).tolist(), along_m),
        spread_m=_moments(along, along_m)[1],
        area_m2=float(rows.sum()) * along_m * across_m,
        to_side_m=min(centre_m, width_m - centre_m),
        coarse=max(along_m, across_m) > MAX_FILTERED_PITCH_M,
    )


def _moments(profile: Values, pitch_m: float) -> tuple[float, float]:
    """Return the mean place of a load, and its standard deviation."""
    places_m, shares = (np.arange(len(profile)) + 0.5) * pitch_m, profile / profile.sum()
    mean_m = float(shares @ places_m)
    return mean_m, float(shares @ (places_m - mean_m) ** 2) ** 0.5


def _coherence(frame: Values, floor: float, level: float) -> float:
    if min(frame.shape) < 2:
        return 1.0
    bounded = np.clip((frame - np.float32(floor)) / np.float32(level), 0, 0.6)
    bounded -= bounded.mean()
    products = np.vdot(bounded[1:, 1:], bounded[:-1, :-1]) + np.vdot(
        bounded[1:, :-1], bounded[:-1, 1:]
    )
    pairs = 2 * bounded[1:, 1:].size
    return float(products / pairs / max(np.vdot(bounded, bounded) / bounded.size, 1e-9))


def _longest_m(touched: list[bool], pitch_m: float) -> float:
    """Return the most contact in one stretch, not counting the short gaps in it."""
    longest = run = gap = 0
    for touches in touched:
        gap = 0 if touches else gap + 1
        run = run + touches if gap * pitch_m <= MAX_GAP_M else 0
        longest = max(longest, run)
    return longest * pitch_m
