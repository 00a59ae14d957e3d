"""Add, remove or list the logins of the station's page."""

import argparse
import getpass
import sys
from pathlib import Path

from bed_common.errors import InputError
from bed_station.store.database import Database
from bed_station.store.logins import Logins


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for action, purpose in {
        "add": "add a login or change its password, which is asked for or read from a pipe",
        "remove": "remove a login, and sign it out everywhere",
        "list": "print the logins' names",
    }.items():
        command = actions.add_parser(action, help=purpose, description=purpose)
        if action != "list":
            command.add_argument("name", help="the name that the alert log will show")
        where = command.add_mutually_exclusive_group(required=True)
        where.add_argument("--facility", type=Path, metavar="FILE", help="the facility file")
        where.add_argument("--data-dir", type=Path, metavar="DIR", help="or its data folder")


def run(args: argparse.Namespace) -> None:
    data_dir = args.data_dir
    if args.facility:
        from bed_bringup.facility import load_facility

        data_dir = load_facility(args.facility).data_dir
    database = Database(data_dir)
    logins = Logins(database)
    if args.action == "add":
        logins.set_password(args.name, _password())
        print(f"{args.name} can now sign in.")
    elif not database.path.exists():
        raise InputError(f"{database.path}: there is no store here, and so no login")
    elif args.action == "remove":
        logins.remove(args.name)
        print(f"{args.name} can no longer sign in.")
    else:
        for name in logins.names():
            print(name)


def _password() -> str:
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        password = getpass.getpass("Password: ")
        if getpass.getpass("Once more: ") != password:
            raise InputError("the two passwords differ")
    except (EOFError, UnicodeDecodeError):
        raise InputError("cannot read the password; give it as one line of UTF-8") from None
    return password
