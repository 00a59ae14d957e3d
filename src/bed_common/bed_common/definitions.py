"""The text of the message definitions, for bags written where ROS is not installed."""

import os
from functools import cache
from pathlib import Path

from bed_common.errors import InputError


@cache
def message_definitions() -> dict[str, str]:
    """Return each `.msg` file's text by type name, such as `bed_msgs/msg/Rate`."""
    package = Path(__file__).resolve().parent
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = [
        package / "msg",  # a wheel
        package.parents[1] / "bed_msgs" / "msg",  # a checkout
        *(Path(prefix, "share", "bed_msgs", "msg") for prefix in prefixes),  # colcon
    ]
    for folder in folders:
        if files := sorted(folder.glob("*.msg")):
            return {f"bed_msgs/msg/{file.stem}": file.read_text("utf-8") for file in files}
    raise InputError("the definitions of bed_msgs are missing; install smartbed again")
