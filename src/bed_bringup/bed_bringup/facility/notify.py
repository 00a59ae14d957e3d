"""Reads `notify:` and `heartbeat:`. No error repeats a URL or a piece of one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path

from bed_alerts.delivery.settings import (
    ROUTE_KINDS,
    Heartbeat,
    RelayRoute,
    Route,
    Routes,
    check_url,
)
from bed_bringup.facility.document import Entry
from bed_bringup.facility.model import Bed, Facility
from bed_common.settings import suggest


def read_routes(keys: Mapping[str, Entry], beds: Sequence[Bed], folder: Path) -> Routes:
    routes: list[Route] = []
    used: dict[object, int] = {}
    for entry in keys["notify"].items() if "notify" in keys else ():
        route = _route(entry)
        claims: dict[object, str] = {route.name.casefold(): f"the name {route.name!r}"}
        if isinstance(route, RelayRoute):
            claims[route.address, route.port, route.unit, route.coil] = "this coil"
            _check_one_host(route, beds, entry)
        for claim, what in claims.items():
            if claim in used:
                raise entry.error(f"{what} is already used on line {used[claim]}")
            used[claim] = entry.line
        routes.append(route)
    heartbeat = _heartbeat(keys["heartbeat"]) if "heartbeat" in keys else Heartbeat()
    return Routes(tuple(routes), heartbeat, folder) if routes or heartbeat.url else Routes()


def routing_gaps(facility: Facility) -> list[str]:
    """Return what is allowed but is probably a mistake, each as a sentence."""
    routes, beds = facility.delivery.routes, facility.beds
    wings, ids = {bed.wing.casefold() for bed in beds}, {bed.id for bed in beds}
    gaps = []
    for route in routes:
        unknown = [f"wing {wing!r}" for wing in route.wings if wing.casefold() not in wings]
        unknown += [f"bed {bed!r}" for bed in route.beds if bed not in ids]
        gaps += [f"route {route.name} names the {what}, which the file lacks" for what in unknown]
    unrouted = [bed.id for bed in beds if not any(r.covers(bed.id, bed.wing) for r in routes)]
    if routes and unrouted:
        gaps.append(f"no route covers {', '.join(unrouted)}, so only the page shows their alerts")
    return gaps


def _route(entry: Entry) -> Route:
    named = entry.get("kind")
    if named is None:
        raise entry.error(f"this route needs 'kind:'; choose from {', '.join(ROUTE_KINDS)}")
    if not (kind := ROUTE_KINDS.get(named.text().lower())):
        hint = suggest(named.text(), ROUTE_KINDS)
        raise named.error(f"there is no such kind of route; {hint} (Apprise has phones and e-mail)")
    _check_keys(entry, ["kind", *(each.name for each in fields(kind))])
    route = entry.settings(kind(), besides=["kind"])
    with entry.blaming():
        route.check()
    return route


def _heartbeat(entry: Entry) -> Heartbeat:
    _check_keys(entry, [each.name for each in fields(Heartbeat)])
    heartbeat = entry.settings(Heartbeat())
    with entry.blaming():
        check_url(heartbeat.url.replace("{host}", "host"), ("https", "http"))
    return heartbeat


def _check_keys(entry: Entry, known: Sequence[str]) -> None:
    for name, item in entry.keys().items():
        if name.lower() in known:
            continue
        # Between { and }, a comma ends an unquoted URL, and its rest becomes a key with no value.
        if not re.fullmatch(r"[A-Za-z_]+", name) or item.empty:
            raise item.error("holds something that is not a setting; put each url in quotes")
        raise item.error(f"{name!r} is not a setting here; {suggest(name, known)}")


def _check_one_host(route: RelayRoute, beds: Sequence[Bed], entry: Entry) -> None:
    hosts = sorted({bed.host for bed in beds if route.covers(bed.id, bed.wing)} - {""})
    if len(hosts) > 1:
        raise entry.error(
            f"this relay's beds are on {' and '.join(hosts)}, and a living host would hide a dead "
            "one; give each host a coil of its own, with 'wings:' or 'beds:'"
        )
