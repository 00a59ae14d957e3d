"""Records many beds. Hearing a message only queues it; other threads wait for the disk."""

import errno
import math
import shutil
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path

from bed_common import topics
from bed_common.cdr import stamp_ns
from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.nights import night_of, zone_of
from bed_common.results import Monitoring
from bed_common.retention import GRACE_S, retention_remark
from bed_common.topics import Topic
from bed_recording.bags.mcap_writer import LiveFile, LiveMcap
from bed_recording.bags.schemas import topic_info
from bed_recording.bags.storage import NEVER_NS
from bed_recording.nodes import rosbag2
from bed_recording.recorder.bed import DISK_FULL, RecordedBed
from bed_recording.recorder.history import History, read_history
from bed_recording.recorder.nightly_bags import NightlyBags
from bed_recording.recorder.pacing import Pace
from bed_recording.recorder.upkeep import Upkeep
from bed_recording.settings import RecorderSettings

# A crash loses this plus the time that the disk takes, and may lose 2 s in all.
FLUSH_S = 1.0
SLOW_DISK_S, HUNG_DISK_S = 3.0, 30.0
# Recording stops short of a full disk, so that the station's store and the logs go on.
RESERVE_BYTES, RESERVE_SHARE = 64e6, 0.02
# launch sends SIGTERM 5 s after SIGINT.
LAST_PACKING_S = 3.0
# File systems commit concurrent syncs together.
SYNC_THREADS = 8
# After the clock leaps ahead by a day, no night is deleted for a day: the leap may be a fault.
LEAP_S = 86_400.0


