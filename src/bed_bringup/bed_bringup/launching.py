"""Turns a plan into launch_ros actions. Only launch files import this."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from bed_bringup.dds import Network
from bed_bringup.facility import Facility
from bed_bringup.plan import Process
from bed_bringup.supervisor import STOP_TIMEOUT_S
from bed_common.errors import InputError
from bed_common.settings import updated
from launch import LaunchDescription

# By name, a launch argument's default (None where it is required) and description.
Arguments = Mapping[str, tuple[str | None, str]]

RECORDER_ARGUMENT = ("", "builtin, rosbag2 or none; by default as in the facility file")
RESPAWN_DELAY_S = 1.0


def description(arguments: Arguments, build: Callable[[dict[str, str]], list[Any]]) -> Any:
    """Declare the arguments, and launch the actions that `build` makes of their values."""

    def actions(context: Any) -> list[Any]:
        return build({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=actions)])


def scratch_folder() -> Path:
    """Return a private folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="smartbed-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def flag(values: Mapping[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "false"):
        raise InputError(f"{name} must be true or false, not {values[name]!r}")
    return values[name].lower() == "true"


def with_recorder(facility: Facility, recorder: str) -> Facility:
    """Apply the launch argument `recorder`."""
    if recorder in ("", "none"):
        return replace(facility, recorded=facility.recorded and not recorder)
    recording = updated(facility.recording, {"backend": recorder})
    return replace(facility, recorded=True, recording=recording)


def node_actions(
    processes: Sequence[Process], network: Network = Network(), ends_with: Sequence[str] = ()
) -> list[Any]:
    """Return a Node for each process. It respawns, unless its end is the launch's end."""
    folder = scratch_folder()
    variables = network.environments(folder, {p.executable: p.streamed_beds for p in processes})
    threads = {"OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1")}
    return [
        Node(
            package=process.package,
            executable=process.executable,
            parameters=[process.write_parameters(folder)],
            additional_env=variables[process.executable] | threads,
            output="screen",
            respawn=process.executable not in ends_with,
            respawn_delay=RESPAWN_DELAY_S,
            on_exit=[Shutdown()] if process.executable in ends_with else None,
            sigterm_timeout=str(STOP_TIMEOUT_S),
        )
        for process in reversed(processes)
    ]
