"""Copy the station's store to a file, also while the site runs."""

import argparse
import time
from pathlib import Path

from bed_bringup.commands.user import add_site_arguments, site_of
from bed_station.store.backup import back_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path(),
        help="a new file, or a folder for one that is named by the time (default: this folder)",
    )
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> None:
    target = args.file
    if target.is_dir():
        target /= time.strftime("station-%Y%m%d-%H%M%S.sqlite")
    database = site_of(args)[0]
    back_up(database, target)
    print(f"{target} holds the residents, nights, alerts and logins, and not the bags.")
