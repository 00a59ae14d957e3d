"""Gives the beds their records from the store, as soon as it can be read."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from typing import TypeVar

from bed_alerts.care import Care
from bed_common.errors import InputError
from bed_station.bed import Bed
from bed_station.store.database import Database
from bed_station.store.journal import Journal
from bed_station.store.residents import cares

T = TypeVar("T")

RETRY_S = 2.0


class Restorer:
    """`waiting` are the beds whose records have not all been read, and `error` says why."""

    def __init__(
        self,
        database: Database,
        journal: Journal,
        beds: Iterable[Bed],
        lock: AbstractContextManager[object],
        now_s: Callable[[], float],
    ) -> None:
        self._database, self._journal, self._lock, self._now_s = database, journal, lock, now_s
        self.waiting, self.error = list(beds), ""
        self._due_s = -math.inf

    def attempt(self, steady_s: float, wait_s: float = 0.0) -> None:
        """Read the store if it is time, waiting at most `wait_s` for another program's lock."""
        if not self.waiting or steady_s < self._due_s:
            return
        self._due_s, self.error = steady_s + RETRY_S, ""
        try:
            with self._database.transaction(timeout_s=wait_s):
                pass
        except InputError as error:
            self.error = str(error)
            return
        found = self._read(partial(cares, self._database))
        self.waiting = [bed for bed in self.waiting if not self._restore(bed, found)]

    def _restore(self, bed: Bed, found: dict[str, Care] | None) -> bool:
        """Use what a damaged store still gives, and tell whether that was all."""
        restored = self._read(partial(self._journal.restore, bed.id))
        pauses = None if restored else self._read(partial(self._journal.monitoring, bed.id, 1))
        whole = restored is not None and found is not None
        with self._lock:
            knew_pause = bed.knows_pause
            if found is not None:
                bed.restore_care(found.get(bed.id, Care()), self._now_s())
            if restored is not None:
                bed.restore(restored, self._now_s())
            elif pauses is not None:
                bed.restore_pause(pauses[-1] if pauses else None, self._now_s())
            if whole or bed.knows_pause != knew_pause:
                bed.announce()
        return whole

    def _read(self, read: Callable[[], T]) -> T | None:
        try:
            return read()
        except InputError as error:
            self.error = str(error)
            return None
