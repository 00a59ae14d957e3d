"""Backs the store up while the station runs, and puts a backup in its place."""

import fcntl
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from bed_common.drafts import sync
from bed_common.errors import InputError
from bed_station.store import audit, erasures
from bed_station.store.audit import Action
from bed_station.store.database import (
    FILE_NAME,
    Database,
    connect,
    copy_store,
    store_errors,
    version_of,
)
from bed_station.store.logins import COMMAND_LINE


@dataclass(frozen=True)
class Restored:
    # Where the store that was there has gone, if there was one.
    replaced: Path | None
    # The names of residents who were erased after the backup was made, and are back.
    erased_since: list[str]


def back_up(database: Database, target: Path) -> None:
    """Write a checked copy of the store. An older store is copied as it is, not upgraded."""
    if not database.path.is_file():
        raise InputError(f"{database.path}: there is no store here")
    if target.exists():
        raise InputError(f"{target}: it exists already; name a new file")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent}: there is no such folder")
    try:
        copy_store(database.path, target)
        _check(target, database.path)
    except (sqlite3.Error, InputError) as error:
        target.unlink(missing_ok=True)
        cause = str(error).removeprefix(f"{database.path}: ")
        raise InputError(f"{database.path}: no backup was made: {cause}") from None


def restore(database: Database, source: Path) -> Restored:
    """Put a backup in the store's place. The store that was there is kept beside it."""
    if not source.is_file():
        raise InputError(f"{source}: there is no such file")
    _check(source, source)
    folder = database.path.parent
    folder.mkdir(parents=True, exist_ok=True)
    with (
        _without_station(folder),
        tempfile.TemporaryDirectory(prefix=f"{FILE_NAME}.restoring-", dir=folder) as scratch,
        store_errors(database.path),
    ):
        fresh = Database(Path(scratch))
        copy_store(source, fresh.path)
        erased, pending = _erasures(database)
        with fresh.transaction() as connection:
            # Whoever signed out since must not be signed in again.
            connection.execute("DELETE FROM sessions")
            for erasure in pending:
                erasures.add(connection, erasure)
            audit.write(connection, Action(time.time(), COMMAND_LINE, "restore"))
            rows = connection.execute("SELECT id, name FROM residents ORDER BY name")
            back = [name for resident, name in rows if resident in erased]
        replaced = _set_aside(database.path)
        fresh.path.replace(database.path)
        sync(folder)
    return Restored(replaced, back)


def hold(database: Database) -> int | None:
    """Mark the store as served, until the descriptor that is returned is closed."""
    try:
        descriptor = os.open(database.path.parent, os.O_RDONLY)
    except OSError:
        return None
    # Some network file systems have no locks.
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    return descriptor


@contextmanager
def _without_station(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: the station is running; stop it first") from None
        except OSError:
            pass
        yield
    finally:
        os.close(descriptor)


def _check(path: Path, named: Path) -> None:
    try:
        with closing(connect(path)) as connection:
            if not version_of(connection, named):
                raise InputError(f"{named}: it is empty")
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"{named}: it is damaged, or no store ({' '.join(verdict.split())})")


def _erasures(database: Database) -> tuple[set[str], list[erasures.Erasure]]:
    """Return who was erased and what is left to erase, as far as the store can be read."""
    erased: set[str] = set()
    pending: list[erasures.Erasure] = []
    if database.path.exists():
        with suppress(sqlite3.Error), closing(connect(database.path)) as connection:
            query = "SELECT resident FROM audit WHERE action = 'erase'"
            erased = {resident for (resident,) in connection.execute(query)}
            query = "SELECT * FROM erasures WHERE part != ?"
            pending = [erasures.Erasure(*x) for x in connection.execute(query, (erasures.STORE,))]
    return erased, pending


def _set_aside(path: Path) -> Path | None:
    kept = None
    if path.exists():
        names = (path.with_name(f"{path.name}.replaced-{number}") for number in count(1))
        kept = next(name for name in names if not name.exists())
        path.replace(kept)
    # SQLite would play the old store's journal back into the new one.
    if (journal := path.with_name(f"{path.name}-journal")).exists():
        if kept:
            journal.replace(kept.with_name(f"{kept.name}-journal"))
        else:
            journal.unlink()
    return kept
