"""Bytes between a bed host and its station, each in a network namespace of its own."""

import argparse
import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from bed_bringup.demo import KINDS
from benchmarks.load import WARM_UP_S, Load
from benchmarks.measure import SMARTBED, Figures, wait_for

ADDRESSES = {"office": "192.0.2.1", "wing": "192.0.2.2"}


def _ip(*words: str) -> str:
    return subprocess.run(["ip", *words], check=True, stdout=subprocess.PIPE, text=True).stdout


def _cabled(cleanup: ExitStack) -> dict[str, str]:
    """Return each host's namespace, with a cable between the two."""
    spaces = {host: f"smartbed{os.getpid()}{host}" for host in ADDRESSES}
    for space in spaces.values():
        _ip("netns", "add", space)
        cleanup.callback(_ip, "netns", "delete", space)
    other_end = ("peer", "name", "eth0", "netns", spaces["wing"])
    _ip("-n", spaces["office"], "link", "add", "eth0", "type", "veth", *other_end)
    for host, space in spaces.items():
        _ip("-n", space, "address", "add", f"{ADDRESSES[host]}/24", "dev", "eth0")
        _ip("-n", space, "link", "set", "eth0", "up")
        _ip("-n", space, "link", "set", "lo", "up")
    return spaces


def _facility(beds: list[str], folder: Path) -> str:
    def devices(bed: str) -> list[dict[str, str]]:
        return [{"kind": kind, "port": str(folder / f"{bed}-{kind}")} for kind in KINDS]

    return json.dumps(
        {
            "network": {"interface": "eth0"},
            "hosts": {host: {"address": address} for host, address in ADDRESSES.items()},
            "station": {"host": "office"},
            "beds": [{"id": bed, "host": "wing", "devices": devices(bed)} for bed in beds],
        }
    )


def between_hosts(args: argparse.Namespace, folder: Path) -> Figures:
    if os.geteuid() or not shutil.which("ip"):
        yield "skipped", "network namespaces need root and iproute2"
        return
    beds = [f"bed_{number}" for number in range(min(args.beds))]
    duration_s = WARM_UP_S + 60 * min(args.minutes, 2)
    load, marks = Load(beds, duration_s, folder), []
    with ExitStack() as cleanup:
        cleanup.callback(load.close)
        spaces = _cabled(cleanup)
        for host, space in spaces.items():
            (folder / host).mkdir()
            (file := folder / host / "facility.yaml").write_text(_facility(beds, folder))
            command = ["ip", "netns", "exec", space, *SMARTBED, "run", str(file)]
            run = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            cleanup.callback(run.terminate)
        wait_for(lambda: len(list(folder.glob("wing/data/bags/*/*/*.mcap"))) >= len(beds))

        def mark() -> None:
            link = json.loads(_ip("-n", spaces["wing"], "-j", "-s", "link", "show", "eth0"))[0]
            marks.append((time.monotonic(), *(link["stats64"][w]["bytes"] for w in ("tx", "rx"))))

        load.play(mark)
        mark()
    span_s, out, back = (last - first for first, last in zip(*marks, strict=True))
    raw = sum(bed.raw_bytes for bed in load.sent.values()) / duration_s
    for way, count in (("to the station", out), ("back", back)):
        rate = count / span_s
        yield way, f"{rate / len(beds) / 1e3:.2f} kB/s a bed, {rate / raw:.2f}× raw"
