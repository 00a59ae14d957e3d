"""`smartbed backup` and `smartbed restore`."""

import shutil
import sqlite3
import stat
import threading
from contextlib import closing
from pathlib import Path

import pytest

from bed_bringup.cli import main
from bed_station.store.database import Database
from bed_station.store.logins import Logins
from bed_station.store.residents import Residents
from support.logins import admit, post
from support.station import TONIGHT, Site

FROZEN = Path(__file__).parents[2] / "release_1" / "files" / "station.sqlite"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "data")
    site.client = site.serve()
    site.resident = admit(site.client, "Ida Lund", "a")
    site.play(30)
    site.play(2, "empty")
    site.ward.journal.flush()
    site.ward.keeper.work(save_all=True)
    site.run = lambda *words: main([*map(str, words), "--data-dir", str(tmp_path / "data")])
    yield site
    site.close()


def test_a_backup_made_during_writes_brings_a_destroyed_store_back(site, tmp_path):
    done, store = threading.Event(), Residents(site.database)

    def write():
        while not done.wait(0.01):
            store.rename(site.resident, "Ida Lund", "Bo", site.now_s)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert site.run("backup", tmp_path) == 0
    finally:
        done.set()
        writer.join()
    [backup] = tmp_path.glob("station-*.sqlite")
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    site.close()
    site.database.path.write_bytes(b"destroyed" * 1000)
    shutil.rmtree(tmp_path / "data" / "alerts", ignore_errors=True)
    assert site.run("restore", backup) == 0
    assert [x.read_bytes()[:9] for x in site.database.older_copies()] == [b"destroyed"]
    site.start()
    client = site.serve()
    assert client.get("/api/beds/a")["resident"]["name"] == "Ida Lund"
    assert client.get(f"/api/residents/{site.resident}/nights")["nights"][0]["night"] == TONIGHT
    assert client.get(f"/api/residents/{site.resident}/alerts")["alerts"][0]["kind"] == "bed_exit"


def test_a_restore_waits_for_the_station_to_stop_and_names_who_is_back(site, tmp_path, capsys):
    site.run("backup", tmp_path / "copy")
    post(site.client, "beds/a/discharge")
    assert site.client.send("DELETE", f"/api/residents/{site.resident}?by=Bo")[0] == 200
    assert site.run("restore", tmp_path / "copy") == 2
    assert "stop it first" in capsys.readouterr().err
    site.close()
    assert site.run("restore", tmp_path / "copy") == 0
    assert "Ida Lund was erased" in capsys.readouterr().out
    assert len(site.serve().get("/api/erasures")["pending"]) == 2


def test_a_bad_backup_is_neither_made_nor_restored(site, tmp_path, capsys):
    site.close()
    whole = site.database.path.read_bytes()
    damaged = whole[:4096] + b"\xff" * 4096 + whole[8192:]
    with closing(sqlite3.connect(tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE recipes (name)")
    for content, cause in [
        (damaged, "damaged"),
        (whole[:-4096], "damaged"),
        (b"", "empty"),
        (b"name,bed\n" * 100, "no store"),
        ((tmp_path / "other").read_bytes(), "another program"),
    ]:
        (tmp_path / "bad").write_bytes(content)
        assert site.run("restore", tmp_path / "bad") == 2
        assert cause in capsys.readouterr().err
    assert site.run("backup", tmp_path / "bad") == 2
    assert "exists already" in capsys.readouterr().err
    assert site.database.path.read_bytes() == whole
    site.database.path.write_bytes(damaged)
    assert site.run("backup", tmp_path / "new") == 2
    assert not list(tmp_path.glob("new*"))


def test_release_1s_store_is_backed_up_as_it_is_and_restored_on_a_new_machine(tmp_path):
    shutil.copy(FROZEN, tmp_path)
    assert main(["backup", str(tmp_path / "copy"), "--data-dir", str(tmp_path)]) == 0
    assert (tmp_path / FROZEN.name).read_bytes() == FROZEN.read_bytes()
    assert main(["restore", str(tmp_path / "copy"), "--data-dir", str(tmp_path / "new")]) == 0
    assert Logins(Database(tmp_path / "new")).names() == ["nurse"]
    assert [path.name for path in (tmp_path / "new").iterdir()] == [FROZEN.name]
