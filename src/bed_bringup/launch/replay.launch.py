"""Play a bag through the live nodes, and a polysomnogram in step with it."""

import argparse
import shlex
from typing import NoReturn

from launch.actions import LogInfo

from bed_bringup.nodes import launching
from bed_bringup.replay import ENDS_WITH, add_replay_arguments, refuse_to_disturb, replay_plan
from bed_common.errors import InputError
from launch import LaunchDescription, LaunchDescriptionEntity

# Each of these is the option of `smartbed replay` with the same name.
VALUES = {
    "bed": ("", "The one bed to play; by default all in the bag"),
    "speed": ("1", "Recorded seconds per second"),
    "start": ("0", "Where to begin, in s or as H:MM:SS after the bag's start"),
    "results": ("live", "live, recorded or none"),
    "psg": ("", "The polysomnogram, as EDF, EDF+ or BDF"),
    "hypnogram": ("", "Scored stages"),
    "offset": ("", "Seconds from the bed's first sample to the reference's; by default measured"),
    "drift": ("", "What the bed's clock gains on the reference's, in ppm"),
    "port": ("", "TCP port of the station's page"),
    "out": ("", "A new folder for the replay's own bags and night store"),
    "recorder": ("", "builtin, rosbag2 or none; what writes the bags in `out`"),
}
FLAGS = {
    "loop": ("false", "Whether to begin again at the end"),
    "paused": ("false", "Start paused"),
}
ARGUMENTS = {
    "bag": (None, "The bag"),
    **VALUES,
    **FLAGS,
    "options": ("", "Any other options of `smartbed replay`, such as '--no-station'"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _actions(values: dict[str, str]) -> list[LaunchDescriptionEntity]:
    words = [f"--{name}={values[name]}" for name in VALUES if values[name]]
    words += [f"--{name}" for name in FLAGS if launching.flag(values, name)]
    parser = _Parser(add_help=False)
    add_replay_arguments(parser)
    args = parser.parse_args([*words, *shlex.split(values["options"]), "--", values["bag"]])
    scratch = launching.scratch_folder()
    replay = replay_plan(args, scratch)
    refuse_to_disturb(replay, scratch)
    return [
        *(LogInfo(msg=note) for note in replay.notes),
        *launching.node_actions(replay.processes, ends_with=ENDS_WITH),
    ]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, _actions)
