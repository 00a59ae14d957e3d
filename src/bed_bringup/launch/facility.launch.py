"""Start one host of a facility file."""

from functools import partial
from pathlib import Path

from bed_bringup.nodes import launching
from bed_bringup.supervisor.source import Source
from launch import LaunchDescription, LaunchDescriptionEntity

ARGUMENTS = {
    "config": (None, "The facility file"),
    "host": ("", "The host in the file that this machine is; by default found by address or name"),
    "recorder": launching.RECORDER_ARGUMENT,
    "use_sim_time": ("false", "Whether to follow /clock"),
}


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    adjust = partial(launching.with_recorder, recorder=values["recorder"])
    simulated = launching.flag(values, "use_sim_time")
    source = Source(Path(values["config"]), values["host"], simulated, adjust)
    return launching.node_actions(source.processes, source.network, source=source)


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
