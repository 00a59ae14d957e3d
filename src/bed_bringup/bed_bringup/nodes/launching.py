"""Turns a plan into launch_ros actions. Only launch files import this."""

import atexit
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch_ros.actions import Node

from bed_bringup.dds import Network
from bed_bringup.facility import Facility
from bed_bringup.plan import Process
from bed_bringup.supervisor import STOP_TIMEOUT_S
from bed_bringup.supervisor.site import LOOK_S, Site
from bed_bringup.supervisor.source import Source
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
    processes: Sequence[Process],
    network: Network = Network(),
    ends_with: Sequence[str] = (),
    source: Source | None = None,
) -> list[Any]:
    """Return a Node for each process. It respawns, unless its end is the launch's end."""
    site = Site(processes, network, source, fixed=True)
    threads = {"OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1")}
    pids: dict[str, int] = {}
    actions = []
    for process in reversed(processes):
        name = process.name
        node = Node(
            package=process.package,
            executable=process.executable,
            parameters=[Path(site.files[name].parameters.path)],
            additional_env=site.environment(name) | threads,
            output="screen",
            respawn=name not in ends_with,
            respawn_delay=RESPAWN_DELAY_S,
            on_exit=[Shutdown()] if name in ends_with else None,
            sigterm_timeout=str(STOP_TIMEOUT_S),
        )
        actions += [*_tracking(node, name, pids), node]
    threading.Thread(target=_keep_looking, args=[site, pids], name="site", daemon=True).start()
    return actions


def _tracking(node: Any, name: str, pids: dict[str, int]) -> list[Any]:
    """Return the actions that keep the node's process id in `pids` while it lives."""

    def started(event: Any, _context: Any) -> None:
        pids[name] = event.pid

    def ended(_event: Any, _context: Any) -> None:
        pids.pop(name, None)

    return [
        RegisterEventHandler(OnProcessStart(target_action=node, on_start=started)),
        RegisterEventHandler(OnProcessExit(target_action=node, on_exit=ended)),
    ]


def _keep_looking(site: Site, pids: dict[str, int]) -> None:
    while True:
        site.look(dict(pids), time.monotonic())
        time.sleep(LOOK_S)
