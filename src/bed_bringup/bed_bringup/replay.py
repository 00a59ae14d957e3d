"""The plan of a replay, which `smartbed replay` and replay.launch.py both start."""

import argparse
import os
import socket
from dataclasses import dataclass, fields, replace
from importlib.util import find_spec
from pathlib import Path

from bed_bringup.arguments import add_port_argument, within
from bed_bringup.dds import Network
from bed_bringup.facility import Bed, Facility
from bed_bringup.methods import add_method_arguments, chosen_methods
from bed_bringup.plan import Process, changed, role, watching
from bed_common import topics
from bed_common.errors import InputError
from bed_common.settings import describe
from bed_processing.settings import SENSOR_TOPICS, ProcessingSettings
from bed_processing.stages import stage_builder
from bed_recording.bags.beds import choose_bed
from bed_recording.bags.reader import Bag
from bed_recording.nodes import rosbag2
from bed_recording.psg.arguments import ReferenceOptions, add_reference_arguments
from bed_recording.replay.playlist import Playlist
from bed_recording.replay.position import parse_position
from bed_recording.settings import (
    MAX_SPEED,
    MIN_SPEED,
    PlayerSettings,
    RecorderSettings,
    ReferenceSettings,
)
from bed_station.settings import StationSettings

# The replay is over when this executable ends.
ENDS_WITH = ("player",)


@dataclass(frozen=True)
class Replay:
    """`published` are topics of the processes, and `notes` sentences for the user."""

    processes: list[Process]
    published: list[str]
    notes: list[str]


def add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG")
    add("--bed", default="", metavar="ID", help="play only this bed of the bag")
    add(
        "--speed",
        type=within(float, MIN_SPEED, MAX_SPEED),
        default=1.0,
        metavar="X",
        help="recorded seconds per second, or as many as the nodes manage (default: 1)",
    )
    add("--start", default="0", metavar="TIME", help="after the bag's start, in s or as H:MM:SS")
    add("--loop", action="store_true", help="begin again at the end")
    add("--paused", action="store_true", help="start paused")
    add(
        "--results",
        choices=("live", "recorded", "none"),
        default="live",
        help="compute them anew (default), play the bag's, or leave them to nodes of your own",
    )
    add("--wait-for", action="append", default=[], metavar="NODE", help="start once it subscribes")
    add("--no-station", action="store_true", help="serve no page and raise no alerts")
    add_port_argument(add)
    add("--out", type=Path, metavar="DIR", help="a new folder for the replay's own bags and store")
    add(
        "--recorder",
        choices=(*describe(RecorderSettings())["backend"][1].choices, "none"),
        help="what writes the bags in --out (default: builtin)",
    )
    add_reference_arguments(parser)
    add_method_arguments(parser)


