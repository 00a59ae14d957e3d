"""Open rviz and rqt on running beds."""

import re
import shlex
import sys
from pathlib import Path

from ament_index_python import get_packages_with_prefixes
from launch.actions import ExecuteProcess, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from bed_bringup.dds import Network, network_of
from bed_bringup.facility import load_facility
from bed_bringup.facility.reader import bed_id_fault
from bed_bringup.nodes import launching
from bed_bringup.plan import choose_host
from bed_common.errors import InputError
from bed_station.views import camera, ward
from launch import LaunchDescription, LaunchDescriptionEntity

ARGUMENTS = {
    "bed": ("bed_1", "The bed whose pictures and plots are shown beside the ward"),
    "config": ("", "The facility file, where the beds run on other hosts"),
    "host": ("", "The host in that file that this machine is"),
    "rviz": ("true", "Whether to open rviz"),
    "rqt": ("true", "Whether to open rqt"),
}
OPTIONAL_PLUGINS = {"rqt_image_view", "rqt_runtime_monitor"}
PANELS = ("pressure", "breathing confidence")


def _saved(title: str) -> str:
    """Return a panel's title as it stands in Qt's saved layout."""
    data = title.encode("utf-16-be")
    return f"{len(data):08x}{data.hex()}"


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    if fault := bed_id_fault(values["bed"]):
        raise InputError(fault)
    folder, network, places = launching.scratch_folder(), Network(), []
    if values["config"]:
        facility = load_facility(values["config"])
        network = network_of(facility, choose_host(facility, values["host"]))
        places = ward.laid_out([bed.place for bed in facility.beds])

    def for_the_bed(name: str) -> str:
        text = (Path(__file__).parents[1] / "config" / name).read_text("utf-8")
        # One missing plugin would keep rqt from setting up any of the others.
        for package in OPTIONAL_PLUGINS - get_packages_with_prefixes().keys():
            text = re.sub(rf", '{package}/\w+': \[1\]", "", text)
        for title in PANELS:
            text = text.replace(_saved(f"bed_1 {title}"), _saved(f"{values['bed']} {title}"))
        (folder / name).write_text(text.replace("bed_1", values["bed"]), "utf-8")
        return str(folder / name)

    actions = [SetEnvironmentVariable(*pair) for pair in network.environment(folder).items()]
    if launching.flag(values, "rviz"):
        configuration, prefix = for_the_bed("ward.rviz"), None
        if points_m := [
            ward.in_ward_m(it, 0, y_m) for it in places for y_m in (0, ward.CAPTION_Y_M)
        ]:
            camera.aim(Path(configuration), points_m)
        else:
            prefix = shlex.join([sys.executable, "-m", "bed_station.nodes.rviz"])
        # rviz warns about a fixed frame that no transform mentions, as when the beds lack tf2.
        frames = ["--frame-id", "map", "--child-frame-id", "ward"]
        actions += [
            Node(package="tf2_ros", executable="static_transform_publisher", arguments=frames),
            Node(
                package="rviz2",
                executable="rviz2",
                exec_name="rviz2",
                arguments=["-d", configuration],
                prefix=prefix,
                output="screen",
                on_exit=[Shutdown(reason="rviz was closed")],
            ),
        ]
    if launching.flag(values, "rqt"):
        options = ["--perspective-file", for_the_bed("bed.perspective")]
        rqt = [sys.executable, "-m", "bed_station.nodes.rqt", f"/{values['bed']}/view/heart_rate"]
        actions.append(ExecuteProcess(cmd=[*rqt, *options], name="rqt", output="screen"))
    return actions


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
