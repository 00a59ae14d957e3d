"""The file station.sqlite and its schema."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bed_common.errors import InputError

FILE_NAME = "station.sqlite"
SCHEMA_VERSION = 1
APPLICATION_ID = int.from_bytes(b"sbed")
# Another process may be storing a night, or taking a backup.
BUSY_TIMEOUT_S = 10.0

_SCHEMA = """
CREATE TABLE alerts (
    id TEXT PRIMARY KEY, bed TEXT NOT NULL, cause TEXT NOT NULL, kind TEXT NOT NULL,
    technical INTEGER NOT NULL, priority INTEGER NOT NULL, text TEXT NOT NULL,
    simulated INTEGER NOT NULL, changed_s REAL NOT NULL, raised_s REAL NOT NULL, cleared_s REAL,
    acknowledged_s REAL, acknowledged_by TEXT NOT NULL);
CREATE INDEX alerts_by_time ON alerts (raised_s);
CREATE INDEX alerts_by_bed ON alerts (bed, raised_s);
CREATE INDEX alerts_by_cause ON alerts (bed, cause);
CREATE TABLE monitoring (
    bed TEXT NOT NULL, time_s REAL NOT NULL, paused INTEGER NOT NULL, until_s REAL,
    changed_by TEXT NOT NULL, note TEXT NOT NULL);
CREATE INDEX monitoring_by_bed ON monitoring (bed);
CREATE TABLE occupancy (bed TEXT PRIMARY KEY, occupied INTEGER NOT NULL, left_s REAL);
CREATE TABLE nights (
    bed TEXT NOT NULL, date TEXT NOT NULL, summary TEXT NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (bed, date));
CREATE TABLE coverage (bed TEXT PRIMARY KEY, until_s REAL NOT NULL, gaps TEXT NOT NULL);
CREATE TABLE users (name TEXT PRIMARY KEY COLLATE NOCASE, password_hash TEXT NOT NULL);
CREATE TABLE sessions (token_hash TEXT PRIMARY KEY, name TEXT NOT NULL, used_s REAL NOT NULL)
"""


class StoreError(InputError):
    """The store cannot be read or written now, as on a full disk. It is worth trying again."""


class Database:
    """Gives a connection per transaction, so any thread and any process may use it.

    It uses SQLite's rollback journal: unlike a write-ahead log, that can be read on a full disk.
    """

    def __init__(self, data_dir: Path) -> None:
        self.path = Path(data_dir).expanduser().absolute() / FILE_NAME

    def check(self) -> None:
        """Create the store if there is none; raise InputError for one that can never be used."""
        with self.transaction():
            pass

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self._create_file()
            with closing(sqlite3.connect(self.path, timeout=BUSY_TIMEOUT_S)) as connection:
                connection.row_factory = sqlite3.Row
                if self._is_new(connection):
                    self._create_schema(connection)
                with connection:
                    yield connection
        except OSError as error:
            raise StoreError(f"{self.path}: cannot use the store: {error.strerror}") from error
        except sqlite3.OperationalError as error:
            raise StoreError(f"{self.path}: cannot use the store: {error}") from error
        except sqlite3.DatabaseError as error:
            remedy = "restore it from a backup, or move it away to start afresh"
            raise InputError(f"{self.path}: {error}; {remedy}") from error

    def _create_file(self) -> None:
        # It holds health data and password hashes, so only its owner may read it.
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch(0o600)

    def _is_new(self, connection: sqlite3.Connection) -> bool:
        application, version, tables = connection.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if not tables:
            return True
        if application != APPLICATION_ID:
            raise InputError(f"{self.path}: this is another program's database; move it away")
        if version > SCHEMA_VERSION:
            raise InputError(
                f"{self.path}: the store has version {version}, and this smartbed reads up to"
                f" {SCHEMA_VERSION}; upgrade smartbed"
            )
        return False

    def _create_schema(self, connection: sqlite3.Connection) -> None:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            # Another process may have come first.
            if self._is_new(connection):
                for statement in _SCHEMA.split(";"):
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
