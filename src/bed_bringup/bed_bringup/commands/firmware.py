"""Build a board's firmware, and flash it."""

import argparse
import tempfile
from pathlib import Path

from bed_common.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=("collector", "environment"), help="which board")
    parser.add_argument("--port", help="flash the board on this serial port")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="keep the sketch and its image in DIR/<kind>; a sketch edited there is the one built",
    )


def run(args: argparse.Namespace) -> None:
    from bed_drivers.firmware.build import build, flash, write_sketch

    if not (args.port or args.out):
        raise InputError("give --port to flash a board, or --out to keep the sketch and its image")
    with tempfile.TemporaryDirectory() as scratch:
        image = build(args.kind, write_sketch(args.kind, args.out or Path(scratch)))
        if args.out:
            print(f"Built {image}")
        if args.port:
            flash(args.kind, image, args.port)
            print(f"Flashed {args.port}. `smartbed doctor` now shows the board and its device_id.")
