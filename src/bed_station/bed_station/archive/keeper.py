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
from bed_common.nights import LATEST_S
from bed_common.results import MeanPressure, Monitoring
from bed_common.retention import GRACE_S
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_station.archive.bed_nights import BedNights
from bed_station.archive.coverage import Span
from bed_station.archive.pauses import MOST_PAUSES
from bed_station.archive.spans import Whose, spans_of
from bed_station.care.pressure import Accumulation
from bed_station.night.night import Night
from bed_station.settings import StationSettings
from bed_station.store.database import Database
from bed_station.store.journal import Journal
from bed_station.store.nights import NightStore

ROUND_S = 0.5
# What a crash loses of a night is fetched again from the recorder, so this can spare the disk.
SAVE_S = 600.0
RETRY_S = 5.0
MOST_FAILURES = 2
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
    """`run` is the only writer. Other threads queue samples, and get copies of nights.

    `now_s` is the station's clock, which gives 0 while it has no time.
    """

    def __init__(
        self,
        database: Database,
        journal: Journal,
        settings: StationSettings,
        beds: Iterable[str],
        steady_s: Callable[[], float],
        now_s: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self.store, self.timezone = NightStore(database), settings.timezone
        self.journal, self.now_s = journal, now_s
        self._folder = database.path.parent
        self._keep_days, self._steady_s = settings.keep_days, steady_s
        self._samples: deque[tuple[str, Sample]] = deque(maxlen=MOST_SAMPLES)
        self._history: dict[str, History] = {}
        self._beds: dict[str, BedNights] = {}
        # The first guards the nights in memory, briefly; the second is held for a whole round.
        self._lock, self._working = threading.Lock(), threading.Lock()
        self._closing = threading.Event()
        names, start_s = list(beds), steady_s()
        # Beds take turns, so that the writes are spread out.
        self._save_at_s = {
            bed: start_s + SAVE_S * (at + 1) / len(names) for at, bed in enumerate(names)
        }
        # Beds whose night could not be loaded, and is not asked for again until the next retry.
        self._unloaded: set[str] = set()
        self._retry_at_s = self._prune_at_s = start_s
        self.error, self.disk_low = "", False

    def keep(self, days: int) -> None:
        """Go by another `keep_days`, after a time of grace."""
        self._prune_at_s, self._keep_days = self._steady_s() + GRACE_S, days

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

    def pressure(self, bed: str) -> Accumulation | None:
        with self._lock:
            found = self._beds[bed].pressure if bed in self._beds else None
            return found and found.copy()

    def erase(self, whose: Whose) -> None:
        """Erase spans from memory and from the store, for good. Any thread may call this."""
        with self._working:
            for span in spans_of(whose, 0.0, LATEST_S):
                # A span that is still open must not keep out what the bed measures later.
                if span.end_s == LATEST_S:
                    span = span._replace(end_s=self.now_s() or time.time())
                with self._lock:
                    if span.bed in self._beds:
                        self._beds[span.bed].erase(span.start_s, span.end_s)
                self.store.erase(span, self.timezone)

    def run(self) -> None:
        """Work until `close`, then save everything. This is a thread's target."""
        while not self._closing.wait(ROUND_S):
            self.work()
        self.work(save_all=True)

    def close(self) -> None:
        self._closing.set()

    def work(self, *, save_all: bool = False) -> None:
        """Do one round. No fault ends the keeper: it is reported, and the work is tried again."""
        with self._working:
            try:
                self._take_samples()
                for bed in list(self._history):
                    try:
                        self._take_history(bed, self._history[bed])
                    finally:
                        del self._history[bed]
                    self._take_samples()
                if save_all or self._steady_s() >= self._retry_at_s:
                    self._use_disk(save_all)
            except Exception as error:
                self._failed(error)

    def _failed(self, error: Exception) -> None:
        text = str(error)
        if not isinstance(error, InputError | OSError):
            text = f"{type(error).__name__}: {error}"
            if text != self.error:
                _log.error("cannot keep the nights", exc_info=error)
        self.error, self._retry_at_s = text, self._steady_s() + RETRY_S
        with self._lock:
            for nights in self._beds.values():
                nights.shed()

    def _use_disk(self, save_all: bool) -> None:
        self._unloaded.clear()
        errors = []
        for bed in list(self._save_at_s):
            try:
                self._save(bed, save_all)
            except Exception as error:
                # Damage may touch one bed only. That bed goes last next time, and the round ends
                # early: waiting for a locked store once for every bed would take minutes.
                self._save_at_s[bed] = self._save_at_s.pop(bed)
                errors.append(error)
                if len(errors) >= MOST_FAILURES:
                    break
        if errors:
            raise errors[0]
        self.disk_low = shutil.disk_usage(self._folder).free < LOW_DISK_BYTES
        if self._keep_days and self._steady_s() >= self._prune_at_s:
            self.store.delete_before(time.time() - 86400 * self._keep_days, self.timezone)
            self._prune_at_s = self._steady_s() + PRUNE_S
        self.error = ""

    def _save(self, bed: str, save_all: bool) -> None:
        nights, steady_s, due_s = self._nights(bed), self._steady_s(), self._save_at_s[bed]
        # A night that history is still being fetched for would be loaded again at once.
        settled = nights.finished_nights > (1 if nights.coverage.next_gap() else 0)
        if save_all or settled or steady_s >= due_s:
            if nights.open:
                self.store.save(bed, *nights.snapshot())
            self._save_at_s[bed] = steady_s + SAVE_S - (steady_s - due_s) % SAVE_S
            with self._lock:
                nights.saved()

    def _nights(self, bed: str) -> BedNights:
        if bed not in self._beds:
            changes = self.journal.monitoring(bed, 2 * MOST_PAUSES)
            self._beds[bed] = BedNights(bed, self.store, self.timezone, changes)
            self._save_at_s.setdefault(bed, self._steady_s() + SAVE_S)
        return self._beds[bed]

    def _take_samples(self) -> None:
        now_s = self.now_s()
        for _ in range(len(self._samples)):
            self._take(*self._samples.popleft(), now_s)

    def _take_history(self, bed: str, history: History) -> None:
        for count, sample in enumerate(history.samples, 1):
            if not self._take(bed, sample, None):
                return
            if count % HISTORY_PIECE == 0 and self._closing.wait(HISTORY_REST_S):
                return
        self._nights(bed).coverage.filled(*history.span)

    def _take(self, bed: str, sample: Sample, now_s: float | None) -> bool:
        """Tell whether the store was able to take the sample. `now_s` is None for history."""
        if isinstance(sample, Monitoring):
            # A bed that is not loaded gets its pauses from the journal when it is.
            if bed in self._beds:
                self._beds[bed].pauses.note(sample)
            return True
        wanted = Night.takes(sample) or (now_s is not None and isinstance(sample, MeanPressure))
        if not wanted or (isinstance(sample, Block) and not len(sample)):
            return True
        if bed in self._unloaded or (self.error and bed not in self._beds):
            return False
        try:
            nights = self._nights(bed)
            with self._lock:
                if now_s is None:
                    nights.add(sample)
                else:
                    nights.hear(sample, now_s)
        except InputError as error:
            self._unloaded.add(bed)
            self._failed(error)
            return False
        except (ValueError, ArithmeticError, IndexError) as error:
            _log.warning("%s: left a malformed %s out: %s", bed, type(sample).__name__, error)
        return True
