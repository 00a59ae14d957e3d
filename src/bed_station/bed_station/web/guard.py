"""Who may ask what: the Host header, other sites, sessions, roles, wings, and guessing."""

import asyncio
import ipaddress
import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web
from aiohttp.typedefs import Middleware
from yarl import URL

from bed_station.settings import StationSettings
from bed_station.store.logins import Logins, Role, User
from bed_station.ward import Ward
from bed_station.web import access
from bed_station.web.answers import opens_page, refusal
from bed_station.web.requests import ANYONE, USER_KEY, Handler, Route

# Enough for tired fingers. One address gets more, since a ward shares its tablets.
ATTEMPTS_PER_NAME = 5
ATTEMPTS_PER_ADDRESS = 20
ATTEMPT_WINDOW_S = 300.0
MOST_TRACKED = 10_000
# While the store is locked, each open page keeps one busy for a fifth of the time.
SESSION_THREADS = 16

COOKIE = "smartbed_session"
_PAGES = ("/", "/login")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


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
    """Every request passes through `middleware`. `logins` is None where none is required."""

    def __init__(self, settings: StationSettings, logins: Logins | None) -> None:
        self._names = {"localhost", *(name.lower() for name in settings.allowed_hosts)}
        self.logins = logins
        # Threads of its own, so that an acknowledgement waits behind no report and no slow query.
        self._threads = ThreadPoolExecutor(SESSION_THREADS, "sessions")

    def middleware(self, ward: Ward, routes: Iterable[Route]) -> Middleware:
        roles = {(route.method, route.path): route.role for route in routes}
        roles["GET", "/static"] = None

        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            if (refused := self._foreign(request)) is not None:
                return refused
            # Without a resource, the handler answers 404 or 405.
            role: Role | None = Role.VIEWER
            if (resource := request.match_info.route.resource) is not None:
                method = "GET" if request.method == "HEAD" else request.method
                role = roles.get((method, resource.canonical), Role.ADMINISTRATOR)
            if role is None:
                return await handler(request)
            if (user := await self.user(request)) is None:
                return _to_sign_in(request)
            if user.role < role:
                cause = f"this takes the role {role.label}, and yours is {user.role.label}"
                return refusal(request, 403, cause)
            request[USER_KEY] = user
            if "bed" in request.match_info:
                await access.check_bed(ward, user, request.match_info["bed"])
            if "resident" in request.match_info:
                await access.check_resident(ward, user, request.match_info["resident"])
            return await handler(request)

        return check

    async def user(self, request: web.Request) -> User | None:
        """Return who is signed in."""
        if self.logins is None:
            return ANYONE
        if (token := request.cookies.get(COOKIE)) is None:
            return None
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, self.logins.user, token, time.time())

    def _foreign(self, request: web.Request) -> web.Response | None:
        if not self._host_is_ours(request):
            return refusal(request, 403, "the station does not have this name; see allowed_hosts")
        if _is_cross_site(request):
            return refusal(request, 403, "requests from other sites are refused")
        # A form on another site cannot send this type without asking first.
        if request.method == "POST" and request.content_type != "application/json":
            return refusal(request, 415, "send the body as application/json")
        return None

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


def _to_sign_in(request: web.Request) -> web.Response:
    if request.path.startswith("/api/") and not opens_page(request):
        return refusal(request, 401, "sign in first")
    target = {} if request.path_qs == "/" else {"next": request.raw_path}
    raise web.HTTPSeeOther(URL("/login").with_query(target))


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
    # A link from the intranet or an e-mail may open a page, which that site cannot read.
    followed_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    return not (followed_link and (request.path in _PAGES or request.path.endswith("/report.html")))
