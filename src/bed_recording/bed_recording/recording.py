"""What every reader of users' files returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from bed_common.results import Event, Hypnogram, SleepDepth
from bed_common.samples import Block


@dataclass(kw_only=True)
class Recording:
    """The raw samples of one bed in one file or bag.

    `blocks()` reads them afresh, in bounded memory, with no sensor more than a minute ahead of
    another. `sensors` are the types of those blocks.
    """

    sensors: frozenset[type[Block]]
    blocks: Callable[[], Iterator[Block]]
    # The bed's id in a bag, or whose rows these are in a table of several people; else empty.
    bed: str = ""
    # The sample time that output tables call zero.
    origin_s: float = 0.0
    # What turns a sample time into seconds since the Unix epoch; None where the date is unknown.
    to_epoch_s: float | None = None
    # Stages that someone scored, where the file holds them.
    hypnogram: Hypnogram | None = None
    # For the same epochs, the scorer's depth of NREM sleep, where the file tells it.
    depths: SleepDepth | None = None
    # True where the scorer told only sleep from wake; `hypnogram` then has all sleep as NREM.
    sleep_only: bool = False
    # Apneas and hypopneas that someone scored; None where the file does not score them.
    events: list[Event] | None = None
    # The sample times at which the lights went off and on, where known.
    lights_off_s: float | None = None
    lights_on_s: float | None = None
    # Sentences for the report about what was skipped or assumed. Reading may add to them.
    notes: list[str] = field(default_factory=list)
