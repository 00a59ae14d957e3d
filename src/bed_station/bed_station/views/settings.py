"""Where a bed stands in the ward, and where its sensors lie."""

import math
from dataclasses import dataclass

from bed_common.settings import SettingError, setting


@dataclass(frozen=True)
class PlaceSettings:
    """Beds that are all at the origin are laid out in rows."""

    x_m: float = setting(
        0.0, "Position of the bed's middle along the ward's x axis, in m.", live=True
    )
    y_m: float = setting(
        0.0, "Position of the bed's middle along the ward's y axis, in m.", live=True
    )
    yaw_deg: float = setting(
        0.0, "Direction of the head end, in degrees anticlockwise from +y.", live=True
    )
    mat_m: tuple[float, ...] = setting(
        (0.0, 0.0, 0.5),
        "x, y and z of the mat's middle in the bed's frame, in m.",
        minimum=-3,
        maximum=3,
        live=True,
    )
    accelerometers_m: tuple[float, ...] = setting(
        (), "x, y and z of each accelerometer in the mat's frame, in m.", minimum=-3, maximum=3
    )

    def __post_init__(self) -> None:
        for name in ("x_m", "y_m", "yaw_deg"):
            if not math.isfinite(getattr(self, name)):
                raise SettingError(name, "must be a finite number")
        if len(self.mat_m) != 3:
            raise SettingError("mat_m", "must have three values: x, y and z")
        if len(self.accelerometers_m) % 3:
            raise SettingError("accelerometers_m", "must have three values for each accelerometer")


@dataclass(frozen=True)
class LabelSettings:
    label: str = setting("", "The bed's name in the picture; by default its id.", live=True)


@dataclass(frozen=True)
class DrawingSettings:
    """Parameters of the node `smartbed_views`."""

    picture_rate_hz: float = setting(
        5.0, "Most pictures a second on each watched topic.", minimum=0.2, maximum=5, live=True
    )
    ward_rate_hz: float = setting(
        1.0, "Most pictures a second of the ward.", minimum=0.1, maximum=1, live=True
    )
