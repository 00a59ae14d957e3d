"""A station with two wings and logins, and short ways to use its API."""

from bed_station.store import logins
from bed_station.store.logins import Logins, Role
from support.station import Client, Site

PASSWORD = "correct horse battery"
BEDS = {
    "a": {"label": "Room 1", "wing": "east"},
    "b": {"label": "Room 2", "wing": "east"},
    "c": {"label": "Room 3", "wing": "west"},
}


def locked_site(folder, monkeypatch):
    """Return a served site. Its `client` is signed in as the administrator Ada."""
    monkeypatch.setattr(logins, "SCRYPT_COST", (16, 1, 1))
    site = Site(folder, BEDS, require_login=True)
    site.logins = Logins(site.database)
    site.logins.set_password("Ada", PASSWORD)
    site.serve()
    site.client = signed_in(site, "Ada")
    return site


def signed_in(site, name, role=None, wings=None):
    """Return a client of that login, which is added first if it is given a role."""
    if role:
        site.logins.save(name, password=PASSWORD, role=Role.named(role), wings=wings)
    client = Client(site.url)
    _, _, headers = client.send("POST", "/api/session", {"name": name, "password": PASSWORD})
    client.headers["Cookie"] = headers["Set-Cookie"].partition(";")[0]
    return client


def post(client, path, expect=200, **body):
    status, answer, _ = client.send("POST", f"/api/{path}", {"by": "Bo", **body})
    assert status == expect, answer
    return answer


def admit(client, name, bed):
    """Add a resident, give them a bed, and return their id."""
    resident = post(client, "residents", name=name)["id"]
    post(client, f"beds/{bed}/admit", resident=resident)
    return resident
