"""The geometry and value range of pressure mats."""

import math
from dataclasses import dataclass

from bed_common.errors import InputError


@dataclass(frozen=True, slots=True)
class Mat:
    """A mat, with row 0 at the head and column 0 on the left as seen from the foot of the bed.

    `full_scale` and `covered_above` are in `unit`, and NaN when unknown.
    """

    profile: str
    rows: int
    columns: int
    length_m: float
    width_m: float
    rate_hz: float
    unit: str = "count"
    full_scale: float = math.nan
    covered_above: float = math.nan

    @property
    def cells(self) -> int:
        return self.rows * self.columns


PROFILES = {
    mat.profile: mat
    for mat in (
        Mat("pisa", 13, 15, 1.25, 0.75, 8.0, full_scale=1023.0),
        Mat("sensingtex", 48, 22, 1.92, 0.94, 10.0, full_scale=256.0),
        # Chang does not publish the size. This is a single mattress; a parameter overrides it.
        Mat("fpcsm", 20, 16, 1.9, 0.9, 3.0, covered_above=6000.0),
    )
}


def mat_profile(name: str) -> Mat:
    """Return the mat of that profile name."""
    if name not in PROFILES:
        raise InputError(f"there is no mat profile {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]
