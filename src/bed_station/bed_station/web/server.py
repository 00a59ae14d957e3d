"""The web server, in a thread of its own."""

import asyncio
import errno
import ipaddress
import os
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from aiohttp import web

from bed_common.errors import InputError, refusing
from bed_station.errors import PortError
from bed_station.residents import erasure
from bed_station.residents.admissions import Admissions
from bed_station.settings import StationSettings
from bed_station.store import backup
from bed_station.store.database import Database
from bed_station.store.logins import Logins
from bed_station.ward import Ward
from bed_station.web.guard import Guard
from bed_station.web.routes import make_app
from bed_station.web.stream import Stream

SHUTDOWN_S = 1.0
# The store can change beside the page, and a change on it can be stored but not read back.
FOLLOW_STORE_S = 2.0
# An erasure whose tidying failed, as on a full disk, is tried again this often.
TIDY_S = 600.0


class Server:
    """Takes its port at once, so that a mistake is reported before anything else starts."""

    def __init__(self, settings: StationSettings, database: Database) -> None:
        self._tls = _tls_context(settings) if settings.tls_certificate else None
        logins = Logins(database) if settings.asks_for_login else None
        if logins and not logins.names():
            raise InputError(
                "the station requires a login and has none; add one with"
                f" `smartbed user add NAME --data-dir {database.path.parent}`"
            )
        self._guard = Guard(settings, logins)
        self._socket = _listen(settings)
        self._hold = backup.hold(database)
        self.url = replace(settings, port=self._socket.getsockname()[1]).url
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread: threading.Thread | None = None

    def start(self, ward: Ward) -> threading.Thread:
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._serve(ward),), name="web", daemon=True
        )
        self._thread.start()
        return self._thread

    def close(self) -> None:
        if self._thread is not None and self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
        self._loop.close()
        self._socket.close()
        if self._hold is not None:
            os.close(self._hold)
            self._hold = None

    async def _serve(self, ward: Ward) -> None:
        stream = Stream(ward, self._guard)
        admissions = Admissions(ward)
        app = make_app(ward, self._guard, stream, admissions)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=SHUTDOWN_S)
        await runner.setup()
        ward.on_change = lambda: self._loop.call_soon_threadsafe(stream.changed)
        try:
            await web.SockSite(runner, self._socket, ssl_context=self._tls).start()
            async with asyncio.TaskGroup() as tasks:
                running = [
                    tasks.create_task(stream.run()),
                    tasks.create_task(_every(FOLLOW_STORE_S, admissions.follow_store)),
                    tasks.create_task(_every(TIDY_S, partial(erasure.tidy, ward.database))),
                ]
                await self._stopping.wait()
                for task in running:
                    task.cancel()
        finally:
            with ward.lock:
                ward.on_change = lambda: None
            await runner.cleanup()


async def _every(period_s: float, work: Callable[[], None]) -> None:
    while True:
        # The ward reports the store's trouble.
        with suppress(InputError):
            await asyncio.to_thread(work)
        await asyncio.sleep(period_s)


def _listen(settings: StationSettings) -> socket.socket:
    ipv6 = ipaddress.ip_address(settings.address).version == 6
    try:
        family = socket.AF_INET6 if ipv6 else socket.AF_INET
        return socket.create_server((settings.address, settings.port), family=family)
    except OSError as error:
        causes = {
            errno.EADDRINUSE: "the port is in use; stop the other program or choose another port",
            errno.EADDRNOTAVAIL: "this machine does not have that address",
            errno.EACCES: "only root may use that port; choose one above 1023",
        }
        number = error.errno or 0
        cause = causes.get(number) or os.strerror(number)
        place = f"{settings.address} port {settings.port}"
        raise PortError(f"cannot listen on {place}: {cause}") from None


def _tls_context(settings: StationSettings) -> ssl.SSLContext:
    certificate, key = (Path(x).expanduser() for x in (settings.tls_certificate, settings.tls_key))
    for path in (certificate, key):
        with refusing(f"{path}: cannot read this TLS file:", OSError):
            path.open("rb").close()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without a password, OpenSSL would wait for one at the terminal.
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        cause = "these are not a PEM certificate and its own, unencrypted key"
        raise InputError(f"{certificate} and {key}: {cause}") from None
    return context
