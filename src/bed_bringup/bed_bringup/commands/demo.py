"""Show virtual beds, live, through the real drivers, processing, recorder and station."""

import argparse
import math
import multiprocessing
import os
import signal
import socket
import tempfile
import threading
import time
import webbrowser
from pathlib import Path

from bed_bringup.arguments import add_port_argument, within
from bed_bringup.demo import (
    admit_residents,
    store_past_night,
    store_past_weeks,
    virtual_beds,
    virtual_plan,
)
from bed_bringup.facility import Facility
from bed_bringup.supervisor import require_ros, supervise
from bed_station.settings import StationSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--beds", type=within(int, 1, 250), default=4, metavar="N", help="default: %(default)s"
    )
    parser.add_argument(
        "--speed",
        type=within(float, 0.1, 1000),
        default=1.0,
        metavar="X",
        help="simulated seconds per second (default: 1)",
    )
    parser.add_argument(
        "--duration",
        type=within(float, 0, math.inf),
        default=math.inf,
        metavar="S",
        help="stop after this many real seconds (default: at Ctrl-C)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the bags and the night store here"
    )
    add_port_argument(parser.add_argument)
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")


def run(args: argparse.Namespace) -> int:
    require_ros()
    with tempfile.TemporaryDirectory(prefix="smartbed-demo-") as scratch:
        ports = Path(scratch)
        facility = Facility(
            beds=virtual_beds([f"bed_{number + 1}" for number in range(args.beds)], ports),
            data_dir=(args.out or ports / "data").resolve(),
            station=StationSettings(port=args.port or _free_port(args.port is None)),
        )
        facility.data_dir.mkdir(parents=True, exist_ok=True)
        admit_residents(facility)
        print(f"Simulated beds bed_1 to bed_{args.beds}; Ctrl-C stops them.", flush=True)
        past = multiprocessing.get_context("fork").Process(target=_past_night, args=[facility])
        past.start()
        if not args.no_browser:
            threading.Thread(target=_open_page, args=[facility.station], daemon=True).start()
        end_s = time.monotonic() + args.duration
        try:
            processes = virtual_plan(facility, ports, args.speed)
            return supervise(processes, until=lambda: time.monotonic() >= end_s)
        finally:
            past.terminate()
            past.join()


def _past_night(facility: Facility) -> None:
    # Ctrl-C reaches this process too, which must not answer with a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The live beds come first.
    os.nice(5)
    store_past_weeks(facility)
    store_past_night(facility)


def _free_port(prefer_usual: bool) -> int:
    usual = StationSettings()
    try:
        server = socket.create_server((usual.address, usual.port if prefer_usual else 0))
    except OSError:
        server = socket.create_server((usual.address, 0))
    with server:
        return server.getsockname()[1]


def _open_page(station: StationSettings) -> None:
    # Without a screen, a text browser would take over the terminal.
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        return
    while True:
        try:
            socket.create_connection((station.address, station.port)).close()
        except OSError:
            time.sleep(0.2)
        else:
            webbrowser.open(station.url)
            return
