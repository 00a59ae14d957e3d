"""The JSON API and its guards, over real connections on loopback."""

import socket
import time

import pytest

from bed_common.errors import InputError
from bed_common.settings import SettingError
from bed_station.settings import StationSettings
from bed_station.store import logins
from bed_station.store.logins import Logins
from bed_station.web.guard import Attempts
from support.station import TONIGHT, Client, Site, make_certificate

PASSWORD = "correct horse battery"
LABEL = "<img src=x> 'A'; --"


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path, {"a": {"label": LABEL}, "b": {}}, allowed_hosts=["Station.test"])
    site.play(31)
    site.play(1, each={"b": {"state": "empty"}})
    site.client = site.serve()
    yield site
    site.close()


@pytest.fixture
def locked(tmp_path, monkeypatch):
    monkeypatch.setattr(logins, "SCRYPT_COST", (16, 1, 1))
    tls = make_certificate(tmp_path)
    site = Site(tmp_path, require_login=True, **tls)
    site.logins = Logins(site.database)
    site.logins.set_password("Anna", PASSWORD)
    site.connect = lambda: Client(site.serve() and site.url, tls["tls_certificate"])
    site.client = site.connect()
    yield site
    site.close()


def sign_in(client, name="Anna", password=PASSWORD):
    status, _, headers = client.send("POST", "/api/session", {"name": name, "password": password})
    if status == 200:
        client.headers["Cookie"] = headers["Set-Cookie"].partition(";")[0]
    return status, headers


def test_the_api_gives_beds_trends_nights_and_reports(site):
    first, other = site.client.get("/api/beds")["beds"]
    assert (first["label"], first["heart_rate"]["value"]) == (LABEL, 62)
    assert (other["label"], other["presence"]["value"]) == ("b", "empty")
    assert site.client.get("/api/beds/a")["rules"]["turn_overdue"]["after_s"] == 7200
    assert site.client.get("/api/beds/a/trends?span_s=60")["posture"][:4] == [
        None,
        None,
        "supine",
        "supine",
    ]
    [night] = site.client.get("/api/beds/a/nights")["nights"]
    assert night == site.client.get(f"/api/beds/a/nights/{TONIGHT}")
    assert night["heart_rate"]["median_per_minute"] == 62
    report = site.client.get(f"/api/beds/a/nights/{TONIGHT}/report.html")
    assert "&lt;img src=x&gt;" in report
    assert "<img src=x" not in report


def test_acknowledgements_and_pauses_are_logged_with_their_names(site):
    [alert] = site.client.get("/api/alerts?bed=b")["alerts"]
    site.client.send("POST", f"/api/alerts/{alert['id']}/acknowledge", {"by": LABEL})
    site.client.send("POST", "/api/beds/a/pause", {"by": "Åsa", "duration_s": 60, "note": "care"})
    assert site.client.get("/api/beds/a/pictures")["withheld"] == "paused"
    site.client.send("POST", "/api/beds/a/resume", {"by": "Bo"})
    site.ward.journal.flush()
    assert site.client.get("/api/alerts")["alerts"][0]["acknowledged_by"] == LABEL
    assert site.client.get("/api/alerts?bed=a")["alerts"] == []
    assert site.client.get(f"/api/alerts?before_s={alert['raised_s']}")["alerts"] == []
    pauses = site.client.get("/api/beds/a/pauses")["pauses"]
    assert [(x["by"], x["paused"]) for x in pauses] == [("Bo", False), ("Åsa", True)]


def test_bad_requests_get_a_status_and_a_cause(site):
    for path, body, status, cause in [
        ("/api/beds/c", None, 404, "no bed 'c'"),
        ("/api/beds/a/nights/yesterday", None, 404, "no night"),
        ("/api/beds/a/trends?span_s=inf", None, 400, "span_s"),
        ("/api/alerts?limit=many", None, 400, "limit"),
        ("/api/nothing", None, 404, "not found"),
        ("/api/alerts/0/acknowledge", {"by": "Anna"}, 404, "no open alert"),
        ("/api/beds/a/pause", {"by": " "}, 400, "name"),
        ("/api/beds/a/pause", {"by": "A\0\ud800"}, 400, "control"),
        ("/api/beds/a/pause", {"by": "Anna", "minutes": 5}, 400, "duration_s"),
        ("/api/beds/a/pause", b"[" * 9000, 400, "JSON object"),
        ("/api/beds/a/pause", b"\xff", 400, "JSON object"),
        ("/api/beds/a/pause", {"by": "A" * 20000}, 413, "too large"),
    ]:
        found, answer, _ = site.client.send("GET" if body is None else "POST", path, body)
        assert found == status, path
        assert cause in answer["error"]
    assert not site.shown()["paused"]


