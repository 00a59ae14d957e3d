"""Upgrading the store that release 1 wrote."""

import shutil
import signal
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from bed_common.errors import InputError
from bed_station.store.database import Database, StoreError
from bed_station.store.logins import Logins, User
from bed_station.store.schema import SCHEMA_VERSION

FROZEN = Path(__file__).parents[2] / "release_1" / "files" / "station.sqlite"

# Kills itself at the first statement that starts with the given words. A cache of one page makes
# SQLite write into the file before the commit, as it does in a large upgrade.
KILLED = """
import os, sqlite3, sys
from bed_station.store.database import Database
connect = sqlite3.connect
def traced(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(
        lambda sql: sql.strip().startswith(sys.argv[2]) and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = traced
Database(sys.argv[1]).check()
"""


@pytest.fixture
def old(tmp_path):
    shutil.copy(FROZEN, tmp_path)
    return Database(tmp_path)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def assert_upgraded_whole(database):
    assert execute(database.path, "PRAGMA user_version") == [(SCHEMA_VERSION,)]
    for (table,) in execute(FROZEN, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        columns = ", ".join(row[1] for row in execute(FROZEN, f"PRAGMA table_info({table})"))
        query = f"SELECT {columns} FROM {table}"
        assert execute(database.path, query) == execute(FROZEN, query)
    [backup] = database.older_copies()
    assert dump(backup) == dump(FROZEN)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600


def test_the_upgrade_keeps_every_row_and_every_right_and_leaves_a_backup(old, tmp_path):
    assert Logins(old).users() == [User("nurse")]
    assert_upgraded_whole(old)
    new = Database(tmp_path / "new")
    new.check()
    schema = "SELECT sql FROM sqlite_master ORDER BY name"
    assert execute(old.path, schema) == execute(new.path, schema)
    assert new.older_copies() == []


@pytest.mark.parametrize("moment", ["PRAGMA journal_mode", "CREATE TABLE audit", "COMMIT"])
def test_an_upgrade_that_is_killed_changes_nothing_and_is_done_at_the_next_start(old, moment):
    killed = subprocess.run([sys.executable, "-c", KILLED, old.path.parent, moment], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert dump(old.path) == dump(FROZEN)
    old.check()
    assert_upgraded_whole(old)


def test_two_that_open_an_old_store_together_upgrade_it_once(old):
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(Database.check, [old, old]))
    assert_upgraded_whole(old)


def test_without_room_for_the_backup_nothing_is_upgraded(old, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(StoreError, match="No space"):
        old.check()
    assert (old.path.read_bytes(), old.older_copies()) == (FROZEN.read_bytes(), [])


def test_the_store_is_private_syncs_its_commits_and_refuses_a_newer_version(tmp_path):
    database = Database(tmp_path)
    with database.transaction() as connection:
        assert connection.execute("PRAGMA synchronous").fetchone()[0] == 3
    assert stat.S_IMODE(database.path.stat().st_mode) == 0o600
    execute(database.path, f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    with pytest.raises(InputError, match=f"version {SCHEMA_VERSION + 1}.*upgrade"):
        database.check()


def test_a_file_that_is_no_store_is_trouble_to_report_and_is_left_alone(tmp_path):
    database = Database(tmp_path)
    database.path.write_text("not a database " * 20)
    with pytest.raises(StoreError, match=r"station\.sqlite.*backup"):
        database.check()
    assert database.path.read_text() == "not a database " * 20
