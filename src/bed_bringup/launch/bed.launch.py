"""Start one bed on this machine, with its recorder and station. Without devices it is virtual."""

from functools import partial

from launch.actions import LogInfo

from bed_bringup.nodes import launching
from bed_bringup.one_bed import one_bed_plan
from launch import LaunchDescription, LaunchDescriptionEntity

ARGUMENTS = {
    "bed": ("bed_1", "The bed's id"),
    "collector": ("", "Serial port of the collector"),
    "environment": ("", "Serial port of the environment box"),
    "text_mat": ("", "Serial port of a mat that prints a frame per line"),
    "strips": ("", "Number of the I2C bus of the strips"),
    "mat": ("", "Profile of the mat; by default pisa"),
    "data_dir": ("", "Folder of the bags and the night store; by default data"),
    "port": ("", "TCP port of the station's page; by default 8080"),
    "recorder": ("", "builtin, rosbag2 or none; by default builtin"),
    "params_file": ("", "A ROS parameter file, such as config/bed.params.yaml; arguments win"),
}


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    adjust = partial(launching.with_recorder, recorder=values["recorder"])
    processes, notes = one_bed_plan(values, launching.scratch_folder(), adjust)
    return [*(LogInfo(msg=note) for note in notes), *launching.node_actions(processes)]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
