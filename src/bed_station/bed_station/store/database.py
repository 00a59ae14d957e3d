"""The file station.sqlite: transactions, upgrades and copies."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bed_common.drafts import draft_of, replacing
from bed_common.errors import InputError
from bed_station.store.schema import MIGRATIONS, SCHEMA_VERSION

FILE_NAME = "station.sqlite"
APPLICATION_ID = int.from_bytes(b"sbed")
# Another process may be storing a night, or taking a backup.
BUSY_TIMEOUT_S = 10.0


class StoreError(InputError):
    """The store is locked, full or damaged. It is worth trying again, and other rows may work."""


class Database:
    """Gives a connection per transaction, so any thread and any process may use it.

    It uses SQLite's rollback journal: unlike a write-ahead log, that can be read on a full disk.
    """

    def __init__(self, data_dir: Path) -> None:
        self.path = Path(data_dir).expanduser().absolute() / FILE_NAME

    def check(self) -> None:
        """Create or upgrade the store; raise InputError for one that cannot be used."""
        with self.transaction():
            pass

    @contextmanager
    def transaction(
        self, *, write: bool = False, timeout_s: float | None = None
    ) -> Iterator[sqlite3.Connection]:
        """With `write`, nobody else can change what is read until the transaction ends."""
        with store_errors(self.path):
            self._create_file()
            with closing(connect(self.path, timeout_s)) as connection:
                if version_of(connection, self.path) < SCHEMA_VERSION:
                    self._upgrade(connection)
                with connection:
                    if write:
                        connection.execute("BEGIN IMMEDIATE")
                    yield connection

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        """Run one statement as a transaction of its own."""
        with self.transaction() as connection:
            return connection.execute(query, values).fetchall()

    def older_copies(self) -> list[Path]:
        """Return what upgrades and restores have kept beside the store, finished or not."""
        kept = [Path(f"{FILE_NAME}.{x}") for x in ("version-*", "replaced-*", "restoring-*/*")]
        return [path for x in (*kept, draft_of(kept[0])) for path in self.path.parent.glob(str(x))]

    def _create_file(self) -> None:
        # It holds health data and password hashes, so only its owner may read it.
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)

    def _upgrade(self, connection: sqlite3.Connection) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            # Another process may have come first.
            version = version_of(connection, self.path)
            if 0 < version < SCHEMA_VERSION:
                copy_store(self.path, self.path.with_name(f"{FILE_NAME}.version-{version}"))
            for migration in MIGRATIONS[version:]:
                # `executescript` would commit first.
                for statement in migration.split(";"):
                    connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


def connect(path: Path, timeout_s: float | None = None) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S if timeout_s is None else timeout_s)
    try:
        connection.row_factory = sqlite3.Row
        # A commit is the journal's deletion, which a power cut undoes unless the folder is synced.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA secure_delete = ON")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def version_of(connection: sqlite3.Connection, path: Path) -> int:
    """Return 0 for an empty file; raise InputError for a database that is not ours to change."""
    application, version, tables = connection.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not tables:
        return 0
    if application != APPLICATION_ID or version < 1:
        raise InputError(f"{path}: this is another program's database; move it away")
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path}: the store has version {version}, and this smartbed reads up to"
            f" {SCHEMA_VERSION}; upgrade smartbed"
        )
    return int(version)


def copy_store(source: Path, target: Path) -> None:
    """Copy a store as of one moment. The target appears whole or not at all."""
    with (
        replacing(target, private=True) as draft,
        closing(connect(source)) as original,
        closing(sqlite3.connect(draft)) as copy,
    ):
        copy.execute("PRAGMA journal_mode = OFF")
        # `backup` would wait for a lock without end; a read that stays open takes it first.
        original.execute("BEGIN")
        original.execute("SELECT count(*) FROM sqlite_master")
        original.backup(copy)


@contextmanager
def store_errors(path: Path) -> Iterator[None]:
    """Turn the errors of SQLite and of the disk into StoreError."""
    try:
        yield
    except OSError as error:
        raise StoreError(f"{path}: cannot use the store: {error.strerror}") from error
    except sqlite3.OperationalError as error:
        raise StoreError(f"{path}: cannot use the store: {error}") from error
    except sqlite3.DatabaseError as error:
        remedy = "restore it from a backup, or move it away to start afresh"
        raise StoreError(f"{path}: {error}; {remedy}") from error
