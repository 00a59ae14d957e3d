"""Add, change, remove or list the logins of the station's page."""

import argparse
import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bed_common.errors import InputError
from bed_common.settings import suggest
from bed_station.store.database import Database
from bed_station.store.logins import Keep, Logins, Role

if TYPE_CHECKING:
    from bed_bringup.facility import Facility


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for action, purpose in {
        "add": "add a login or change its password, which is asked for or read from a pipe",
        "change": "change a login's role or wings",
        "remove": "remove a login, and sign it out everywhere",
        "list": "print the logins' names",
    }.items():
        command = actions.add_parser(action, help=purpose, description=purpose)
        if action == "list":
            command.add_argument("--rights", action="store_true", help="with roles and wings")
        else:
            command.add_argument("name", help="the name that the alert log will show")
        if action in ("add", "change"):
            _add_rights_arguments(command)
        add_site_arguments(command)


def _add_rights_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--role",
        choices=[role.label for role in Role],
        help="without it, a site's first login is an administrator and a later one a nurse",
    )
    wings = command.add_mutually_exclusive_group()
    wings.add_argument("--wing", action="append", help="show only this wing; may be repeated")
    wings.add_argument("--all-wings", action="store_true", help="show all, as for a new login")


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--facility", type=Path, metavar="FILE", help="the facility file")
    where.add_argument("--data-dir", type=Path, metavar="DIR", help="or its data folder")


def site_of(args: argparse.Namespace) -> "tuple[Database, Facility | None]":
    if not args.facility:
        return Database(args.data_dir), None
    from bed_bringup.facility import load_facility

    facility = load_facility(args.facility)
    return Database(facility.data_dir), facility


def run(args: argparse.Namespace) -> None:
    database, facility = site_of(args)
    logins = Logins(database)
    if args.action != "add" and not database.path.exists():
        raise InputError(f"{database.path}: there is no store here, and so no login")
    if args.action == "list":
        for user in logins.users():
            print(f"{user.name}\t{user.rights}" if args.rights else user.name)
    elif args.action == "remove":
        logins.remove(args.name)
        print(f"The login {args.name} is removed.{_caveat(facility)}")
    else:
        if args.action == "change" and not (args.role or args.wing or args.all_wings):
            raise InputError("say what to change: --role, --wing or --all-wings")
        if facility:
            _check_wings(args.wing or [], facility)
        user = logins.save(
            args.name,
            password=_password() if args.action == "add" else None,
            role=Role.named(args.role) if args.role else None,
            wings=None if args.all_wings else args.wing or Keep.KEEP,
        )
        caveat = _caveat(facility) or " They can sign in."
        print(f"The login {user.name} is saved ({user.rights}).{caveat}")


def _check_wings(wings: list[str], facility: "Facility") -> None:
    known = sorted({bed.wing for bed in facility.beds} - {""})
    for wing in wings:
        if wing not in known:
            advice = suggest(wing, known) if known else "give beds a `wing` in the facility file"
            raise InputError(f"there is no wing {wing!r}; {advice}")


def _caveat(facility: "Facility | None") -> str:
    if facility is None:
        return " A station on loopback asks for logins only if station.require_login is true."
    if facility.station.asks_for_login:
        return ""
    return " This station asks for no login, though; set station.require_login to true for that."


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
