"""What a heart method takes and gives."""

from dataclasses import dataclass, field
from typing import Protocol

from bed_common.results import Beats, HeartRate
from bed_common.samples import Values
from bed_processing.dsp.arrays import Mask

ACCELEROMETERS = "accelerometers"
STRIPS = "strips"
# The seconds that a method gets at once, and at most. Longer batches cost less, and leave less
# time to revise a rate before it is sent.
BATCH_S, STEADY_BATCH_S = 8, 10


@dataclass(frozen=True)
class Channel:
    """One axis of an accelerometer or one strip. `sensor` is shared by an accelerometer's axes."""

    source: str
    sensor: int
    rate_hz: float


@dataclass(frozen=True)
class Batch:
    """The samples that follow the last batch, at the method's rate, in shape (channels, n).

    Where a sample is not `valid`, `values` runs straight across the gap. `moving` is true where an
    earlier stage saw movement.
    """

    start_s: float
    channels: tuple[Channel, ...]
    values: Values
    valid: Mask
    moving: Mask


@dataclass
class Findings:
    """Rates at the middles of whole seconds, which replace earlier ones, and new beats."""

    rates: list[HeartRate] = field(default_factory=list)
    beats: Beats | None = None
    # Whether the next batch may be a long one.
    steady: bool = False


class Method(Protocol):
    """Finds the heart in one unbroken run of batches from the same channels."""

    def take(self, batch: Batch, due_s: float, final: bool) -> Findings:
        """Return what is known from `due_s` on. No batch follows a `final` one."""
