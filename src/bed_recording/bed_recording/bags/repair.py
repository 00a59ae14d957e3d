"""Turns a live or torn MCAP file into a packed one with an index."""

from collections.abc import Callable
from pathlib import Path

from bed_common.drafts import draft_of, sync
from bed_common.errors import InputError
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.bags.mcap_writer import PackedMcap
from bed_recording.bags.storage import Contents, NewerFormatError

# A crash tears one chunk, of about a second. More than that is damage, and the original is kept.
TORN_BYTES = 2**16
DAMAGED_SUFFIX = ".damaged"


def pack(
    path: Path, contents: Contents | None = None, pace: Callable[[], None] = lambda: None
) -> None:
    """Replace a file by one with all its whole messages, or remove it if it has none.

    `pace` is called at each message. If it raises, or the disk is full, the file stays as it was.
    """
    source, draft = McapFile(path), draft_of(path)
    try:
        contents = contents or source.contents()
    except NewerFormatError:
        raise
    except InputError:
        contents, source.lost_bytes = Contents(), path.stat().st_size
    draft.unlink(missing_ok=True)
    try:
        if contents.count:
            _copy(source, contents, PackedMcap(draft), pace)
        if source.lost_bytes > TORN_BYTES:
            path.replace(path.with_name(path.name + DAMAGED_SUFFIX))
        if contents.count:
            draft.replace(path)
        else:
            path.unlink(missing_ok=True)
    finally:
        draft.unlink(missing_ok=True)
    sync(path.parent)


def _copy(
    source: McapFile, contents: Contents, target: PackedMcap, pace: Callable[[], None]
) -> None:
    try:
        for topic in contents.topics.values():
            target.add_topic(topic)
        for message in source.messages(contents.topics):
            target.write(*message)
            pace()
        target.close()
    finally:
        target.abandon()
