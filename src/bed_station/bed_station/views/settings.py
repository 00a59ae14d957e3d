"""Where a bed stands in the ward's picture."""

from dataclasses import dataclass

from bed_common.settings import setting


@dataclass(frozen=True)
class PlaceSettings:
    """Beds that are all at the origin are laid out in rows."""

    x_m: float = setting(0.0, "Position of the bed's middle along the ward's x axis, in m.")
    y_m: float = setting(0.0, "Position of the bed's middle along the ward's y axis, in m.")
    yaw_deg: float = setting(0.0, "Direction of the head end, in degrees anticlockwise from +y.")


@dataclass(frozen=True)
class LabelSettings:
    label: str = setting("", "The bed's name in the picture; by default its id.")
