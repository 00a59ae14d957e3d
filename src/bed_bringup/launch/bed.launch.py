"""Start one bed on this machine, with its recorder and station. Without devices it is virtual."""

from dataclasses import replace
from pathlib import Path

import yaml
from launch.actions import LogInfo

from bed_bringup.demo import virtual_beds, virtual_plan
from bed_bringup.facility.reader import parse_facility
from bed_bringup.nodes import launching
from bed_bringup.plan import plan
from launch import LaunchDescription, LaunchDescriptionEntity

ARGUMENTS = {
    "bed": ("bed_1", "The bed's id"),
    "collector": ("", "Serial port of the collector"),
    "environment": ("", "Serial port of the environment box"),
    "text_mat": ("", "Serial port of a mat that prints a frame per line"),
    "strips": ("", "Number of the I2C bus of the strips"),
    "mat": ("pisa", "Profile of the mat"),
    "data_dir": ("data", "Folder of the bags and the night store"),
    "port": ("8080", "TCP port of the station's page"),
    "recorder": launching.RECORDER_ARGUMENT,
}


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    devices = {
        "collector": {"port": values["collector"], "mat": values["mat"]},
        "environment": {"port": values["environment"]},
        "text_mat": {"port": values["text_mat"], "mat": values["mat"]},
        "strips": {"i2c_bus": values["strips"]},
    }
    given = [{"kind": kind, **settings} for kind, settings in devices.items() if values[kind]]
    document = {
        "data_dir": values["data_dir"],
        "station": {"port": values["port"]},
        "beds": [{"id": values["bed"], "devices": given}],
    }
    facility = parse_facility(yaml.safe_dump(document), "the launch arguments", Path.cwd())
    facility = launching.with_recorder(facility, values["recorder"])
    if given:
        return launching.node_actions(plan(facility))
    ports = launching.scratch_folder()
    facility = replace(facility, beds=virtual_beds([values["bed"]], ports))
    return [
        LogInfo(msg="No device is given, so this bed is simulated."),
        *launching.node_actions(virtual_plan(facility, ports)),
    ]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
