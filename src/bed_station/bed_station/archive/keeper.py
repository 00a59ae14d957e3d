"""The thread that builds and saves every bed's nights, away from the path of alerts."""

import copy
import logging
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bed_common.errors import InputError
from bed_common.results import Monitoring
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_station.archive.bed_nights import MOST_PAUSES, BedNights
from bed_station.archive.coverage import Span
from bed_station.night.night import Night
from bed_station.settings import StationSettings
from bed_station.store.database import Database
from bed_station.store.journal import Journal
from bed_station.store.nights import NightStore

ROUND_S = 0.5
# What a crash loses of a night is fetched again from the recorder, so this can spare the disk.
SAVE_S = 600.0
RETRY_S = 5.0
PRUNE_S = 3600.0
# About 20 s and 2 min of a hundred beds. What is dropped beyond that becomes a gap.
BEHIND_SAMPLES = 20_000
MOST_SAMPLES = 120_000
# Room for some weeks of a hundred beds' nights.
LOW_DISK_BYTES = 500_000_000
# History is added in pieces, with a rest after each in which live messages have the interpreter.
HISTORY_PIECE = 100
HISTORY_REST_S = 0.005

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class History:
    """A recorder's answer for a span. `samples` is decoded as it is read."""

    span: Span
    samples: Iterable[Sample]


class Keeper:
    """`run` is the only writer. Other threads queue samples, and get copies of nights."""

    def __init__(
        self,
        database: Database,
        journal: Journal,
        settings: StationSettings,
        beds: Iterable[str],
        steady_s: Callable[[], float],
    ) -> None:
        self.store, self.timezone = NightStore(database), settings.timezone
        self._folder, self._journal = database.path.parent, journal
        self._keep_days, self._steady_s = settings.keep_days, steady_s
        self._samples: deque[tuple[str, Sample]] = deque(maxlen=MOST_SAMPLES)
        self._history: dict[str, History] = {}
        self._beds: dict[str, BedNights] = {}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        names, start_s = list(beds), steady_s()
        # Beds take turns, so that the writes are spread out.
        self._save_at_s = {
            bed: start_s + SAVE_S * (at + 1) / len(names) for at, bed in enumerate(names)
        }
        self._retry_at_s = self._prune_at_s = start_s
        self.error, self.disk_low = "", False

    @property
    def behind(self) -> bool:
        return len(self._samples) > BEHIND_SAMPLES

    def add(self, bed: str, sample: Sample) -> None:
        self._samples.append((bed, sample))

    def add_history(self, bed: str, history: History) -> None:
        self._history[bed] = history

    def gaps(self, bed: str) -> list[Span]:
        return list(self._beds[bed].coverage.gaps) if bed in self._beds else []

    def next_gap(self, bed: str) -> Span | None:
        """Return what to ask the bed's recorder for, when there is room for the answer."""
        if self.error or bed in self._history or len(self._history) > 4 or bed not in self._beds:
            return None
        return self._beds[bed].coverage.next_gap()

    def unreadable(self) -> str:
        """Return why some bed's present night is not being kept, if so."""
        return next((x for bed in list(self._beds.values()) for x in bed.unreadable.values()), "")

    def open_names(self, bed: str) -> list[str]:
        with self._lock:
            return list(self._beds[bed].open) if bed in self._beds else []

    def night(self, bed: str, name: str) -> Night | None:
        """Return a night as it is now, from memory or else from the store."""
        with self._lock:
            if bed in self._beds and name in self._beds[bed].open:
                return copy.deepcopy(self._beds[bed].open[name])
        return self.store.load(bed, name)

    def run(self) -> None:
        """Work until `close`, then save everything. This is a thread's target."""
        while not self._closing.wait(ROUND_S):
            self.work()
        self.work(save_all=True)

    def close(self) -> None:
        self._closing.set()

    def work(self, *, save_all: bool = False) -> None:
        """Do one round."""
        self._take_samples()
        for bed in list(self._history):
            self._take_history(bed, self._history[bed])
            del self._history[bed]
            self._take_samples()
        if self._steady_s() < self._retry_at_s and not save_all:
            return
        try:
            self._use_disk(save_all)
        except (InputError, OSError) as error:
            self._failed(error)
        else:
            self.error = ""

    def _failed(self, error: Exception) -> None:
        self.error, self._retry_at_s = str(error), self._steady_s() + RETRY_S
        with self._lock:
            for nights in self._beds.values():
                nights.shed()

    def _use_disk(self, save_all: bool) -> None:
        steady_s = self._steady_s()
        for bed, due_s in self._save_at_s.items():
            nights = self._nights(bed)
            # A night that history is still being fetched for would be loaded again at once.
            settled = nights.finished_nights > (1 if nights.coverage.next_gap() else 0)
            if save_all or settled or steady_s >= due_s:
                if nights.open:
                    self.store.save(bed, *nights.snapshot())
                with self._lock:
                    nights.saved()
                self._save_at_s[bed] = steady_s + SAVE_S - (steady_s - due_s) % SAVE_S
        self.disk_low = shutil.disk_usage(self._folder).free < LOW_DISK_BYTES
        if self._keep_days and steady_s >= self._prune_at_s:
            self.store.delete_before(time.time() - 86400 * self._keep_days, self.timezone)
            self._prune_at_s = steady_s + PRUNE_S

    def _nights(self, bed: str) -> BedNights:
        if bed not in self._beds:
            changes = self._journal.monitoring(bed, 2 * MOST_PAUSES)
            self._beds[bed] = BedNights(bed, self.store, self.timezone, changes)
        return self._beds[bed]

    def _take_samples(self) -> None:
        for _ in range(len(self._samples)):
            self._take(*self._samples.popleft(), live=True)

    def _take_history(self, bed: str, history: History) -> None:
        for count, sample in enumerate(history.samples, 1):
            if not self._take(bed, sample, live=False):
                return
            if count % HISTORY_PIECE == 0 and self._closing.wait(HISTORY_REST_S):
                return
        self._nights(bed).coverage.filled(*history.span)

    def _take(self, bed: str, sample: Sample, *, live: bool) -> bool:
        """Tell whether the store was able to take the sample."""
        if self.error and bed not in self._beds:
            return False
        try:
            nights = self._nights(bed)
            with self._lock:
                if isinstance(sample, Monitoring):
                    nights.note(sample)
                elif Night.takes(sample) and not (isinstance(sample, Block) and not len(sample)):
                    nights.add(sample, live=live)
        except InputError as error:
            self._failed(error)
            return False
        except (ValueError, ArithmeticError, IndexError) as error:
            _log.warning("%s: left a malformed %s out: %s", bed, type(sample).__name__, error)
        return True
