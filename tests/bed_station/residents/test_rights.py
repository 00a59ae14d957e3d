"""Roles and wings, on every route and on the stream."""

import asyncio
import json
import random
import re
import sqlite3
from contextlib import closing

import aiohttp
import pytest

from bed_station.web import server, stream
from bed_station.web.routes import make_app
from support.logins import PASSWORD, admit, locked_site, post, signed_in
from support.station import TONIGHT, Client

PUBLIC = {"/login", "/api/session", "/static"}
ADMINISTRATORS = re.compile(
    r"GET .*/(users|audit|erasures|export.zip|fhir)$|DELETE |POST /api/users"
)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The west wing has the resident Wanda, an open alert and a pause."""
    apps = []
    monkeypatch.setattr(server, "make_app", lambda *x: apps.append(make_app(*x)) or apps[0])
    monkeypatch.setattr(stream, "SESSION_CHECK_S", 0.05)
    site = locked_site(tmp_path, monkeypatch)
    site.wanda, site.ida = admit(site.client, "Wanda", "c"), admit(site.client, "Ida", "a")
    site.play(30)
    site.play(2, "empty")
    site.alert = site.shown(2)["alerts"][0]["id"]
    post(site.client, "beds/c/pause", note="west only")
    site.ward.keeper.work(save_all=True)
    west = {"bed": "c", "resident": site.wanda, "alert": site.alert, "date": TONIGHT, "name": "Ada"}
    site.routes = [
        (route.method, route.resource.canonical, route.resource.canonical.format(**west))
        for route in apps[0].router.routes()
        if route.resource.canonical not in PUBLIC and route.method != "HEAD"
    ]
    assert len(site.routes) > 30
    yield site
    site.close()


def ask(client, method, path):
    status, answer, _ = client.send(method, path, {} if method == "POST" else None)
    return status, answer


def test_no_route_answers_without_a_login(site):
    for method, _, path in site.routes:
        assert ask(Client(site.url), method, path)[0] == (303 if path == "/" else 401), path


@pytest.mark.parametrize("role", ["viewer", "nurse"])
def test_each_route_takes_its_role(site, role):
    client = signed_in(site, "Bo", role)
    for method, route, path in site.routes:
        forbidden = ADMINISTRATORS.match(f"{method} {route}") or (role, method) == (
            "viewer",
            "POST",
        )
        assert (ask(client, method, path)[0] == 403) == bool(forbidden), (method, path)


def test_no_route_shows_or_changes_another_wing(site):
    client = signed_in(site, "Bo", "administrator", ["east"])
    before = site.client.get("/api/audit")
    for method, route, path in site.routes:
        status, answer = ask(client, method, path)
        if re.search("{(bed|resident|alert)}", route):
            assert status == 404, (method, path)
        else:
            for secret in ('"c"', "Room 3", "Wanda", site.wanda, site.alert, '"west'):
                assert secret not in json.dumps(answer), path
    assert ask(client, "GET", "/api/alerts?bed=c")[0] == 404
    post(client, "beds/b/admit", 404, resident=site.wanda)
    post(client, "beds/b/assign", 404, resident=site.wanda)
    post(client, "users", 403, name="Bo", wings=None)
    assert site.client.get("/api/audit") == before
    assert [bed["id"] for bed in client.get("/api/beds")["beds"]] == ["a", "b"]
    [alert] = client.get(f"/api/residents/{site.ida}/alerts")["alerts"]
    assert post(client, f"alerts/{alert['id']}/acknowledge")["acknowledged_by"] == "Bo"


def test_no_odd_field_or_query_breaks_a_route(site):
    odd = [
        None,
        True,
        -1,
        0.5,
        1e300,
        10**400,
        "",
        "\ud800",
        "\0",
        [],
        [[]],
        {"hours": 1},
        site.ida,
    ]
    numbers = ["nan", "inf", "-inf", "1e300", "-1e300", "0", "%00", "%FF"]
    choose = random.Random(0).choice
    for method, _, path in site.routes:
        if method == "POST":
            fields = site.client.send(method, path, {"?": 0})[1]["error"].partition(" from ")[2]
            for name in fields.split(", "):
                usual = {"resident": site.wanda, "name": "Ada", "alerts": {}}
                usual = {key: value for key, value in usual.items() if key in fields}
                for value in odd:
                    status = site.client.send(method, path, usual | {name: value})[0]
                    assert status < 500, (path, name, value)
        elif method == "GET" and not path.endswith((".zip", ".html")):
            for name in ("since_s", "before_s", "limit", "span_s", "bed", "nights"):
                query = f"{path}?{name}={choose(numbers)}"
                assert site.client.send(method, query)[0] < 500, query


def test_the_stream_follows_a_logins_wings_and_ends_when_it_is_removed(site):
    client = signed_in(site, "Bo", "viewer", ["east"])

    async def beds(socket):
        return [bed["id"] for bed in (await socket.receive_json())["beds"]]

    async def watch():
        async with (
            asyncio.timeout(60),
            aiohttp.ClientSession(headers=client.headers) as session,
            session.ws_connect(f"{site.url}api/stream") as socket,
        ):
            assert await beds(socket) == ["a", "b"]
            post(site.client, "users", name="Bo", wings=["west"])
            while await beds(socket) != ["c"]:
                pass
            assert site.client.send("DELETE", "/api/users/Bo")[0] == 200
            async for _ in socket:
                pass
            return socket.close_code

    assert asyncio.run(watch()) == 1008


def test_an_administrator_manages_logins_and_cannot_leave_the_site_without_one(site):
    client = site.client
    added = post(client, "users", name="Bo", password=PASSWORD, wings=["west"])
    assert added == {"name": "Bo", "role": "nurse", "wings": ["west"]}
    assert post(client, "users", name="bo", password=PASSWORD) == added
    assert signed_in(site, "bo").get("/api/session") == {"required": True, **added}
    for body, status, cause in [
        ({"name": "Cy"}, 404, "needs a password"),
        ({"name": "Bo", "role": "nurs"}, 400, "did you mean 'nurse'"),
        ({"name": "Bo", "wings": ["wset"]}, 400, "did you mean 'west'"),
        ({"name": "Bo", "wings": []}, 400, "at least one"),
        ({"name": "Ada", "role": "nurse"}, 409, "no administrator"),
    ]:
        assert cause in post(client, "users", status, **body)["error"]
    assert client.send("DELETE", "/api/users/Ada")[0] == 409
    assert [x["role"] for x in client.get("/api/users")["users"]] == ["administrator", "nurse"]
    log = [(x["by"], x["detail"]) for x in client.get("/api/audit")["entries"]]
    assert ("Ada", "Bo: nurse, wing west") in log


def test_a_link_keeps_its_target_at_sign_in_and_never_shows_json(site):
    report = f"/api/beds/a/nights/{TONIGHT}/report.html"
    link = {"Accept": "text/html,*/*", "Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document"}
    status, _, headers = Client(site.url).send("GET", report, **link)
    assert (status, headers["Location"]) == (303, f"/login?next={report}")
    assert site.client.send("GET", report, **link)[0] == 200
    status, page, _ = site.client.send("GET", report.replace(TONIGHT, "%3Ci%3E"), **link)
    assert (status, "no night &#x27;&lt;i&gt;" in page) == (404, True)


def test_a_locked_or_damaged_store_signs_nobody_out_and_stops_no_acknowledgement(site):
    alert = site.shown()["alerts"][0]["id"]
    with closing(sqlite3.connect(site.database.path, timeout=60)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert post(site.client, f"alerts/{alert}/acknowledge")["acknowledged_by"] == "Ada"
    whole = site.database.path.read_bytes()
    site.database.path.write_bytes(b"\xff" * len(whole))
    assert post(site.client, "beds/a/pause")["resident"]["name"] == "Ida"
    assert ask(site.client, "GET", "/api/residents")[0] == 503
    site.database.path.write_bytes(whole)
    assert ask(site.client, "GET", "/api/residents")[0] == 200
