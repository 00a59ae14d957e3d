"""The routes of the page and the JSON API."""

import asyncio
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from bed_common.errors import InputError
from bed_station.archive import reading
from bed_station.errors import NotFoundError
from bed_station.names import person_name
from bed_station.store.database import StoreError
from bed_station.ward import Ward
from bed_station.web import documents
from bed_station.web.guard import COOKIE, Attempts, Guard, Handler, add_headers, refusal
from bed_station.web.stream import Stream

STATIC = Path(__file__).parent / "static"
LARGEST_BODY_BYTES = 16_384
USUAL_ROWS, MOST_ROWS = 200, 5000
USUAL_TREND_S, LONGEST_TREND_S = 3600, 86400
# The server ends idle sessions. The cookie only has to outlive a restart of the browser.
COOKIE_AGE_S = 365 * 86400
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none';"
    " form-action 'none'; frame-ancestors 'none'"
)


def make_app(ward: Ward, guard: Guard, stream: Stream) -> web.Application:
    app = web.Application(middlewares=[_errors, guard.check], client_max_size=LARGEST_BODY_BYTES)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(stream.close)
    api, session = _Api(ward, guard), _Session(guard)
    app.add_routes(
        [
            web.get("/", _page("index.html")),
            web.get("/login", _page("login.html")),
            web.static("/static", STATIC),
            web.get("/api/session", session.show),
            web.post("/api/session", session.sign_in),
            web.delete("/api/session", session.sign_out),
            web.get("/api/stream", stream.serve),
            web.get("/api/beds", api.beds),
            web.get("/api/beds/{bed}", api.bed),
            web.get("/api/beds/{bed}/pictures", api.pictures),
            web.get("/api/beds/{bed}/trends", api.trends),
            web.get("/api/beds/{bed}/nights", api.nights),
            web.get("/api/beds/{bed}/nights/{date}", api.night),
            web.get("/api/beds/{bed}/nights/{date}/report.html", api.report),
            web.get("/api/beds/{bed}/pauses", api.pauses),
            web.post("/api/beds/{bed}/pause", api.pause),
            web.post("/api/beds/{bed}/resume", api.resume),
            web.get("/api/nights", api.latest_nights),
            web.get("/api/alerts", api.alerts),
            web.post("/api/alerts/{alert}/acknowledge", api.acknowledge),
        ]
    )
    return app


@web.middleware
async def _errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotFoundError as error:
        return refusal(404, str(error))
    except StoreError as error:
        return refusal(503, str(error))
    except InputError as error:
        return refusal(400, str(error))
    except web.HTTPClientError as error:
        return refusal(error.status, error.reason.lower())


def _page(name: str) -> Handler:
    async def serve(_: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / name)

    return serve


async def _body(request: web.Request, *names: str) -> dict[str, Any]:
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object")
    if unknown := body.keys() - names:
        raise InputError(f"{min(unknown)!r} is not a field; choose from {', '.join(names)}")
    return body


def _query_number(request: web.Request, name: str, default: float) -> float:
    try:
        value = float(request.query.get(name, default))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{name} must be a number")
    return value


def _limit(request: web.Request) -> int:
    limit = _query_number(request, "limit", USUAL_ROWS)
    if not 1 <= limit <= MOST_ROWS:
        raise InputError(f"limit must be from 1 to {MOST_ROWS}")
    return int(limit)


