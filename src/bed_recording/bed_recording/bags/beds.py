"""The beds in a bag: their raw samples as recordings, and whatever else was recorded of them."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

from bed_common import topics
from bed_common.convert import from_message
from bed_common.errors import InputError
from bed_common.samples import Block
from bed_common.topics import Topic
from bed_recording.bags.batches import Batch
from bed_recording.bags.reader import Bag
from bed_recording.recording import Recording

# Blocks span up to this: long enough to be cheap, and no sensor runs a minute ahead of another.
BLOCK_S = 30
# A bed's id becomes a folder's name, so only a ROS name will do.
_BED = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")
_SHOWN_TOPICS = 5


def read_recordings(path: Path | Bag) -> list[Recording]:
    """Return the raw samples of each bed in a bag, in seconds since the Unix epoch."""
    bag = path if isinstance(path, Bag) else Bag(path)
    recordings = []
    for bed in bed_ids(bag):
        raw = recorded(bag, bed, topics.RAW)
        origin_s = _origin_s(bag, bed, raw)
        if origin_s < math.inf:
            recordings.append(
                Recording(
                    sensors=frozenset(cast(type[Block], topic.sample) for topic in raw),
                    blocks=partial(read_blocks, bag, bed, raw),
                    bed=bed,
                    origin_s=origin_s,
                    to_epoch_s=0.0,
                    notes=bag.notes,
                )
            )
    if not recordings:
        names = sorted(name for name, topic in bag.topics.items() if topic.count)
        held = ", ".join(names[:_SHOWN_TOPICS]) + (" and more" if names[_SHOWN_TOPICS:] else "")
        raise InputError(
            f"{bag.path}: the bag holds no samples of a bed, such as /<bed>/pressure; "
            + (f"its topics are {held}" if names else "it is empty")
        )
    return recordings


def choose_bed(bag: Bag, bed: str | None) -> Recording:
    """Return the named bed's recording, or that of the only bed."""
    found = {recording.bed: recording for recording in read_recordings(bag)}
    if not bed and len(found) == 1:
        (bed,) = found
    if not bed or bed not in found:
        problem = f"has no bed {bed}" if bed else "holds several beds"
        raise InputError(
            f"{bag.path}: the bag {problem}; give --bed with one of {', '.join(found)}"
        )
    return found[bed]


def bed_ids(bag: Bag) -> list[str]:
    """Return the ids of the beds of which a bag holds anything."""
    spaces = dict.fromkeys(name.rpartition("/")[0][1:] for name in sorted(bag.topics))
    return [bed for bed in spaces if _BED.fullmatch(bed) and recorded(bag, bed, topics.ALL)]


def recorded(bag: Bag, bed: str, wanted: Iterable[Topic]) -> list[Topic]:
    """Return those of a bed's topics on which the bag has messages of the right type."""
    held = ((topic, bag.topics.get(topic.path(bed))) for topic in wanted)
    return [topic for topic, it in held if it and it.count and it.type_name == topic.type_name]


def read_samples(bag: Bag, bed: str, wanted: Iterable[Topic]) -> Iterator[Any]:
    """Yield the sample in each message on these topics of a bed, as a subscriber got it."""
    kinds = {topic.path(bed): topic.sample for topic in recorded(bag, bed, wanted)}
    for name, _, data in bag.messages(kinds):
        try:
            sample = from_message(kinds[name], bag.decode(name, data))
        except (ValueError, AttributeError) as error:
            _skip(bag, name, error)
        else:
            yield sample


def read_blocks(bag: Bag, bed: str, wanted: Iterable[Topic]) -> Iterator[Block]:
    """Yield the same samples as `read_samples`, joined into blocks of many seconds."""
    batches = {
        topic.path(bed): Batch(bag.topics[topic.path(bed)], cast(type[Block], topic.sample))
        for topic in recorded(bag, bed, wanted)
    }
    # In the order of their first messages, which keeps a jump of the clock in its place.
    filling: list[Batch] = []
    for name, _, data in bag.messages(batches):
        batch = batches[name]
        try:
            row = batch.parse(data)
        except (ValueError, AttributeError) as error:
            _skip(bag, name, error)
            continue
        if not (batch in filling and batch.last_s <= row[0] < batch.first_s + BLOCK_S):
            if batch in filling or (filling and abs(row[0] - filling[0].first_s) >= BLOCK_S):
                for full in filling:
                    yield from full.take()
                filling.clear()
            filling.append(batch)
        batch.add(row)
    for full in filling:
        yield from full.take()


def _origin_s(bag: Bag, bed: str, raw: list[Topic]) -> float:
    """Return the time of the earliest sample, which need not be in the first message."""
    origin_s, seen = math.inf, set()
    for block in read_blocks(bag, bed, raw):
        if type(block) in seen or block.times_s[0] > origin_s + BLOCK_S:
            break
        seen.add(type(block))
        origin_s = min(origin_s, float(block.times_s[0]))
    return origin_s


def _skip(bag: Bag, name: str, error: Exception) -> None:
    if isinstance(error, AttributeError):
        raise InputError(f"{bag.path}: the messages on {name} lack the field {error.name}")
    bag.note(f"Malformed messages on {name} are left out.")
