"""One bed of the ward as rviz markers."""

import math

from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from bed_common.results import Priority
from bed_common.samples import Pressure
from bed_station.views import ward
from bed_station.views.frames import ROOT
from bed_station.views.pictures import colours, pressure_shares
from bed_station.views.settings import PlaceSettings

CELL_HEIGHT_M, TEXT_HEIGHT_M = 0.02, 0.2
# rviz takes a text marker's scale.x for the width of a space.
SPACE_WIDTH_M = 0.08
_FRAME, _CELLS, _CAPTION = range(3)
# A bed's colour, by its most urgent alert.
_COLOURS = {
    None: (0.6, 0.65, 0.7),
    Priority.LOW: (0.3, 0.55, 0.95),
    Priority.MEDIUM: (0.95, 0.7, 0.15),
    Priority.HIGH: (0.95, 0.15, 0.1),
}


def bed_markers(
    bed: str,
    place: PlaceSettings,
    pressure: Pressure | None,
    caption: str,
    alert: Priority | None,
    lifetime_s: int,
) -> list[Marker]:
    yaw = math.radians(place.yaw_deg)
    mat_x_m, mat_y_m, mat_z_m = place.mat_m
    height_m = max(mat_z_m, CELL_HEIGHT_M)

    # In the ward's frame, so that rviz shows the beds of a host that has no tf2 too.
    def marker(number: int, kind: int, across_m: float, along_m: float, z_m: float) -> Marker:
        x_m, y_m = ward.in_ward_m(place, across_m, along_m)
        pose = Pose(
            position=Point(x=x_m, y=y_m, z=z_m),
            orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)),
        )
        # A stamp of zero means "now" to rviz, on whichever clock.
        made = Marker(header=Header(frame_id=ROOT), ns=bed, id=number, type=kind, pose=pose)
        made.color = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
        made.lifetime.sec = lifetime_s
        return made

    frame = marker(_FRAME, Marker.CUBE, 0, 0, height_m / 2)
    frame.scale = Vector3(x=ward.BED_WIDTH_M, y=ward.BED_LENGTH_M, z=height_m)
    frame.color.r, frame.color.g, frame.color.b = _COLOURS[alert]
    text = marker(_CAPTION, Marker.TEXT_VIEW_FACING, 0, ward.CAPTION_Y_M, height_m)
    text.scale.x, text.scale.z, text.text = SPACE_WIDTH_M, TEXT_HEIGHT_M, caption
    cells = marker(_CELLS, Marker.CUBE_LIST, mat_x_m, mat_y_m, height_m + CELL_HEIGHT_M / 2)
    if pressure is None:
        cells.action = Marker.DELETE
    else:
        width_m, length_m = ward.cell_size_m(pressure.mat)
        cells.scale = Vector3(x=width_m, y=length_m, z=CELL_HEIGHT_M)
        cells.points = [Point(x=x, y=y) for x, y in ward.cell_centres_m(pressure.mat).tolist()]
        shades = (colours(pressure_shares(pressure)).reshape(-1, 3) / 255).tolist()
        cells.colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in shades]
    return [frame, cells, text]
