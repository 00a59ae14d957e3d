"""Brings the page up as soon as it can be. Monitoring does not wait for it."""

import sys
import threading

from bed_common.errors import InputError
from bed_station.errors import PortError
from bed_station.settings import StationSettings
from bed_station.store.database import Database, StoreError
from bed_station.ward import STARTING_WAIT_S, Ward
from bed_station.web.server import Server

RETRY_S = 2.0


class PageKeeper:
    """Raises InputError at once for a mistake that trying again would not mend."""

    def __init__(self, settings: StationSettings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._closing = threading.Event()
        self._server: Server | None = None
        self.trouble = ""
        try:
            with database.transaction(timeout_s=STARTING_WAIT_S):
                pass
        except StoreError:
            # The ward reports this. Reading the logins would keep monitoring waiting.
            return
        self._try((PortError, StoreError))

    def run(self, ward: Ward) -> None:
        """Serve until `close`. This is a thread's target, and ends if the server does."""
        while self._server is None:
            ward.page_trouble = self.trouble
            if self._closing.wait(RETRY_S if self.trouble else 0.0):
                return
            self._try((InputError,))
        ward.page_trouble = ""
        serving = self._server.start(ward)
        print(f"station: {self._server.url}", flush=True)
        while serving.is_alive() and not self._closing.wait(RETRY_S):
            pass
        self._server.close()

    def close(self) -> None:
        self._closing.set()

    def _try(self, passing: tuple[type[InputError], ...]) -> None:
        try:
            self._server = Server(self._settings, self._database)
        except passing as error:
            if str(error) != self.trouble:
                text = (
                    f"smartbed station: {error}. Monitoring goes on, and the page is tried again."
                )
                print(text, file=sys.stderr, flush=True)
            self.trouble = str(error)
