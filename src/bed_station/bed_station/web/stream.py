"""Sends the ward to every open page: each second, and at once when an alert changes."""

import asyncio
import json
import time
from contextlib import suppress

from aiohttp import WSCloseCode, web

from bed_station.ward import Ward
from bed_station.web.documents import ward_document
from bed_station.web.guard import Guard

PERIOD_S = 1.0
# A host that fails changes all its beds' alerts together. They share one document.
SHORTEST_PERIOD_S = 0.1
# A page that takes nothing for this long has gone, or will connect again.
SEND_TIMEOUT_S = 10.0
SESSION_CHECK_S = 5.0


class Stream:
    """A WebSocket, because browsers slow the timers of a hidden tab but not its messages."""

    def __init__(self, ward: Ward, guard: Guard) -> None:
        self._ward, self._guard = ward, guard
        self._changed = asyncio.Event()
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}
        self._text = ""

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
                self._text = json.dumps(ward_document(self._ward), separators=(",", ":"))
                for fresh in self._pages.values():
                    fresh.set()
            await asyncio.sleep(SHORTEST_PERIOD_S)

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=1024, heartbeat=30.0, timeout=1.0)
        await socket.prepare(request)
        self._pages[socket] = asyncio.Event()
        self.changed()
        sender = asyncio.create_task(self._send(request, socket))
        try:
            async for _ in socket:
                pass
        finally:
            del self._pages[socket]
            sender.cancel()
        return socket

    async def close(self, _: web.Application) -> None:
        pages = list(self._pages)
        await asyncio.gather(*(page.close(code=WSCloseCode.GOING_AWAY) for page in pages))

    async def _send(self, request: web.Request, socket: web.WebSocketResponse) -> None:
        fresh, checked_s = self._pages[socket], time.monotonic()
        try:
            while await fresh.wait():
                fresh.clear()
                async with asyncio.timeout(SEND_TIMEOUT_S):
                    await socket.send_str(self._text)
                if self._guard.logins and time.monotonic() - checked_s > SESSION_CHECK_S:
                    checked_s = time.monotonic()
                    if await self._guard.user(request) is None:
                        break
        except (TimeoutError, ConnectionError, ValueError):
            pass
        await socket.close(code=WSCloseCode.POLICY_VIOLATION)
