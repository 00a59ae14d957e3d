"""Signing in and out."""

import asyncio
import math
import time

from aiohttp import web

from bed_common.errors import InputError
from bed_station.names import person_name
from bed_station.store.logins import User
from bed_station.web.answers import refusal
from bed_station.web.guard import COOKIE, Attempts, Guard
from bed_station.web.requests import Route, body

# The server ends idle sessions. The cookie only has to outlive a restart of the browser.
COOKIE_AGE_S = 365 * 86400


def routes(guard: Guard) -> list[Route]:
    session = _Session(guard)
    return [
        Route("GET", "/api/session", session.show, None),
        Route("POST", "/api/session", session.sign_in, None),
        Route("DELETE", "/api/session", session.sign_out, None),
    ]


class _Session:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._attempts = Attempts()
        # One hash at a time bounds the memory and the CPU that strangers can take.
        self._hashing = asyncio.Lock()

    async def show(self, request: web.Request) -> web.Response:
        return self._answer(await self._guard.user(request))

    async def sign_in(self, request: web.Request) -> web.Response:
        if (logins := self._guard.logins) is None:
            raise InputError("this station has no logins")
        sent = await body(request, "name", "password")
        name, password = person_name(sent.get("name", "")), sent.get("password")
        if not isinstance(password, str):
            raise InputError("the password must be text")
        address = request.remote or ""
        if wait_s := self._attempts.begin(name, address):
            cause = f"too many attempts; try again in {math.ceil(wait_s / 60)} min"
            response = refusal(request, 429, cause)
            response.headers["Retry-After"] = f"{wait_s:.0f}"
            return response
        async with self._hashing:
            token = await asyncio.to_thread(logins.sign_in, name, password, time.time())
        if token is None:
            return refusal(request, 401, "wrong name or password")
        self._attempts.succeeded(name, address)
        response = self._answer(await asyncio.to_thread(logins.user, token, time.time()))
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
        response = self._answer(None if logins else await self._guard.user(request))
        response.del_cookie(COOKIE)
        return response

    def _answer(self, user: User | None) -> web.Response:
        return web.json_response(
            {
                "required": self._guard.logins is not None,
                "name": (user and user.name) or None,
                "role": user and user.role.label,
                "wings": user and user.wings,
            }
        )
