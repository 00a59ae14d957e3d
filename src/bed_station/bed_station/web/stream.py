"""Sends the ward to every open page: each second, and at once when an alert changes."""

import asyncio
import json
from contextlib import suppress

from aiohttp import WSCloseCode, web

from bed_common.errors import InputError
from bed_station.ward import Ward
from bed_station.web.documents import Document, in_wings, ward_document
from bed_station.web.guard import Guard
from bed_station.web.requests import USER_KEY, user_of

PERIOD_S = 1.0
# A host that fails changes all its beds' alerts together. They share one document.
SHORTEST_PERIOD_S = 0.1
# A page that takes nothing for this long has gone, or will connect again.
SEND_TIMEOUT_S = 10.0
SESSION_CHECK_S = 1.0


class Stream:
    """A WebSocket, because browsers slow the timers of a hidden tab but not its messages."""

    def __init__(self, ward: Ward, guard: Guard) -> None:
        self._ward, self._guard = ward, guard
        self._changed = asyncio.Event()
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}
        self._close_codes: dict[web.WebSocketResponse, int] = {}
        self._document: Document = {}
        self._texts: dict[tuple[str, ...] | None, str] = {}

    def changed(self) -> None:
        self._changed.set()

    async def run(self) -> None:
        """Make one document for all pages, again and again."""
        while True:
            # Python 3.11's `wait_for` swallows a cancellation that comes with the result.
            with suppress(TimeoutError):
                async with asyncio.timeout(PERIOD_S - SHORTEST_PERIOD_S):
                    await self._changed.wait()
            self._changed.clear()
            if self._pages:
                self._document, self._texts = ward_document(self._ward), {}
                for fresh in self._pages.values():
                    fresh.set()
            await asyncio.sleep(SHORTEST_PERIOD_S)

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=1024, heartbeat=30.0, timeout=1.0)
        await socket.prepare(request)
        self._pages[socket] = asyncio.Event()
        self.changed()
        tasks = [asyncio.create_task(work(request, socket)) for work in (self._send, self._check)]
        try:
            async for _ in socket:
                pass
        finally:
            del self._pages[socket]
            for task in tasks:
                task.cancel()
            code = self._close_codes.pop(socket, WSCloseCode.OK)
        # aiohttp 3.9 ends the loop above before another task's `close` has sent its code.
        await socket.close(code=code)
        return socket

    async def close(self, _: web.Application) -> None:
        pages = list(self._pages)
        await asyncio.gather(*(self._end(page, WSCloseCode.GOING_AWAY) for page in pages))

    async def _end(self, socket: web.WebSocketResponse, code: int) -> None:
        self._close_codes[socket] = code
        await socket.close(code=code)

    def _text(self, wings: tuple[str, ...] | None) -> str:
        if wings not in self._texts:
            self._texts[wings] = json.dumps(in_wings(self._document, wings), separators=(",", ":"))
        return self._texts[wings]

    async def _send(self, request: web.Request, socket: web.WebSocketResponse) -> None:
        fresh = self._pages[socket]
        with suppress(TimeoutError, ConnectionError):
            while await fresh.wait():
                fresh.clear()
                async with asyncio.timeout(SEND_TIMEOUT_S):
                    await socket.send_str(self._text(user_of(request).wings))
        await self._end(socket, WSCloseCode.TRY_AGAIN_LATER)

    async def _check(self, request: web.Request, socket: web.WebSocketResponse) -> None:
        """Follow the login's wings, and end the stream with its session.

        This is apart from sending, so that a slow store delays no alert.
        """
        while self._guard.logins:
            await asyncio.sleep(SESSION_CHECK_S)
            with suppress(InputError):
                if (user := await self._guard.user(request)) is None:
                    await self._end(socket, WSCloseCode.POLICY_VIOLATION)
                    return
                request[USER_KEY] = user
