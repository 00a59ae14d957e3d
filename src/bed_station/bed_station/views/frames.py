"""The TF tree, which holds every frame_id that smartbed publishes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bed_station.views.settings import PlaceSettings

ROOT = "ward"


class Transform(NamedTuple):
    """Where the frame `child` lies in the frame `parent`."""

    parent: str
    child: str
    position_m: tuple[float, ...]
    yaw_deg: float = 0.0


def tree(places: Mapping[str, PlaceSettings]) -> Iterator[Transform]:
    """Yield the frames of the beds, which are given by id."""
    for bed, place in places.items():
        # tf2 refuses a frame that is its own parent.
        if bed != ROOT:
            yield Transform(ROOT, bed, (place.x_m, place.y_m, 0.0), place.yaw_deg)
        mat, sensors_m = f"{bed}/mat", place.accelerometers_m
        yield Transform(bed, mat, place.mat_m)
        for number, start in enumerate(range(0, len(sensors_m), 3), 1):
            yield Transform(mat, f"{bed}/accelerometer_{number}", sensors_m[start : start + 3])