def test_only_the_stations_own_names_are_answered(site):
    def status(host):
        return site.client.send("GET", "/api/beds", Host=host)[0]

    assert {status(host) for host in ("localhost:1", "127.0.0.1", "station.TEST:8080")} == {200}
    foreign = ("other.test", "localhost.other.test", "other.test@localhost", "127.0.0.2", "", "[")
    assert {status(host) for host in foreign} == {403}


def test_requests_from_other_sites_read_and_change_nothing(site):
    pause = "POST", "/api/beds/a/pause", {"by": "Anna"}
    for headers in (
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "document"},
    ):
        for request in (pause, ("GET", "/api/beds"), ("GET", "/api/stream")):
            assert site.client.send(*request, **headers)[0] == 403
    assert site.client.send(*pause, Content_Type="text/plain")[0] == 415
    assert not site.shown()["paused"]
    assert site.client.send(*pause, Origin=site.url.rstrip("/"))[0] == 200
    status, _, headers = site.client.send(
        "GET", "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document"
    )
    assert status == 200
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_nothing_is_served_without_a_login_and_actions_bear_its_name(locked):
    client = locked.client
    for path in ("/api/beds", "/api/stream", f"/api/beds/a/nights/{TONIGHT}/report.html"):
        assert client.send("GET", path, Cookie="smartbed_session=guess")[0] == 401
    assert client.send("GET", "/")[2]["Location"] == "/login"
    status, headers = sign_in(client, "anna")
    assert status == 200
    assert {"Secure", "HttpOnly"} <= set(headers["Set-Cookie"].split("; "))
    assert client.send("POST", "/api/beds/a/pause", {"by": "Bo"})[1]["pause"]["by"] == "Anna"
    stored = locked.database.path.read_bytes()
    assert PASSWORD.encode() not in stored
    assert client.headers["Cookie"].partition("=")[2].encode() not in stored


def test_a_session_outlives_a_restart_but_not_signing_out_or_a_new_password(locked):
    sign_in(locked.client)
    locked.close()
    client = locked.connect()
    client.headers = locked.client.headers
    for end in (
        lambda: client.send("DELETE", "/api/session"),
        lambda: locked.logins.set_password("ANNA", PASSWORD),
        lambda: locked.logins.remove("Anna"),
    ):
        assert client.send("GET", "/api/beds")[0] == 200
        end()
        assert client.send("GET", "/api/beds")[0] == 401
        sign_in(client)


def test_a_session_ends_when_idle_and_not_while_in_use(locked):
    start_s = time.time()
    token = locked.logins.sign_in("Anna", PASSWORD, start_s)
    names = [locked.logins.signed_in(token, start_s + 3600 * hours) for hours in (11, 22, 35)]
    assert names == ["Anna", "Anna", None]


def test_guessing_is_cut_off_even_for_the_right_password(locked):
    assert [sign_in(locked.client, password="wrong")[0] for _ in range(5)] == [401] * 5
    status, headers = sign_in(locked.client, "ANNA")
    assert (status, int(headers["Retry-After"]) > 0) == (429, True)


def test_the_limit_on_guesses_also_counts_by_address_and_lifts_in_time():
    now_s = [0.0]
    attempts = Attempts(lambda: now_s[0])
    assert [attempts.begin(f"name {x}", "127.0.0.1") for x in range(21)] == [0] * 20 + [300]
    assert attempts.begin("Anna", "127.0.0.2") == 0
    now_s[0] = 301
    assert attempts.begin("Anna", "127.0.0.1") == 0


def test_an_address_beyond_loopback_requires_tls_and_a_login(tmp_path):
    with pytest.raises(SettingError, match="requires tls_certificate"):
        StationSettings(address="0.0.0.0")
    # It is refused before anything listens.
    with pytest.raises(InputError, match="smartbed user add"):
        Site(tmp_path, address="0.0.0.0", **make_certificate(tmp_path)).serve()


def test_a_busy_port_and_wrong_tls_files_are_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        Site(tmp_path, port=taken.getsockname()[1]).serve()
    certificate = make_certificate(tmp_path)["tls_certificate"]
    for key, cause in ((certificate, "unencrypted key"), (str(tmp_path / "absent"), "cannot read")):
        with pytest.raises(InputError, match=cause):
            Site(tmp_path, tls_certificate=certificate, tls_key=key).serve()
