"""Full beds in real time, through `smartbed run`."""

import argparse
import json
import math
import os
import shlex
import socket
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
import psutil

from bed_bringup.dds import Network
from bed_bringup.demo import KINDS
from bed_common import topics
from bed_common.results import Reason
from bed_recording.bags.beds import read_recordings, read_samples
from bed_recording.bags.reader import Bag
from benchmarks.load import AWAY_S, WARM_UP_S, Load
from benchmarks.measure import SMARTBED, Figures, folder_bytes, node_processes, wait_for

NIGHT_S = 8 * 3600
# For the last samples to pass through every role.
DRAIN_S = 3.0
IN_TIME_S = 3.0
CAPACITY_FACTORS = (2, 1.5, 1)


@dataclass
class Held:
    """What holding a ward cost, and how well it went."""

    start_s: float
    cores: dict[str, float]
    memory_mb: float
    network_bytes_per_s: float
    load: Load
    alerts: list[tuple[str, float]]


def _facility(beds: Sequence[str], port: int, folder: Path, processes: int) -> Path:
    listed = [
        {"id": bed, "devices": [{"kind": kind, "port": f"{bed}-{kind}"} for kind in KINDS]}
        for bed in beds
    ]
    file = folder / "facility.yaml"
    spread = {"processes": {"drivers": processes, "processing": processes}} if processes > 1 else {}
    file.write_text(json.dumps({"station": {"port": port}, "beds": listed, **spread}))
    return file


def _cpu_s(processes: Mapping[str, psutil.Process]) -> dict[str, float]:
    return {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}


def _reporting(port: int) -> int:
    """Count the beds whose silent sensors the station has heard of, from their processing."""
    try:
        with urlopen(f"http://127.0.0.1:{port}/api/beds", timeout=10) as answer:
            beds = json.load(answer)["beds"]
    except OSError:
        return 0
    return sum(bed["presence"]["reason"] == "sensor_silent" for bed in beds)


def hold(
    count: int,
    minutes: float,
    folder: Path,
    bare: Sequence[str] = (),
    cores: int = 0,
    processes: int = 1,
    smartbed: Sequence[str] = SMARTBED,
) -> Held:
    folder.mkdir()
    beds = [f"bed_{number}" for number in range(count)]
    load = Load(beds, WARM_UP_S + 60 * minutes, folder)
    environment = {**os.environ, **Network().environment(folder)}
    with ExitStack() as cleanup:
        cleanup.callback(load.close)
        cleanup.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))

        def start(*command: object, **options: Any) -> psutil.Process:
            child = psutil.Popen(list(map(str, command)), env=environment, **options)
            cleanup.callback(child.wait)
            cleanup.callback(child.terminate)
            return child

        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        begun_s = time.monotonic()
        run = start(
            *smartbed, "run", _facility(beds, port, folder, processes), stdout=subprocess.DEVNULL
        )
        alerts = cleanup.enter_context((folder / "alerts").open("w"))
        start(sys.executable, "-m", "benchmarks.witness", *beds, stdout=alerts)
        measured = {
            name: start(sys.executable, "-m", "benchmarks.bare_node", name, *beds) for name in bare
        }
        wait_for(lambda: all(pty.attached for pty in load.ports))
        wait_for(lambda: _reporting(port) == count)
        wait_for(lambda: len(list(folder.glob("data/bags/*/*/*.mcap"))) >= count)
        measured |= node_processes(run)
        start_s = time.monotonic() - begun_s
        for process in (
            (psutil.Process(), *psutil.Process().children(recursive=True)) if cores else ()
        ):
            for thread in process.threads():
                os.sched_setaffinity(thread.id, range(cores))
        marks = []

        def mark() -> None:
            loopback = psutil.net_io_counters(pernic=True)["lo"]
            marks.append((time.monotonic(), loopback.bytes_sent, _cpu_s(measured)))

        load.play(mark)
        mark()
        memory_mb = sum(child.memory_info().rss for child in run.children()) / 1e6
        time.sleep(DRAIN_S)
    (first_s, first_bytes, before), (last_s, last_bytes, after) = marks
    return Held(
        start_s,
        {name: (after[name] - before[name]) / (last_s - first_s) for name in after},
        memory_mb,
        (last_bytes - first_bytes) / (last_s - first_s),
        load,
        [tuple(json.loads(line)) for line in (folder / "alerts").read_text().splitlines()],
    )


def _alert_delays_s(held: Held) -> list[float]:
    """Return the time from each exit to its alert, which is infinite where none came."""
    delays_s = []
    for bed, sent in held.load.sent.items():
        heard_s = [time_s - held.load.start_s for name, time_s in held.alerts if name == bed]
        for exit_s in sent.exits_s:
            # An alert may come while the last of the weight is still leaving the mat.
            later_s = [time_s - exit_s for time_s in heard_s if -5 < time_s - exit_s < 3 * AWAY_S]
            delays_s.append(min(later_s, default=math.inf))
    return delays_s


def _losses(load: Load, bags: Path, duration_s: float) -> tuple[int, int]:
    """Count the samples that no bag holds, and the seconds that processing got no frames for."""
    lost = blind_s = 0
    for bed, sent in load.sent.items():
        recorded: Counter[type] = Counter()
        seen_s = set()
        for bag in (bags / bed).iterdir():
            for block in read_recordings(bag)[0].blocks():
                recorded[type(block)] += len(block)
            presence: Any = read_samples(Bag(bag), bed, [topics.PRESENCE])
            seen_s |= {p.time_s for p in presence if p.reason != Reason.SENSOR_SILENT}
        lost += sum(abs(count - recorded[kind]) for kind, count in sent.samples.items())
        measured = range(int(load.start_s + WARM_UP_S), int(load.start_s + duration_s) - 1)
        blind_s += len(set(measured) - seen_s)
    return lost, blind_s


