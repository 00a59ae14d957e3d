"""The recorder's background work: metadata, packing, repair, erasing, and deleting old nights."""

import shutil
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

from bed_common.drafts import draft_of
from bed_recording.bags import metadata
from bed_recording.bags.erasing import erase_span, readable_contents
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.bags.metadata import nights_in
from bed_recording.bags.repair import pack
from bed_recording.bags.storage import Contents
from bed_recording.recorder.pacing import OutOfTimeError, Pace

_Jobs = dict[Path, Callable[[Path], None]]


class Upkeep:
    """A thread that does for each bed's bags what may take long; see `Keeper`.

    A job that fails or is cut short leaves a readable bag, and is found again by the next survey.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._pace = Pace()
        self._changed = threading.Condition()
        self._stopping = False
        # Deleting may free a full disk, and metadata is quick; packing is neither.
        self._urgent: _Jobs = {}
        self._slow: _Jobs = {}
        self._erasures: deque[Callable[[], None]] = deque()
        self._live: set[Path] = set()
        # Counting a file without an index takes a while, so its contents are kept until it has one.
        self._unpacked: dict[Path, Contents] = {}
        self._thread = threading.Thread(target=self._work, name="upkeep", daemon=True)
        self._thread.start()

    def claimed(self, folder: Path) -> None:
        self._post(self._slow, folder, self._survey)

    def writing(self, path: Path, contents: Contents) -> None:
        with self._changed:
            self._live.add(path)
            self._unpacked[path] = contents
            if contents.count:
                self._post(self._urgent, path.parent, self._describe)

    def closed(self, path: Path, contents: Contents | None) -> None:
        with self._changed:
            self._live.discard(path)
            self._unpacked.pop(path, None)
            if contents:
                self._unpacked[path] = contents
            self._post(self._urgent, path.parent, self._describe)
            self._post(self._slow, path, self._pack)

    def delete_before(self, folder: Path, night: date) -> None:
        """Delete a bed's nights before this one."""
        self._post(self._urgent, folder, partial(self._delete, night))

    def erase(self, folder: Path, job: Callable[[Callable[[float, float], None]], None]) -> None:
        """Give `job`, on this thread, the function that erases a span of a bed's bags."""
        with self._changed:
            self._erasures.append(partial(job, partial(self._erase, folder)))
            self._post(self._urgent, folder.parent, self._erase_next)

    def finish(self, allowed_s: float) -> None:
        """Do what is waiting, as far as the time allows, and stop."""
        self._pace.hurry(allowed_s)
        with self._changed:
            self._stopping = True
            self._changed.notify()
        self._thread.join(allowed_s + 1.0)

    def _post(self, jobs: _Jobs, path: Path, job: Callable[[Path], None]) -> None:
        with self._changed:
            jobs[path] = job
            self._changed.notify()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._urgent or self._slow or self._stopping)
                if not (jobs := self._urgent or self._slow):
                    return
                path = next(iter(jobs))
                job = jobs.pop(path)
            try:
                if path.exists():
                    job(path)
                else:
                    self._unpacked.pop(path, None)
            except OutOfTimeError:
                return
            except Exception as error:  # One bad file must not end the upkeep of all the others.
                self._warn(f"{path}: left as it is: {error}")

    def _survey(self, folder: Path) -> None:
        for bag in reversed(nights_in(folder).values()):
            self._pace()
            files, described = metadata.mcap_files(bag), bag / metadata.NAME
            described_ns = described.stat().st_mtime_ns if described.exists() else 0
            if any(path.stat().st_mtime_ns >= described_ns for path in files):
                self._post(self._urgent, bag, self._describe)
            for path in files:
                if not McapFile(path).is_finished():
                    self._post(self._slow, path, self._pack)

    def _pack(self, path: Path) -> None:
        if path in self._live:
            return
        pack(path, self._unpacked.get(path), self._pace)
        with self._changed:
            if path not in self._live:
                self._unpacked.pop(path, None)
        shutil.rmtree(draft_of(path.with_suffix("")), ignore_errors=True)
        self._post(self._urgent, path.parent, self._describe)

    def _describe(self, bag: Path) -> None:
        files = {}
        for path in metadata.mcap_files(bag):
            if (contents := self._unpacked.get(path)) is None:
                contents = readable_contents(path)
                if contents.count and not McapFile(path).is_finished():
                    contents = self._unpacked.setdefault(path, contents)
            if contents.count:
                files[path.name] = contents
        if files:
            metadata.write_metadata(bag, files)

    def _erase_next(self, bags: Path) -> None:
        with self._changed:
            job = self._erasures.popleft()
            if self._erasures:
                self._post(self._urgent, bags, self._erase_next)
        job()

    def _erase(self, folder: Path, start_s: float, end_s: float) -> None:
        try:
            erase_span(folder, start_s, end_s, self._pace, self._live)
        finally:
            with self._changed:
                for path in self._unpacked.keys() - self._live:
                    if folder in path.parents:
                        del self._unpacked[path]

    def _delete(self, first_kept: date, folder: Path) -> None:
        for night, bag in nights_in(folder).items():
            if night < first_kept and not bag.is_symlink():
                for pattern in (f"{night}_*.mcap", f"{night}_*.mcap.damaged", metadata.NAME):
                    for path in bag.glob(pattern):
                        path.unlink()
                        self._unpacked.pop(path, None)
                # What someone else put there, such as a polysomnogram, keeps the folder alive.
                with suppress(OSError):
                    bag.rmdir()
