"""Memory of the live processes over many nights, on a clock that runs as fast as they can."""

import argparse
import multiprocessing
import os
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import psutil
import rclpy
from rosgraph_msgs.msg import Clock

from bed_bringup.demo import KINDS, virtual_beds
from bed_bringup.facility import Facility
from bed_bringup.plan import plan
from bed_bringup.supervisor import supervise
from bed_common import topics
from bed_common.convert import stamp_fields
from bed_common.nodes.transport import make_message, subscribe
from bed_common.results import Posture
from bed_drivers.twins.boards import BoardTwin
from bed_drivers.twins.pty import Pty
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_station.settings import StationSettings
from benchmarks.measure import Figures, node_processes, wait_for

BED = "bed_1"
FIRST_BEDTIME = datetime(2026, 1, 1, 22)
STEP_S = 5.0
# The clock waits for the results, so that no topic's queue overflows.
LEAD_S = 30.0
# It goes on after this long, since the samples that it waits for may have preceded discovery.
PATIENCE_S = 5.0
STOPPED_S = 150.0


class _Bed:
    """One bed's devices, and the clock."""

    def __init__(self, folder: Path) -> None:
        self._node = rclpy.create_node("endurance")
        self._clock = self._node.create_publisher(Clock, "/clock", 1)
        self._done_s = 0.0
        subscribe(self._node, BED, topics.POSTURE, self._hear)
        self._devices = [(BoardTwin(kind, kind), Pty(folder / f"{BED}-{kind}")) for kind in KINDS]

    def _hear(self, posture: Posture) -> None:
        self._done_s = max(self._done_s, posture.time_s)

    def _wait(self, due_s: float) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        while self._done_s < due_s and time.monotonic() < deadline_s:
            for _, port in self._devices:
                port.write()
            rclpy.spin_once(self._node, timeout_sec=0.005)
        if self._done_s < due_s - STOPPED_S:
            raise TimeoutError("the bed's results have stopped")

    def connected(self) -> bool:
        attached = all(port.attached for _, port in self._devices)
        return attached and self._node.count_subscribers(topics.POSTURE.path(BED)) >= 3

    def sleep_through(self, night: int, hours: float) -> None:
        self._done_s = now_s = start_s = FIRST_BEDTIME.timestamp() + night * 86400
        virtual = VirtualBed(Script.night(night, hours), start_s=start_s)
        for twin, _ in self._devices:
            twin.reset()
        while now_s < start_s + hours * 3600:
            now_s += STEP_S
            stamp = make_message("builtin_interfaces/msg/Time", stamp_fields(now_s))
            self._clock.publish(Clock(clock=stamp))
            blocks = virtual.read(now_s)
            for twin, port in self._devices:
                port.write(twin.encode(blocks, now_s))
            self._wait(now_s - LEAD_S)


def by_nights(args: argparse.Namespace, folder: Path) -> Figures:
    facility = Facility(
        beds=virtual_beds([BED], folder), data_dir=folder, station=StationSettings(port=0)
    )
    context = multiprocessing.get_context("spawn")
    run = context.Process(target=supervise, args=[plan(facility, use_sim_time=True)])
    with ExitStack() as cleanup:
        run.start()
        cleanup.callback(run.join)
        cleanup.callback(run.terminate)
        rclpy.init(args=[], domain_id=int(os.environ["ROS_DOMAIN_ID"]))
        cleanup.callback(rclpy.shutdown)
        bed = _Bed(folder)
        wait_for(bed.connected)
        roles, first_mb = node_processes(psutil.Process(run.pid)), 0.0
        for night in range(1, args.nights + 1):
            bed.sleep_through(night, args.hours)
            sizes_mb = {name: role.memory_info().rss / 1e6 for name, role in sorted(roles.items())}
            total_mb = sum(sizes_mb.values())
            first_mb = first_mb or total_mb
            if night in (1, 2, args.nights) or night % 10 == 0:
                each = ", ".join(f"{name} {size_mb:.0f}" for name, size_mb in sizes_mb.items())
                figure = f"{total_mb:.0f} MB ({each}), {total_mb / first_mb:.2f}× the first"
                yield f"after night {night} of {args.hours:g} h", figure
