"""Put a backup in place of the station's store. Stop the station first."""

import argparse
from pathlib import Path

from bed_bringup.commands.user import add_site_arguments, site_of
from bed_station.store.backup import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a file that `smartbed backup` wrote")
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> None:
    database = site_of(args)[0]
    restored = restore(database, args.file)
    print(f"{database.path} is restored. Check the admissions, care plans and logins.")
    if restored.replaced:
        print(f"The store that was there is kept as {restored.replaced}.")
    for name in restored.erased_since:
        print(f"{name} was erased after this backup was made, and is back; erase them again.")