def _shed_shares(load: Load, bags: Path, duration_s: float) -> dict[str, float]:
    """Return the share of each result that overload left unknown."""
    shed: dict[str, list[bool]] = defaultdict(list)
    start_s, end_s = load.start_s + WARM_UP_S, load.start_s + duration_s - DRAIN_S
    for path in bags.glob("*/*"):
        bag = Bag(path)
        for topic in (topics.POSTURE, topics.HEART_RATE, topics.BREATHING_RATE):
            results: Any = read_samples(bag, path.parent.name, [topic])
            shed[topic.name] += [
                it.reason == Reason.SENSOR_SILENT for it in results if start_s <= it.time_s < end_s
            ]
    return {name: float(np.mean(flags)) for name, flags in shed.items()}


def _ward(
    args: argparse.Namespace, count: int, folder: Path, smartbed: Sequence[str] = SMARTBED
) -> Generator[tuple[str, str], None, tuple[float, bool]]:
    """Yield a ward's figures. Return its cores, and whether it lost nothing and alerted in time."""
    processes = args.processes if smartbed == SMARTBED else 1
    held = hold(count, args.minutes, folder, (), args.cores, processes, smartbed)
    name, duration_s, total = (
        f"{count} beds",
        WARM_UP_S + 60 * args.minutes,
        sum(held.cores.values()),
    )
    shares = ", ".join(f"{role} {cores:.3f}" for role, cores in sorted(held.cores.items()))
    yield f"{name}, cores", f"{total:.2f} ({shares})"
    yield f"{name}, start and memory", f"{held.start_s:.0f} s, {held.memory_mb:.0f} MB"
    yield f"{name}, worst delay of the load itself", f"{held.load.worst_delay_s:.2f} s"
    bags = folder / "data" / "bags"
    lost, blind_s = _losses(held.load, bags, duration_s)
    sent = sum(sum(bed.samples.values()) for bed in held.load.sent.values())
    yield f"{name}, lost", f"{lost} of {sent} samples; {blind_s} bed-seconds not processed"
    shed = _shed_shares(held.load, bags, duration_s)
    yield f"{name}, shed", ", ".join(f"{topic} {share:.0%}" for topic, share in shed.items())
    delays_s = _alert_delays_s(held)
    median_s, p99_s = np.percentile(delays_s, [50, 99], method="higher")
    delays = f"median {median_s:.2f} s, 99th percentile {p99_s:.2f} s"
    yield (
        f"{name}, exit to alert",
        f"{delays}; {len(delays_s)} exits, {len(held.alerts)} alerts",
    )
    raw = sum(bed.raw_bytes for bed in held.load.sent.values()) / duration_s
    disk, network = folder_bytes(bags) / duration_s, held.network_bytes_per_s
    yield (
        f"{name}, disk",
        f"{disk / count * NIGHT_S / 1e6:.0f} MB a bed in 8 h, {disk / raw:.2f}× raw",
    )
    yield (
        f"{name}, loopback",
        f"{network / count / 1e3:.1f} kB/s a bed, {network / raw:.1f}× raw",
    )
    return total, not lost and not blind_s and p99_s <= IN_TIME_S


def by_beds(args: argparse.Namespace, folder: Path) -> Figures:
    totals = {}
    for count in args.beds:
        totals[count], _ = yield from _ward(args, count, folder / str(count))
    if len(totals) > 1:
        few, many = min(totals), max(totals)
        yield f"{many / few:g} times the beds", f"{totals[many] / totals[few]:.1f}× the CPU"


def beside_release(args: argparse.Namespace, folder: Path) -> Figures:
    """Find the largest of the wards that another release holds, and try multiples of it."""
    if not args.beside:
        yield "skipped", "give --beside the `smartbed` command of another release"
        return
    most = 0
    for count in sorted(args.beds):
        yield "the other release", f"{count} beds"
        _, holds = yield from _ward(
            args, count, folder / f"other_{count}", shlex.split(args.beside)
        )
        if not holds:
            break
        most = count
    else:
        yield "no ratio", "the other release holds the largest ward; add a larger one to --beds"
        return
    for factor in CAPACITY_FACTORS if most else ():
        yield "this release", f"{round(factor * most)} beds"
        _, holds = yield from _ward(args, round(factor * most), folder / f"own_{factor}")
        if holds:
            yield "beds held, beside the other release", f"{factor:g}× its {most}"
            return
    yield "no ratio", "one of the two held none of its wards"


def beside_bare_node(args: argparse.Namespace, folder: Path) -> Figures:
    count, executors = min(args.beds), ("default", "events")
    cores = hold(count, min(args.minutes, 2), folder / "ward", executors).cores
    roles = {name: used for name, used in sorted(cores.items()) if name not in executors}
    whole = sum(roles.values())
    shares = ", ".join(f"{name} {1e3 * used / count:.2f}" for name, used in roles.items())
    yield f"all roles, {count} beds", f"{1e3 * whole / count:.2f} ms/s a bed ({shares})"
    for name in executors:
        ratios = f"all roles are {whole / cores[name]:.1f}×"
        ratios += f", processing {cores['processing'] / cores[name]:.1f}×"
        yield f"bare node, {name} executor", f"{1e3 * cores[name] / count:.2f} ms/s a bed; {ratios}"
