"""What a staging method is to the stage, and the rules that hold for every method."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Depth, Occupancy, Sleep
from bed_common.samples import Values
from bed_processing.sleep.epochs import EPOCH_SECONDS, OCCUPANCY

# A `Sleep` value and a quality for each epoch.
Answers = tuple[NDArray[np.uint8], Values]
# The same with hindsight, and the probability that NREM is deep, if the model tells depth.
Revision = tuple[NDArray[np.uint8], Values, Values | None]
# Hindsight reaches this far back: a little over the 4 h within which later epochs still matter.
REVISED_EPOCHS = 500
_STATES = np.arange(Occupancy.EMPTY, Occupancy.ON_EDGE + 1, dtype=np.float32)


class Judge(Protocol):
    """Stages one bed's consecutive epochs."""

    def step(self, seconds: Values) -> Answers:
        """Answer for a new epoch, given `measures.LEAD_EPOCHS`, the epoch before, and it.

        The epoch before comes again because results that were late have filled it since.
        """

    def hindsight(self) -> Revision:
        """Answer anew for the latest epochs, `REVISED_EPOCHS` at most."""


class Model(Protocol):
    @property
    def method(self) -> str: ...

    def judge(self) -> Judge:
        """Return a judge that has seen nothing."""


def depths_of(stages: NDArray[np.uint8], deep_shares: Values) -> NDArray[np.uint8]:
    """Return a `Depth` for each epoch, which is known exactly where the stage is NREM."""
    depths = np.where(deep_shares > 0.5, Depth.DEEP, Depth.LIGHT)
    return np.where(stages == Sleep.NREM, depths, Depth.UNKNOWN).astype(np.uint8)


def occupancy_shares(seconds: Values) -> Values:
    """Return each epoch's shares of seconds that are empty, in bed and on the edge."""
    states = seconds[:, OCCUPANCY].reshape(-1, EPOCH_SECONDS, 1)
    counts = (states == _STATES).sum(axis=1, dtype=np.float32)
    shares: Values = counts / EPOCH_SECONDS
    return shares


def overruled(answers: Answers, shares: Values) -> Answers:
    """Let the mat have the last word: whoever is up, or sits on the edge, is not asleep."""
    stages, qualities = answers
    if not shares[:, ::2].any():
        return answers
    empty, _, edge = shares.T
    out = empty > 0.5
    # A second or two may be the mat's mistake in a turn.
    up = empty + edge >= 0.1
    return (
        np.where(out, Sleep.OUT_OF_BED, np.where(up, Sleep.WAKE, stages)).astype(np.uint8),
        np.where(out, empty, np.where(up, 1.0, qualities)).astype(np.float32),
    )