class Recorder:
    """A bag per bed and night under `data_dir/bags`. `now_ns` is 0 while the time is unknown."""

    def __init__(
        self,
        settings: RecorderSettings,
        beds: Iterable[str],
        now_ns: Callable[[], int],
        warn: Callable[[str], None],
    ) -> None:
        try:
            zone_of(settings.timezone)
        except (ValueError, LookupError, OSError):
            raise InputError(
                f"timezone {settings.timezone!r} is not an IANA name such as Europe/Rome"
            ) from None
        create: Callable[[Path], LiveFile] = LiveMcap
        if settings.backend == "rosbag2":
            rosbag2.require()
            create = rosbag2.LiveRosbag2
        self._settings, self._now_ns, self._warn = settings, now_ns, warn
        self._folder = Path(settings.data_dir, "bags").absolute()
        self._upkeep = Upkeep(warn)
        self._create = create
        # Replaced and never changed, so that the writing thread can walk it.
        self._beds: dict[str, RecordedBed] = {}
        for bed in beds:
            self.add(bed)
        self._deleting_from_s = -math.inf
        self._free_bytes, self._full = math.nan, False
        self._flushed = threading.Condition()
        # When the last finished flush began, on the steady clock and on that of the stamps.
        self._flushed_s, self._flushed_ns = time.monotonic(), 0
        self._syncing = ThreadPoolExecutor(SYNC_THREADS, "sync")
        self._reading_pace = Pace()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="write", daemon=True)
        self._thread.start()

    def retune(self, settings: RecorderSettings) -> str:
        """Take a new `keep_days` or `low_space_gb`, and return a remark."""
        if remark := retention_remark(self._settings.keep_days, settings.keep_days):
            self._deleting_from_s = max(self._deleting_from_s, time.monotonic() + GRACE_S)
        self._settings = settings
        return remark

    def add(self, bed: str) -> None:
        """Record a bed from now on."""
        self._state(bed).listed = True

    def remove(self, bed: str) -> None:
        """Close a bed's bag, once what was heard is written."""
        self._beds[bed].listed = False

    def stored_beds(self) -> list[str]:
        """Return the beds that have a folder of bags, recorded now or not."""
        try:
            return sorted(path.name for path in self._folder.iterdir() if path.is_dir())
        except OSError:
            return []

    def erase(self, bed: str, start_s: float, end_s: float) -> tuple[bool, str]:
        """Begin erasing a span, and return whether that is done, and why it failed."""
        return self._state(bed).erasures.ask((start_s, end_s))

    def listener(self, bed: str, topic: Topic) -> Callable[[bytes], None]:
        """Return what takes the messages of one topic, in CDR."""
        state, name, now_ns = self._beds[bed], topic.path(bed), self._now_ns
        private, info = topic not in topics.STATION, state.bags.topics[name]

        def hear(data: bytes) -> None:
            if not (time_ns := now_ns()):
                # The station repeats old messages, and others are stamped before /clock comes.
                time_ns = state.time_by_stamp_ns(stamp_ns(data) if private else 0)
            if not time_ns:
                state.untimed.append((hear, data))
                return
            state.last_ns = time_ns
            if state.untimed:
                state.hear_untimed()
            if private and state.privacy.hides(time_ns / 1e9, data):
                return
            if (kept := state.privacy.left_of(info, time_ns, data)) is not None:
                state.heard_count += 1
                state.heard.append((name, time_ns, kept))

        return hear

    def monitoring(self, bed: str, monitoring: Monitoring) -> None:
        """Take note of a pause or of its end."""
        state = self._beds[bed]
        state.privacy.hear(monitoring, self._time_ns(state) / 1e9 or monitoring.time_s)

    def health(self, bed: str) -> Health:
        state, error = self._beds[bed], self._beds[bed].error
        free_gb, behind_s = self._free_bytes / 1e9, time.monotonic() - self._flushed_s
        low = free_gb < self._settings.low_space_gb
        full = error is not None and error.errno in DISK_FULL
        remedy = f"free some space on {self._folder}, or set keep_days"
        level, summary = Level.OK, "recording"
        if full:
            level, summary = Level.ERROR, f"not recording: the disk is full; {remedy}"
        elif error:
            level, summary = Level.ERROR, f"not recording: {state.bags.folder}: {error.strerror}"
        elif behind_s > SLOW_DISK_S:
            level = Level.ERROR if behind_s > HUNG_DISK_S else Level.WARN
            summary = f"nothing has been saved for {behind_s:.0f} s; check the disk and the load"
        elif low:
            level, summary = Level.WARN, f"the disk has only {free_gb:.2f} GB left; {remedy}"
        elif state.privacy.holds(self._time_ns(state) / 1e9):
            summary = "paused for privacy: signals and results are not recorded"
        values = {
            # The station reports a low disk in place of the summary, which must not hide an error.
            "disk": "full" if full else "low" if low and level < Level.ERROR else "ok",
            "free_gb": f"{free_gb:.2f}",
            "bag": state.bags.path.parent if state.written else "",
            "written": state.written,
            "unwritten": state.heard_count - state.written,
        }
        return Health(level, summary, values)

    def history(self, bed: str, start_s: float, end_s: float) -> History:
        """Read back the start of a span. This takes a while, so call it on a thread of its own."""
        if not start_s <= end_s:
            raise InputError(f"the span from {start_s} s to {end_s} s does not run forward")
        state, asked_s = self._beds[bed], time.monotonic()
        start_ns, end_ns = (round(min(max(s * 1e9, 0), NEVER_NS)) for s in (start_s, end_s))
        end_ns = min(end_ns, self._time_ns(state))
        with self._flushed:
            if not self._flushed.wait_for(
                lambda: self._flushed_s > asked_s or self._flushed_ns > end_ns, HUNG_DISK_S
            ):
                raise InputError("the recorder's disk does not answer")
        # A time in seconds is exact to a quarter of a microsecond; repeating beats omitting.
        start_ns = max(start_ns - 1000, 0)
        return read_history(state.bags.folder, bed, start_ns, end_ns, self._reading_pace)

    def close(self, allowed_s: float = LAST_PACKING_S) -> None:
        """Write all that was heard. What is not packed in time is whole, and is packed later."""
        self._stopping.set()
        self._thread.join(HUNG_DISK_S)
        self._upkeep.finish(allowed_s)
        self._syncing.shutdown(wait=False)
        for state in self._beds.values():
            state.bags.release()

    def _state(self, bed: str) -> RecordedBed:
        if bed not in self._beds:
            described = {topic.path(bed): topic_info(bed, topic) for topic in topics.ALL}
            zone = self._settings.timezone
            state = RecordedBed(
                NightlyBags(self._folder / bed, described, zone, self._create, self._upkeep)
            )
            state.listed = False
            self._beds = self._beds | {bed: state}
        return self._beds[bed]

    def _time_ns(self, state: RecordedBed) -> int:
        return self._now_ns() or state.last_ns

    def _work(self) -> None:
        last = False
        while not last:
            began_s, last = time.monotonic(), self._stopping.is_set()
            now_ns = self._now_ns()
            try:
                self._flush(now_ns)
            except Exception as error:  # Health then says that nothing is being saved.
                self._warn(f"recording failed: {error!r}")
            else:
                with self._flushed:
                    self._flushed_s, self._flushed_ns = began_s, now_ns
                    self._flushed.notify_all()
            self._stopping.wait(began_s + FLUSH_S - time.monotonic())
        list(self._syncing.map(NightlyBags.close, [state.bags for state in self._beds.values()]))

    def _flush(self, now_ns: int) -> None:
        refusal = self._check_disk()
        for state in self._beds.values():
            # Taken first, so that the flush drops what waits of these spans.
            spans = state.erasures.take()
            for start_s, end_s in spans:
                state.privacy.blank(start_s, min(end_s, self._time_ns(state) / 1e9))
            if state.listed or spans or state.heard or state.waiting:
                state.flush(refusal, (now_ns or state.last_ns) / 1e9)
            if spans or not state.listed:
                state.bags.close()
            for span in spans:
                if state.bags.claimed:
                    self._upkeep.erase(state.bags.folder, partial(state.erasures.carry_out, span))
                else:
                    state.erasures.fail(span, f"{state.bags.folder}: {state.error}")
        # All is with the system before the first sync, so a slow disk costs nothing at a kill.
        list(self._syncing.map(RecordedBed.sync, self._beds.values()))
        if self._flushed_ns and now_ns - self._flushed_ns > LEAP_S * 1e9:
            self._deleting_from_s = time.monotonic() + LEAP_S
        if now_ns and self._settings.keep_days and time.monotonic() >= self._deleting_from_s:
            night = night_of(now_ns // 10**9, self._settings.timezone)
            first_kept = night - timedelta(days=self._settings.keep_days)
            for state in self._beds.values():
                if state.bags.claimed and state.first_kept != first_kept:
                    state.first_kept = first_kept
                    self._upkeep.delete_before(state.bags.folder, first_kept)

    def _check_disk(self) -> OSError | None:
        try:
            existing = next(path for path in (self._folder, *self._folder.parents) if path.exists())
            usage = shutil.disk_usage(existing)
        except OSError as error:
            return error
        self._free_bytes = usage.free
        # Some room must come back before recording resumes, or it would stop at once again.
        reserve = min(RESERVE_BYTES, RESERVE_SHARE * usage.total) * (2 if self._full else 1)
        self._full = usage.free < reserve
        return OSError(errno.ENOSPC, "the disk is full") if self._full else None
