"""The nights of one bed that are in memory."""

import copy
import math
from datetime import date

import numpy as np

from bed_common.errors import InputError
from bed_common.nights import LATEST_S, night_of
from bed_common.results import EPOCH_S, Hypnogram, MeanPressure, Monitoring, Presence, SleepDepth
from bed_common.topics import Sample
from bed_station.archive.coverage import Coverage
from bed_station.archive.pauses import Pauses
from bed_station.archive.stamps import StampCheck
from bed_station.care.pressure import Accumulation
from bed_station.night.night import Night, by_epoch, extent_s
from bed_station.store.database import StoreError
from bed_station.store.nights import NightStore

# Tonight, last night and one that is being fetched. A full disk must not fill the memory too.
MOST_OPEN = 3


class BedNights:
    """Adds samples to their nights, and leaves out pauses for privacy and erased spans."""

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
        self._stamps = StampCheck()
        self.pauses = Pauses(changes)
        self._erased = store.erased(bed)
        self.pressure = store.pressure(bed)

    def hear(self, sample: Sample, now_s: float) -> None:
        """Take a live sample. Raise StoreError if its night cannot be loaded now."""
        for believed in self._stamps.believed(sample, now_s):
            if isinstance(believed, MeanPressure):
                self._add_pressure(believed)
                continue
            night = self.add(believed)
            if night is not None and isinstance(believed, Presence):
                self._live = night
                self.coverage.heard(believed.time_s, night.start_s, now_s or math.inf)

    def add(self, sample: Sample) -> Night | None:
        """Return the night in which the sample begins, or raise StoreError as `hear` does."""
        first_s, last_s = extent_s(sample)
        if not 0 <= first_s <= last_s < LATEST_S:
            return None
        night = self._live
        if night is None or not night.start_s <= first_s < night.end_s:
            night = self._night(night_of(first_s, self._timezone))
        nights = [night]
        if night is None or last_s >= night.end_s:
            nights.append(self._night(night_of(last_s, self._timezone)))
        if isinstance(sample, Hypnogram | SleepDepth):
            sample = self._without_withheld(sample)
        elif self._withheld(first_s):
            return night
        for found in filter(None, nights):
            found.add(sample)
            self.unsaved.add(found.name)
        return night

    def erase(self, start_s: float, end_s: float) -> None:
        """Blank a span of the nights in memory, and keep it blank."""
        self._erased.append((start_s, end_s))
        self.coverage.filled(start_s, end_s)
        for night in self.open.values():
            night.copy_from(night.emptied(), start_s, end_s)
        if self.pressure and self.pressure.began_s < end_s and start_s <= self.pressure.time_s:
            self.pressure = None

    def _add_pressure(self, mean: MeanPressure) -> None:
        if self._withheld(mean.time_s) or self._withheld(mean.time_s + mean.span_s):
            return
        if self.pressure is None or not self.pressure.continues(mean):
            self.pressure = Accumulation(mean)
        self.pressure.add(mean)

    @property
    def finished_nights(self) -> int:
        return len(self.open) - (self._live is not None)

    def snapshot(self) -> tuple[list[Night], Coverage, Accumulation | None]:
        """Return what `saved` confirms, for writing without a lock."""
        nights = [self.open[name] for name in self.unsaved]
        return nights, copy.deepcopy(self.coverage), self.pressure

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

    def _withheld(self, time_s: float) -> bool:
        if any(start_s <= time_s < end_s for start_s, end_s in self._erased):
            return True
        for start_s, end_s in reversed(self.pauses.private):
            if time_s >= math.floor(start_s):
                return time_s < end_s
        return False

    def _without_withheld(self, result: Hypnogram | SleepDepth) -> Hypnogram | SleepDepth:
        result = copy.deepcopy(result)
        values = by_epoch(result)
        middles_s = result.time_s + EPOCH_S * (np.arange(len(values)) + 0.5)
        for start_s, end_s in (*self.pauses.private, *self._erased):
            values[(start_s <= middles_s) & (middles_s < end_s)] = 0
        return result
