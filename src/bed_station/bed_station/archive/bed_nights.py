"""The nights of one bed that are in memory."""

import copy
import math
from dataclasses import replace
from datetime import date

import numpy as np

from bed_common.errors import InputError
from bed_common.nights import night_of
from bed_common.results import EPOCH_S, Hypnogram, Monitoring, Presence
from bed_common.topics import Sample
from bed_station.archive.coverage import Coverage, Span
from bed_station.night.night import Night, extent_s
from bed_station.store.database import StoreError
from bed_station.store.nights import NightStore

# More pauses than a bed has in the span that history is fetched for.
MOST_PAUSES = 200
# Tonight, last night and one that is being fetched. A full disk must not fill the memory too.
MOST_OPEN = 3
# Stamps outside 1970 to 2100 are faults, which the calendar cannot take.
LATEST_S = 4_102_444_800.0


class BedNights:
    """Adds samples to their nights, and leaves out what falls in a pause for privacy."""

    def __init__(
        self, bed: str, store: NightStore, timezone: str, changes: list[Monitoring]
    ) -> None:
        self._bed, self._store, self._timezone = bed, store, timezone
        self.coverage = store.coverage(bed)
        self.open: dict[str, Night] = {}
        self.unsaved: set[str] = set()
        # Why a stored night cannot be read. It is left as it is.
        self.unreadable: dict[str, str] = {}
        self._live: Night | None = None
        self._pauses: list[Span] = []
        for change in changes:
            self.note(change)

    def note(self, change: Monitoring) -> None:
        if self._pauses and self._pauses[-1][1] > change.time_s:
            self._pauses[-1] = self._pauses[-1][0], change.time_s
        if change.paused and "privacy" in change.note.lower():
            self._pauses = [*self._pauses[-MOST_PAUSES:], (change.time_s, change.until_s)]

    def add(self, sample: Sample, *, live: bool) -> None:
        """Raise StoreError if the sample's night cannot be loaded now."""
        first_s, last_s = extent_s(sample)
        if not 0 <= first_s <= last_s < LATEST_S:
            return
        night = self._live
        if night is None or not night.start_s <= first_s < night.end_s:
            night = self._night(night_of(first_s, self._timezone))
        nights = [night]
        if night is None or last_s >= night.end_s:
            nights.append(self._night(night_of(last_s, self._timezone)))
        if live and night is not None and isinstance(sample, Presence):
            self._live = night
            self.coverage.heard(first_s, night.start_s)
        if isinstance(sample, Hypnogram):
            sample = self._without_pauses(sample)
        elif self._paused(first_s):
            return
        for found in filter(None, nights):
            found.add(sample)
            self.unsaved.add(found.name)

    @property
    def finished_nights(self) -> int:
        return len(self.open) - (self._live is not None)

    def snapshot(self) -> tuple[list[Night], Coverage]:
        """Return what `saved` confirms, for writing without a lock."""
        return [self.open[name] for name in self.unsaved], copy.deepcopy(self.coverage)

    def saved(self) -> None:
        self.unsaved.clear()
        self.open = {name: night for name, night in self.open.items() if night is self._live}

    def shed(self) -> None:
        """Drop the nights that there is no room for, to be fetched again from the recorder."""
        for name in [name for name, x in self.open.items() if x is not self._live][:-MOST_OPEN]:
            night = self.open.pop(name)
            self.unsaved.discard(name)
            self.coverage.missed(night.start_s, night.end_s)

    def _night(self, day: date) -> Night | None:
        name = day.isoformat()
        if name not in self.open and name not in self.unreadable:
            try:
                self.open[name] = self._store.load(self._bed, name) or Night.of(day, self._timezone)
            except StoreError:
                raise
            except InputError as error:
                self.unreadable[name] = str(error)
        return self.open.get(name)

    def _paused(self, time_s: float) -> bool:
        for start_s, end_s in reversed(self._pauses):
            if time_s >= math.floor(start_s):
                return time_s < end_s
        return False

    def _without_pauses(self, hypnogram: Hypnogram) -> Hypnogram:
        middles_s = hypnogram.time_s + EPOCH_S * (np.arange(len(hypnogram.stages)) + 0.5)
        stages = hypnogram.stages.copy()
        for start_s, end_s in self._pauses:
            stages[(start_s <= middles_s) & (middles_s < end_s)] = 0
        return replace(hypnogram, stages=stages)
