"""What release 1 stored opens, whole."""

import json
import re
import shutil
from pathlib import Path

import pytest

from bed_drivers.virtual.script_file import load_script
from bed_station.store.logins import Logins
from support import stored
from support.station import Site

FILES = Path(__file__).parent / "files"
CONTENTS, API, INTERFACE = (
    json.loads((FILES / f"{name}.json").read_text()) for name in ("contents", "api", "interface")
)


def lost(old, new, path=""):
    """Return the places where `new` lacks something of `old`. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            place
            for key, value in old.items()
            for place in (
                lost(value, new[key], f"{path}/{key}") if key in new else [f"{path}/{key} is gone"]
            )
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = enumerate(zip(old, new, strict=True))
        return [place for index, pair in pairs for place in lost(*pair, f"{path}/{index}")]
    return [] if old == new else [f"{path}: {old!r} became {new!r}"]


def test_a_loss_is_found_at_any_depth_and_an_addition_is_none():
    old = {"a": [{"b": 1}]}
    assert lost(old, {"a": [{"b": 1, "c": 2}], "d": 3}) == []
    assert all(lost(old, new) for new in ({}, {"a": []}, {"a": [{}]}, {"a": [{"b": 2}]}))


@pytest.fixture
def files(tmp_path):
    return shutil.copytree(FILES, tmp_path / "files")


@pytest.mark.parametrize(
    "read",
    [stored.bag, stored.facility, stored.posture_model, stored.sleep_models, stored.serial_frames],
)
def test_a_file_holds_what_it_held(files, read):
    assert lost(CONTENTS[read.__name__], read(files)) == []


def test_the_tables_keep_their_columns_in_place(files, tmp_path):
    assert lost(CONTENTS["tables"], stored.tables(files, tmp_path / "out")) == []


def test_a_script_plays_the_same_night():
    truth = load_script(FILES / "script.yaml").truth([20, 50, 80, 99])
    assert truth.heart_rate[0] == pytest.approx(58, abs=3)
    assert [int(pose) for pose in truth.posture] == [2, 2, 3, 1]


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "unused", {"a": {"label": "Room 1"}, "b": {}, "c": {}})
    site.settings = type(site.settings)(data_dir=str(tmp_path), port=0)
    site.database = type(site.database)(tmp_path)
    shutil.copy(FILES / "station.sqlite", tmp_path)
    site.now_s = API["now_s"]
    site.start()
    yield site
    site.close()


def test_the_store_gives_its_alerts_pauses_and_nights(site):
    client = site.serve()
    for path in ("alerts", "beds/b/pauses", "beds/c/pauses", "beds/a/nights/2026-03-01"):
        assert lost(API["answers"][f"/api/{path}"], client.get(f"/api/{path}"), path) == []
    assert "7 h 30 min" in client.get("/api/beds/a/nights/2026-03-01/report.html")
    a, b, c = client.get("/api/beds")["beds"]
    assert [[alert["kind"] for alert in bed["alerts"]] for bed in (a, b, c)] == [
        ["heart_rate"],
        ["bed_exit"],
        [],
    ]
    assert site.ward.beds["c"].paused


def test_the_login_keeps_its_password(site):
    logins = Logins(site.database)
    assert logins.sign_in("nurse", "frozen with release 1", site.now_s)
    assert logins.sign_in("nurse", "another password", site.now_s) is None


def test_the_api_keeps_every_field(site):
    site.play(10, each={"a": {"heart": 150.0}, "b": {"state": "empty"}})
    client = site.serve()
    for path, old in API["answers"].items():
        faults = lost(stored.shape(old), stored.shape(client.get(path)), path)
        # A field that had no value may have one.
        assert [fault for fault in faults if not re.search(r": (None|\[\]) became", fault)] == []


def test_every_route_answers(site):
    client = site.serve()
    alert = client.get("/api/beds/a")["alerts"][0]["id"]
    for route in INTERFACE["routes"]:
        method, path = route.format(bed="a", date="2026-03-01", alert=alert).split()
        body = {"by": "Night nurse"} if method == "POST" else None
        # This is no WebSocket, and no login.
        refused = route in ("GET /api/stream", "POST /api/session")
        assert client.send(method, path, body)[0] == (400 if refused else 200), route
