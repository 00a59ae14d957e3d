"""An rviz camera that shows the whole ward."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

# Around each point, which is the middle of a bed or of a caption.
MARGIN_M = 1.2
# rviz's vertical field of view is fixed. The shipped layout gives the ward about this shape.
FIELD_OF_VIEW, ASPECT = math.radians(45), 1.3
# Nearly from above, so that no bed hides a caption.
PITCH = 1.4


def orbit(points_m: Collection[tuple[float, float]]) -> dict[str, Any]:
    """Return the settings of the view Orbit that show all these x and y, from the south."""
    (left_m, right_m), (near_m, far_m) = ((min(it), max(it)) for it in zip(*points_m, strict=True))
    across_m, along_m = (right_m - left_m) / 2 + MARGIN_M, (far_m - near_m) / 2 + MARGIN_M
    # The near edge is closer to the camera than the middle is.
    distance_m = max(across_m / ASPECT, along_m) / math.tan(FIELD_OF_VIEW / 2)
    return {
        "Distance": distance_m + along_m * math.cos(PITCH),
        "Pitch": PITCH,
        "Yaw": 1.5 * math.pi,
        "Focal Point": {"X": (left_m + right_m) / 2, "Y": (near_m + far_m) / 2, "Z": 0.5},
    }


def aim(path: Path, points_m: Collection[tuple[float, float]]) -> None:
    """Change the camera in an rviz configuration file."""
    configuration = yaml.safe_load(path.read_text("utf-8"))
    configuration["Visualization Manager"]["Views"]["Current"] |= orbit(points_m)
    path.write_text(yaml.safe_dump(configuration), "utf-8")
