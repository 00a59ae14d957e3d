"""Signs of life in a small imprint: a sitting person breathes and sways, and a bag does not."""

import statistics
from collections import deque

import numpy as np

from bed_common.samples import Values
from bed_processing.presence.imprint import CONTACT_SHARE, Imprint

# Seconds looked at: about two breaths. Their median ignores the moment of putting a bag down.
WINDOW = 9
FEWEST = 5
# Neighbouring cells of noise change independently, which scores 0 with a deviation of 1.
ALIVE_SCORE = 2.0
# Chance reaches that in some nights, so what has lain dead and unmoved must show far more.
REVIVED_SCORE = 3.0
# Nobody sits for this many seconds without a trace of movement.
LONG_DEAD = 120


class Sway:
    """Looks for changes that neighbouring loaded cells share, from one frame a second."""

    def __init__(self) -> None:
        self._frames: deque[Values] = deque(maxlen=3)
        self._scores: deque[float] = deque(maxlen=WINDOW)
        self._dead = 0

    @property
    def long_dead(self) -> bool:
        return self._dead > LONG_DEAD

    def reset(self) -> None:
        self._frames.clear()
        self._scores.clear()
        self._dead = 0

    def stir(self) -> None:
        """Note a movement, after which the imprint may be someone else's."""
        self._dead = 0

    def update(self, frame: Values, imprint: Imprint) -> bool | None:
        """Take the next second's frame; None until there are enough."""
        self._frames.append(frame)
        if len(self._frames) == 3:
            first, second, third = self._frames
            # The second difference takes out creep.
            self._scores.append(_shared_change(first - 2 * second + third, imprint))
        if len(self._scores) < FEWEST:
            return None
        least = REVIVED_SCORE if self._dead > WINDOW else ALIVE_SCORE
        alive = statistics.median(self._scores) > least * (WINDOW / len(self._scores)) ** 0.5
        self._dead = 0 if alive else self._dead + 1
        return alive


def _shared_change(change: Values, imprint: Imprint) -> float:
    loaded = imprint.image > CONTACT_SHARE * imprint.level
    if loaded.all():
        return 0.0
    # What the bare cells do as well is the supply or the temperature.
    change = np.where(loaded, change - change[~loaded].mean(), 0)
    products = np.concatenate(
        [(change[1:] * change[:-1]).ravel(), (change[:, 1:] * change[:, :-1]).ravel()]
    ).astype(np.float64)
    spread = float(np.sqrt(products @ products))
    return float(products.sum()) / spread if spread > 0 else 0.0