def replay_plan(args: argparse.Namespace, scratch: Path) -> Replay:
    """Check the input, align the reference, and return what to start."""
    methods = chosen_methods(args)
    _check(args, methods)
    station = args.results != "none" and not args.no_station
    player = PlayerSettings(
        bag=str(args.bag.absolute()),
        speed=args.speed,
        start_s=parse_position(args.start),
        loop=args.loop,
        paused=args.paused,
        recorded_results=args.results == "recorded",
        recorded_alerts=args.results == "recorded" and not station,
        bed=args.bed,
    )
    playlist = Playlist(player)
    notes: list[str] = []
    if args.psg or args.hypnogram:
        reference, notes = _aligned(playlist.bag, args)
        player = replace(player, reference=reference)
        playlist = Playlist(player)
        notes.append(
            f"Reference topics: {' '.join(n for n in playlist.topics if '/reference/' in n)}"
        )
    beds = [recording.bed for recording in playlist.recordings]
    if player.recorded_results and not set(playlist.topics.values()) & set(topics.RESULTS):
        raise InputError(f"{args.bag}: it holds no results; leave out --results recorded")

    facility = Facility(
        beds=tuple(Bed(id=bed, devices=()) for bed in beds),
        data_dir=(args.out or scratch / "data").absolute(),
    )
    facility = replace(facility, timezone=args.timezone or facility.timezone)
    own = {"use_sim_time": True, "beds": beds}
    processes: list[Process] = []
    made: list[topics.Topic] = []
    if args.results == "live":
        nodes = {
            f"/{it.bed}/processing": changed(methods)
            | {"sensors": [topic.name for topic in SENSOR_TOPICS if topic.sample in it.sensors]}
            for it in playlist.recordings
        }
        processes.append(role("bed_processing", "processing", own, nodes))
        made += topics.RESULTS
    if args.out and args.recorder != "none":
        recorder = RecorderSettings(
            str(facility.data_dir), facility.timezone, args.recorder or RecorderSettings.backend
        )
        processes.append(role("bed_recording", "recorder", changed(recorder) | own))
    if station:
        facility = replace(facility, station=StationSettings(port=_port(args.port)))
        processes += watching(facility, {"use_sim_time": True})
        made += topics.STATION
    elif find_spec("tf2_msgs"):
        # The views publish the TF tree.
        processes += watching(facility, {"use_sim_time": True})[1:]
    awaited = [f"/smartbed_{process.executable}" for process in processes]
    player = replace(player, wait_for=(*awaited, *args.wait_for))
    parameters = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in changed(player).items()
    }
    published = [*playlist.topics, *(topic.path(bed) for bed in beds for topic in made), "/clock"]
    return Replay([role("bed_recording", "player", parameters), *processes], published, notes)


def refuse_to_disturb(replay: Replay, scratch: Path) -> None:
    """Keep recorded data out of live monitoring, and a second clock out of another replay."""
    from bed_recording.nodes.remote import Remote

    # This process joins the same loopback network as the replay's.
    os.environ.update(Network().environment(scratch))
    remote = Remote()
    try:
        taken = remote.published(replay.published)
    finally:
        remote.close()
    if taken:
        raise InputError(
            f"something already publishes {taken[0]}, and a replay would mix with it; stop that, "
            "or replay with another ROS_DOMAIN_ID"
        )


def _port(asked: int | None) -> int:
    usual = StationSettings()
    if asked is not None:
        return asked
    try:
        socket.create_server((usual.address, usual.port)).close()
    except OSError:
        return 0
    return usual.port


def _check(args: argparse.Namespace, methods: ProcessingSettings) -> None:
    ReferenceOptions.from_arguments(args)
    if args.results == "live":
        # A missing model is better told now than by a node.
        stage_builder(methods)()
    elif methods != ProcessingSettings():
        raise InputError(f"--results {args.results} computes nothing, so choose no methods")
    if args.recorder not in (None, "none") and not args.out:
        raise InputError("--recorder needs --out, the folder to record into")
    if args.recorder == "rosbag2":
        rosbag2.require()
    # A site's own folder would get the night a second time.
    if args.out and args.out.exists() and (not args.out.is_dir() or any(args.out.iterdir())):
        raise InputError(f"{args.out}: it exists already; name a new folder for --out")


def _aligned(bag: Bag, args: argparse.Namespace) -> tuple[ReferenceSettings, list[str]]:
    # Alignment needs SciPy and the ECG library, which are slow to load.
    from bed_research.comparison.clocks import Clocks

    clocks = Clocks(choose_bed(bag, args.bed), ReferenceOptions.from_arguments(args))
    reference, alignment = clocks.reference, clocks.alignment()
    given = {field.name: getattr(args, field.name) for field in fields(ReferenceSettings)}
    given |= {name: given[name] and str(given[name].absolute()) for name in ("psg", "hypnogram")}
    given |= {"offset_s": float(alignment.offset_s), "drift_ppm": float(alignment.drift_ppm)}
    settings = ReferenceSettings(**{name: value for name, value in given.items() if value})
    return settings, [*reference.notes, f"{reference.path}: {alignment}"]
