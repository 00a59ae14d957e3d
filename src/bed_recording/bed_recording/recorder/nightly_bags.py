"""One bed's folder of bags, a bag for each night."""

import errno
import fcntl
import os
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol

from bed_common.drafts import sync
from bed_common.nights import night_of, night_span_s
from bed_recording.bags.mcap_writer import LiveFile, Tally
from bed_recording.bags.metadata import file_number
from bed_recording.bags.storage import Contents, Message, TopicInfo

# An hour of appends, which bounds the work of repairing one file.
APPENDS_PER_FILE = 3600
MESSAGES_PER_APPEND = 2000
# Times in a file must not decrease. A smaller step back is levelled; a larger starts a new file.
STEP_BACK_NS = 10**9


class Keeper(Protocol):
    """Hears what happens to a bed's bags, and looks after all but the file being written."""

    def claimed(self, folder: Path) -> None:
        """This process alone now writes in a bed's folder."""

    def writing(self, path: Path, contents: Contents) -> None:
        """A file is being written, and holds this so far."""

    def closed(self, path: Path, contents: Contents | None) -> None:
        """A file is no longer written. After an error its contents are not known."""


class NightlyBags:
    """Files messages under the night of their time. Each run and each hour adds a file."""

    def __init__(
        self,
        folder: Path,
        topics: Mapping[str, TopicInfo],
        timezone: str,
        create: Callable[[Path], LiveFile],
        keeper: Keeper,
    ) -> None:
        self.folder = folder
        self.topics, self._timezone, self._create, self._keeper = topics, timezone, create, keeper
        self._claim: int | None = None
        self._file: LiveFile | None = None
        self.path = folder
        self._tally = Tally()
        self._appends = self._last_ns = 0
        self._night_ns = range(0)
        self._unsynced = False

    def write(self, waiting: deque[Message]) -> None:
        """Write the messages and take them from the queue; at an OSError the rest stay in it."""
        while waiting:
            if not (self._file and self._belongs(waiting[0][1]) and self.path.exists()):
                self._start_file(waiting[0][1])
            run: list[Message] = []
            while waiting and len(run) < MESSAGES_PER_APPEND and self._belongs(waiting[0][1]):
                name, time_ns, data = waiting.popleft()
                self._last_ns = max(self._last_ns, time_ns)
                run.append((name, self._last_ns, data))
            try:
                self._append(run)
            except OSError:
                waiting.extendleft(reversed(run))
                self._end_file(whole=False)
                raise

    def sync(self) -> None:
        if self._file and self._unsynced:
            self._unsynced = False
            self._file.sync()

    def close(self) -> None:
        self._end_file()

    def release(self) -> None:
        """Let another recorder have the folder."""
        if self._claim is not None:
            os.close(self._claim)
            self._claim = None

    @property
    def claimed(self) -> bool:
        return self._claim is not None

    def claim(self) -> None:
        """Take the folder for this process, before anything in it is written or deleted."""
        if self._claim is not None and self.folder.exists():
            return
        self.release()
        self.folder.mkdir(parents=True, exist_ok=True)
        claim = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(claim)
            raise OSError(errno.EBUSY, "another recorder is writing there") from None
        except OSError:
            pass  # Some network file systems have no locks, and recording matters more.
        self._claim = claim
        self._keeper.claimed(self.folder)

    def _belongs(self, time_ns: int) -> bool:
        return (
            time_ns in self._night_ns
            and time_ns > self._last_ns - STEP_BACK_NS
            and self._appends < APPENDS_PER_FILE
        )

    def _start_file(self, time_ns: int) -> None:
        self._end_file()
        night = night_of(time_ns // 10**9, self._timezone)
        bag = self.folder / night.isoformat()
        bag.mkdir(exist_ok=True)
        number = max((file_number(path) + 1 for path in bag.glob("*.mcap*")), default=0)
        self.path = bag / f"{night}_{number}.mcap"
        self._tally = Tally()
        self._keeper.writing(self.path, Contents())
        self._night_ns = range(*(round(s) * 10**9 for s in night_span_s(night, self._timezone)))
        self._appends, self._last_ns = 0, time_ns
        try:
            self._file = self._create(self.path)
        except OSError:
            self._keeper.closed(self.path, None)
            raise
        sync(bag)
        if not number:
            sync(self.folder)

    def _append(self, run: list[Message]) -> None:
        assert self._file
        new = {message[0] for message in run} - self._tally.topics.keys()
        for name in sorted(new):
            self._file.add_topic(self.topics[name])
            self._tally.topics[name] = self.topics[name]
        self._file.append(run)
        self._tally.add(run)
        self._appends += 1
        self._unsynced = True
        # Other readers need each topic in the metadata, but its counts may lag ever more.
        if new or self._appends.bit_count() == 1:
            self._keeper.writing(self.path, self._tally.contents())

    def _end_file(self, whole: bool = True) -> None:
        file, self._file = self._file, None
        if file:
            for step in (file.sync, file.close):
                try:
                    step()
                except OSError:
                    whole = False
            self._keeper.closed(self.path, self._tally.contents() if whole else None)
