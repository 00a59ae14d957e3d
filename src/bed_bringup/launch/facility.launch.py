"""Start one host of a facility file."""

from bed_bringup import launching
from bed_bringup.dds import network_of
from bed_bringup.facility import load_facility
from bed_bringup.plan import choose_host, plan
from launch import LaunchDescription, LaunchDescriptionEntity

ARGUMENTS = {
    "config": (None, "The facility file"),
    "host": ("", "The host in the file that this machine is; by default found by address or name"),
    "recorder": launching.RECORDER_ARGUMENT,
    "use_sim_time": ("false", "Whether to follow /clock"),
}


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    facility = launching.with_recorder(load_facility(values["config"]), values["recorder"])
    host = choose_host(facility, values["host"])
    processes = plan(facility, host, launching.flag(values, "use_sim_time"))
    return launching.node_actions(processes, network_of(facility, host))


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
