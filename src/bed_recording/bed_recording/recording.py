"""What every reader of users' files returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bed_common.results import Hypnogram
from bed_common.samples import Block


@dataclass(kw_only=True)
class Recording:
    """The raw samples of one bed in one file or bag.

    `blocks()` reads them afresh, in bounded memory, with no sensor more than a minute ahead of
    another. `sensors` are the types of those blocks.
    """

    sensors: frozenset[type[Block]]
    blocks: Callable[[], Iterator[Block]]
    # The bed's id in a bag; empty for other files.
    bed: str = ""
    # The sample time that output tables call zero.
    origin_s: float = 0.0
    # What turns a sample time into seconds since the Unix epoch; None where the date is unknown.
    to_epoch_s: float | None = None
    # Stages that someone scored, where the file holds them.
    hypnogram: Hypnogram | None = None
    # Sentences for the report about what was skipped or assumed. Reading may add to them.
    notes: list[str] = field(default_factory=list)
