"""Erases a span of time from one bed's bags, and keeps the rest.

A message belongs to the time that it describes, which may be long before it was recorded.
"""

import shutil
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bed_common import topics
from bed_common.cdr import stamp_ns
from bed_common.drafts import draft_of, sync
from bed_common.errors import InputError
from bed_common.nights import night_span_s
from bed_common.results import EPOCH_S
from bed_recording.bags import metadata, schemas
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.bags.mcap_writer import PackedMcap
from bed_recording.bags.repair import DAMAGED_SUFFIX, pack
from bed_recording.bags.storage import Contents, NewerFormatError, TopicInfo

# A hypnogram looks back over a night, and an alert may be acknowledged the next morning.
LATEST_MESSAGE_S = 86400.0
# A live file holds about an hour, so what cannot be read of it ends no later than this.
FILE_S = 3700.0
# A stamp is ahead of the time of recording by no more than the error of a device's clock.
EARLIEST_MESSAGE_S = 60.0
# The messages that describe each epoch from their stamp on, and the field that does.
BY_EPOCH = {topics.HYPNOGRAM.type_name: "stages", topics.SLEEP_DEPTH.type_name: "depths"}


def erase_span(
    folder: Path,
    start_s: float,
    end_s: float,
    pace: Callable[[], None] = lambda: None,
    live: Container[Path] = (),
) -> None:
    """Remove what a bed's bags say about the time from `start_s` to before `end_s`.

    Nothing else may pack or describe the folder's files meanwhile. Files in `live` are being
    written, and are left alone. `pace` is called at each message. After any error each file is
    either as it was or erased, and a second call finishes the work.
    """
    if not start_s < end_s:
        raise InputError(f"a span cannot run from {start_s} to {end_s}")
    span = ErasedSpan(start_s, end_s)
    for night, bag in metadata.nights_in(folder).items():
        # The times that a night's bag can hold in any time zone.
        noon_s = night_span_s(night, "UTC")[0]
        if span.may_be_in(*(night_s := (noon_s - 15 * 3600, noon_s + 36 * 3600))):
            _erase_bag(bag, night_s, span, pace, live)


@dataclass(frozen=True)
class ErasedSpan:
    start_s: float
    end_s: float

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def may_be_in(self, first_s: float, last_s: float) -> bool:
        """Tell whether messages recorded between these times could describe the span."""
        return (
            first_s < self.end_s + LATEST_MESSAGE_S and last_s >= self.start_s - EARLIEST_MESSAGE_S
        )

    def without(self, topic: TopicInfo, time_ns: int, data: bytes) -> bytes | None:
        """Return what stays of a message: the same object if all of it, and None if nothing."""
        stamp_s, recorded_s = stamp_ns(data) / 1e9, time_ns / 1e9
        with suppress(ValueError):
            if topic.type_name in BY_EPOCH:
                return self._without_epochs(topic, stamp_s, data)
            if topic.type_name == topics.ALERTS.type_name:
                return None if self.holds(schemas.decode(topic, data).raised_s) else data
        # A stamp from a wrong clock says nothing of whose the message is.
        wrong = not -EARLIEST_MESSAGE_S < recorded_s - stamp_s < LATEST_MESSAGE_S
        return None if self.holds(stamp_s) or (wrong and self.holds(recorded_s)) else data

    def _without_epochs(self, topic: TopicInfo, stamp_s: float, data: bytes) -> bytes | None:
        message, field = schemas.decode(topic, data), BY_EPOCH[topic.type_name]
        values = getattr(message, field)
        starts_s = stamp_s + EPOCH_S * np.arange(len(values))
        inside = (starts_s < self.end_s) & (starts_s + EPOCH_S > self.start_s)
        if inside.all():
            return None
        if not values[inside].any():
            return data
        blanked = replace(
            message,
            qualities=np.where(inside, 0, message.qualities).astype(np.float32),
            **{field: np.where(inside, 0, values).astype(np.uint8)},
        )
        return bytes(schemas.types_of(topic).serialize_cdr(blanked, topic.type_name))


def _erase_bag(
    bag: Path,
    night_s: tuple[float, float],
    span: ErasedSpan,
    pace: Callable[[], None],
    live: Container[Path],
) -> None:
    _remove_drafts(bag, live)
    for path in metadata.mcap_files(bag):
        if path in live:
            continue
        # Packing sets a damaged file aside, and saves what can be read of it.
        if not McapFile(path).is_finished():
            pack(path, pace=pace)
        if path.exists():
            _erase_file(path, span, pace)
    for path in bag.glob(f"*.mcap{DAMAGED_SUFFIX}"):
        first_s, last_s = night_s
        if (contents := readable_contents(path)).count:
            first_s, last_s = contents.start_ns / 1e9 - FILE_S, contents.end_ns / 1e9 + FILE_S
        if first_s < span.end_s and last_s >= span.start_s:
            path.unlink()
    files = {
        path.name: found
        for path in metadata.mcap_files(bag)
        if (found := readable_contents(path)).count
    }
    if files:
        metadata.write_metadata(bag, files)
    elif not metadata.storage_files(bag):
        (bag / metadata.NAME).unlink(missing_ok=True)
    sync(bag)
    # What someone else put there keeps the folder.
    with suppress(OSError):
        bag.rmdir()


def _remove_drafts(bag: Path, live: Container[Path]) -> None:
    """Remove the half-written copies that a crash leaves."""
    for draft in bag.glob(draft_of(Path(f"{bag.name}_*")).name):
        if draft.is_file():
            draft.unlink()
        elif bag / f"{draft.stem.lstrip('.')}.mcap" not in live:
            shutil.rmtree(draft)


def readable_contents(path: Path) -> Contents:
    """Return what a file holds, which is nothing if it is no MCAP."""
    try:
        return McapFile(path).contents()
    except NewerFormatError:
        raise
    except InputError:
        return Contents()


def _erase_file(path: Path, span: ErasedSpan, pace: Callable[[], None]) -> None:
    source = McapFile(path)
    contents = source.contents()
    first_s, last_s = contents.start_ns / 1e9, contents.end_ns / 1e9
    if not span.may_be_in(first_s, last_s):
        return
    if span.holds(first_s - LATEST_MESSAGE_S) and span.holds(last_s + EARLIEST_MESSAGE_S):
        path.unlink()
        return
    # Reading is much quicker than writing, and most files nearby hold nothing of the span.
    for name, time_ns, data in source.messages(contents.topics):
        pace()
        if span.without(contents.topics[name], time_ns, data) is not data:
            break
    else:
        if not (source.lost_bytes and first_s < span.end_s):
            return
    _rewrite(source, contents, span, pace)


def _rewrite(
    source: McapFile, contents: Contents, span: ErasedSpan, pace: Callable[[], None]
) -> None:
    draft = draft_of(source.path)
    draft.unlink(missing_ok=True)
    target, kept = PackedMcap(draft), False
    try:
        for topic in contents.topics.values():
            target.add_topic(topic)
        for name, time_ns, data in source.messages(contents.topics):
            pace()
            if (rest := span.without(contents.topics[name], time_ns, data)) is not None:
                target.write(name, time_ns, rest)
                kept = True
        target.close()
        if kept:
            draft.replace(source.path)
        else:
            source.path.unlink()
    finally:
        target.abandon()
        draft.unlink(missing_ok=True)
