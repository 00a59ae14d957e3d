"""Who may ask what: the Host header, cross-site requests, sessions and the limit on guesses."""

import asyncio
import ipaddress
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable

from aiohttp import web
from yarl import URL

from bed_station.settings import StationSettings
from bed_station.store.logins import Logins

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

# Enough for tired fingers. One address gets more, since a ward shares its tablets.
ATTEMPTS_PER_NAME = 5
ATTEMPTS_PER_ADDRESS = 20
ATTEMPT_WINDOW_S = 300.0
MOST_TRACKED = 10_000

COOKIE = "smartbed_session"
_PAGES = ("/", "/login")
_PUBLIC = ("/login", "/api/session")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, cause: str) -> web.Response:
    return web.json_response({"error": cause}, status=status)


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


class Attempts:
    """Counts attempts to sign in as they begin, so that guesses in parallel gain nothing."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._times: dict[tuple[str, str], deque[float]] = {}

    def begin(self, name: str, address: str) -> float:
        """Count an attempt and return 0, or return how long it has to wait, in s."""
        now_s = self._clock()
        limits = {
            ("name", name.casefold()): ATTEMPTS_PER_NAME,
            ("address", address): ATTEMPTS_PER_ADDRESS,
        }
        self._times = {
            key: times
            for key, times in self._times.items()
            if times and now_s - times[-1] < ATTEMPT_WINDOW_S
        }
        waits_s = [
            self._times[key][0] + ATTEMPT_WINDOW_S - now_s
            for key, limit in limits.items()
            if len(self._times.get(key, ())) >= limit
        ]
        if len(self._times) > MOST_TRACKED:
            waits_s.append(ATTEMPT_WINDOW_S)
        if (wait_s := max(waits_s, default=0.0)) > 0:
            return math.ceil(wait_s)
        for key, limit in limits.items():
            self._times.setdefault(key, deque(maxlen=limit)).append(now_s)
        return 0.0

    def succeeded(self, name: str, address: str) -> None:
        self._times.pop(("name", name.casefold()), None)
        if times := self._times.get(("address", address)):
            times.pop()


class Guard:
    """Every request passes through `check`. `logins` is None where none is required."""

    def __init__(self, settings: StationSettings, logins: Logins | None) -> None:
        self._names = {"localhost", *(name.lower() for name in settings.allowed_hosts)}
        self.logins = logins

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._host_is_ours(request):
            return refusal(403, "the station does not have this name; see allowed_hosts")
        if _is_cross_site(request):
            return refusal(403, "requests from other sites are refused")
        # A form on another site cannot send this type without asking first.
        if request.method == "POST" and request.content_type != "application/json":
            return refusal(415, "send the body as application/json")
        public = request.path in _PUBLIC or request.path.startswith("/static/")
        if self.logins and not public and await self.user(request) is None:
            if request.path.startswith("/api/"):
                return refusal(401, "sign in first")
            raise web.HTTPSeeOther("/login")
        return await handler(request)

    async def user(self, request: web.Request) -> str | None:
        """Return who is signed in."""
        token = request.cookies.get(COOKIE)
        if self.logins is None or token is None:
            return None
        return await asyncio.to_thread(self.logins.signed_in, token, time.time())

    def _host_is_ours(self, request: web.Request) -> bool:
        authority = _authority(f"//{request.headers.get('Host', '')}")
        if authority is None:
            return False
        if authority[0] in self._names:
            return True
        local = request.get_extra_info("sockname")
        try:
            return ipaddress.ip_address(authority[0]) == ipaddress.ip_address(local[0])
        except (ValueError, TypeError):
            return False


def _authority(text: str) -> tuple[str, int | None] | None:
    """Return the host and any port of a URL that holds nothing else."""
    try:
        url = URL(text)
        if not url.host or url.user or url.password or url.path_qs not in ("", "/"):
            return None
        return url.host.lower(), url.explicit_port
    except ValueError:
        return None


def _is_cross_site(request: web.Request) -> bool:
    origin = request.headers.get("Origin")
    if origin is not None and _authority(origin) != _authority(f"//{request.headers['Host']}"):
        return True
    if request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none"):
        return False
    # A link from the intranet may open the page, which holds no data by itself.
    followed_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    return not (followed_link and request.path in _PAGES)