class _Api:
    def __init__(self, ward: Ward, guard: Guard) -> None:
        self._ward, self._guard = ward, guard

    async def beds(self, _: web.Request) -> web.Response:
        return web.json_response(documents.ward_document(self._ward))

    async def bed(self, request: web.Request) -> web.Response:
        return web.json_response(documents.bed_document(self._ward, self._bed(request)))

    async def pictures(self, request: web.Request) -> web.Response:
        return web.json_response(documents.pictures_document(self._ward, self._bed(request)))

    async def trends(self, request: web.Request) -> web.Response:
        span_s = _query_number(request, "span_s", USUAL_TREND_S)
        if not 60 <= span_s <= LONGEST_TREND_S:
            raise InputError(f"span_s must be from 60 to {LONGEST_TREND_S}")
        found = await self._read(reading.trends, request, self._ward.now_s(), span_s)
        return web.json_response(found)

    async def nights(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summaries, request, _limit(request))
        return web.json_response({"nights": found})

    async def latest_nights(self, _: web.Request) -> web.Response:
        found = await asyncio.to_thread(reading.latest, self._ward.keeper, self._ward.beds)
        return web.json_response({"nights": found})

    async def night(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summary, request, request.match_info["date"])
        return web.json_response(found)

    async def report(self, request: web.Request) -> web.Response:
        bed = self._ward.bed(self._bed(request))
        title = bed.settings.label or bed.id
        page = await self._read(reading.report, request, request.match_info["date"], title)
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(text=page, content_type="text/html", headers=headers)

    async def pauses(self, request: web.Request) -> web.Response:
        log = self._ward.journal.monitoring
        found = await asyncio.to_thread(log, self._bed(request), _limit(request))
        return web.json_response({"pauses": [documents.pause_document(x) for x in found[::-1]]})

    async def pause(self, request: web.Request) -> web.Response:
        body = await _body(request, "by", "duration_s", "note")
        by = await self._who(request, body)
        self._ward.pause(self._bed(request), body.get("duration_s", 0), by, body.get("note", ""))
        return await self.bed(request)

    async def resume(self, request: web.Request) -> web.Response:
        self._ward.resume(self._bed(request), await self._who(request, await _body(request, "by")))
        return await self.bed(request)

    async def alerts(self, request: web.Request) -> web.Response:
        bed = self._ward.bed(request.query["bed"]).id if "bed" in request.query else None
        since_s = _query_number(request, "since_s", -math.inf)
        before_s = _query_number(request, "before_s", math.inf)
        log = self._ward.journal.alerts
        found = await asyncio.to_thread(log, bed, since_s, before_s, _limit(request))
        return web.json_response({"alerts": [documents.alert_document(entry) for entry in found]})

    async def acknowledge(self, request: web.Request) -> web.Response:
        by = await self._who(request, await _body(request, "by"))
        entry = self._ward.acknowledge(request.match_info["alert"], by)
        return web.json_response(documents.alert_document(entry))

    def _bed(self, request: web.Request) -> str:
        return self._ward.bed(request.match_info["bed"]).id

    async def _read(self, read: Callable[..., Any], request: web.Request, *arguments: Any) -> Any:
        return await asyncio.to_thread(read, self._ward.keeper, self._bed(request), *arguments)

    async def _who(self, request: web.Request, body: dict[str, Any]) -> object:
        # Where there are logins, nobody acts under another name.
        return await self._guard.user(request) or "" if self._guard.logins else body.get("by", "")


class _Session:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._attempts = Attempts()
        # One hash at a time bounds the memory and the CPU that strangers can take.
        self._hashing = asyncio.Lock()

    async def show(self, request: web.Request) -> web.Response:
        required = self._guard.logins is not None
        return web.json_response({"required": required, "name": await self._guard.user(request)})

    async def sign_in(self, request: web.Request) -> web.Response:
        if self._guard.logins is None:
            raise InputError("this station has no logins")
        body = await _body(request, "name", "password")
        name, password = person_name(body.get("name", "")), body.get("password")
        if not isinstance(password, str):
            raise InputError("the password must be text")
        address = request.remote or ""
        if wait_s := self._attempts.begin(name, address):
            response = refusal(429, f"too many attempts; try again in {math.ceil(wait_s / 60)} min")
            response.headers["Retry-After"] = f"{wait_s:.0f}"
            return response
        async with self._hashing:
            token = await asyncio.to_thread(self._guard.logins.sign_in, name, password, time.time())
        if token is None:
            return refusal(401, "wrong name or password")
        self._attempts.succeeded(name, address)
        response = web.json_response({"required": True, "name": name})
        response.set_cookie(
            COOKIE,
            token,
            max_age=COOKIE_AGE_S,
            httponly=True,
            secure=request.secure,
            samesite="Lax",
        )
        return response

    async def sign_out(self, request: web.Request) -> web.Response:
        logins = self._guard.logins
        if logins and await self._guard.user(request):
            await asyncio.to_thread(logins.sign_out, request.cookies[COOKIE])
        response = web.json_response({"required": logins is not None, "name": None})
        response.del_cookie(COOKIE)
        return response
