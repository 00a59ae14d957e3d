"""What the recorder holds for one bed, between hearing a message and writing it."""

import errno
from collections import deque
from collections.abc import Callable
from datetime import date

from bed_recording.bags.storage import Message
from bed_recording.recorder.erasures import Erasures
from bed_recording.recorder.nightly_bags import NightlyBags
from bed_recording.recorder.privacy import Privacy

# What waits in memory while the disk is full or hangs: about four minutes of a bed.
MAX_WAITING = 6000
# A stamp in the first year of the epoch comes from a node that has not heard /clock.
FIRST_YEAR_NS = 365 * 86400 * 10**9
# Stamps of one bed that are further apart do not both tell the time.
AGREEING_NS = 3600 * 10**9
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class RecordedBed:
    def __init__(self, bags: NightlyBags) -> None:
        self.bags = bags
        blanked = bags.folder.parents[1] / "recorder" / f"{bags.folder.name}.json"
        self.privacy = Privacy(bags.folder / "privacy.json", blanked)
        self.erasures = Erasures()
        # False for a bed that has left the facility file, whose bags can still be erased.
        self.listed = True
        # The first is filled by the executor's thread; the second belongs to the writing thread.
        self.heard: deque[Message] = deque(maxlen=MAX_WAITING)
        self.waiting: deque[Message] = deque()
        # What came while nothing told the time, and so the night.
        self.untimed: deque[tuple[Callable[[bytes], None], bytes]] = deque(maxlen=MAX_WAITING)
        self.last_ns = self.heard_count = self.written = self._last_stamp_ns = 0
        self.error: OSError | None = None
        self.first_kept: date | None = None

    def time_by_stamp_ns(self, stamped_ns: int) -> int:
        """Tell the time without a clock, or 0. One wrong stamp must not begin another night."""
        if stamped_ns <= FIRST_YEAR_NS:
            return self.last_ns
        before_ns, self._last_stamp_ns = self._last_stamp_ns, stamped_ns
        agrees = min(abs(stamped_ns - x) for x in (before_ns, self.last_ns)) < AGREEING_NS
        return max(self.last_ns, stamped_ns) if agrees else self.last_ns

    def hear_untimed(self) -> None:
        untimed = list(self.untimed)
        self.untimed.clear()
        for hear, data in untimed:
            hear(data)

    def flush(self, refusal: OSError | None, now_s: float) -> None:
        """Write what was heard, or keep its newest part for another try."""
        self.waiting.extend(self.heard.popleft() for _ in range(len(self.heard)))
        before, failure = len(self.waiting), refusal
        if self.erasures.spans:
            self.waiting = deque(
                (name, time_ns, kept)
                for name, time_ns, data in self.waiting
                if (kept := self.erasures.left_of(self.bags.topics[name], time_ns, data))
            )
        try:
            self.bags.claim()
            if not refusal:
                self.bags.write(self.waiting)
            self.privacy.save(now_s)
        except OSError as error:
            # Making room would not mend this one, so a nearly full disk must not hide it.
            failure = error
        self.error = failure
        self.written += before - len(self.waiting)
        while len(self.waiting) > MAX_WAITING:
            self.waiting.popleft()

    def sync(self) -> None:
        try:
            self.bags.sync()
        except OSError as error:
            self.error = error
            self.bags.close()
