"""What a handler needs: its place in the table of routes, who is asking, and what they sent."""

import math
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from aiohttp import web

from bed_common.errors import InputError
from bed_station.names import person_name
from bed_station.store.logins import Role as Role
from bed_station.store.logins import User
from bed_station.ward import Ward

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

USUAL_ROWS, MOST_ROWS = 200, 5000
# Whoever reaches a station without logins.
ANYONE = User("")
# Newer versions of aiohttp warn of a key that is plain text, and older ones have no other.
USER_KEY: Any = getattr(web, "RequestKey", str)("smartbed_user")


class Route(NamedTuple):
    """`role` is the least that may use it, or None for a route that needs no login.

    The guard refuses a `{bed}` or `{resident}` of the path that is outside the login's wings.
    A handler that gives a list must filter it.
    """

    method: str
    path: str
    handler: Handler
    role: Role | None


def user_of(request: web.Request) -> User:
    return request[USER_KEY]


def visible_beds(request: web.Request, ward: Ward) -> list[str]:
    user = user_of(request)
    return [bed.id for bed in list(ward.beds.values()) if user.sees(bed.settings.wing)]


def who(request: web.Request, sent: dict[str, Any]) -> str:
    """Return the name to log. Where there are logins, nobody acts under another name."""
    return user_of(request).name or person_name(sent.get("by", request.query.get("by", "")))


async def body(request: web.Request, *names: str) -> dict[str, Any]:
    """Return the JSON object that was sent, which may hold only these fields."""
    if request.method != "POST" and not request.body_exists:
        return {}
    try:
        sent = await request.json()
    except (ValueError, LookupError, RecursionError):
        sent = None
    if not isinstance(sent, dict):
        raise InputError("the body must be a JSON object")
    if unknown := sent.keys() - names:
        raise InputError(f"{min(unknown)!r} is not a field; choose from {', '.join(names)}")
    return sent


def flag(sent: dict[str, Any], name: str, *, default: bool) -> bool:
    value = sent.get(name, default)
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false")
    return value


def query_number(request: web.Request, name: str, default: float) -> float:
    try:
        value = float(request.query.get(name, default))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{name} must be a number")
    return value


def query_span(request: web.Request) -> tuple[float, float]:
    return query_number(request, "since_s", -math.inf), query_number(request, "before_s", math.inf)


def query_within(request: web.Request, name: str, usual: int, least: int, most: int) -> float:
    value = query_number(request, name, usual)
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most}")
    return value


def limit(request: web.Request) -> int:
    return int(query_within(request, "limit", USUAL_ROWS, 1, MOST_ROWS))
