"""Movement from sensors that see no imprint: accelerometers, strips, a breathing waveform."""

import math
from array import array

import numpy as np

from bed_common.results import Reason
from bed_common.samples import Values
from bed_processing.dsp.arrays import ranked

# A second's range is compared with the upper quartile of this many seconds. Most of them may be
# a breathing pause, and a quarter movement, before the comparison fails.
HISTORY = 120
USUAL_QUANTILE = 0.75
FEWEST = 5
REFRESH_TICKS = 10
# Multiples of the usual range. A sigh, or the gasp after an apnea, stays under MOVING_RATIO.
STILL_RATIO = 1.5
MOVING_RATIO = 4.5
TURN_RATIO = 40.0
_SPAN = math.log(TURN_RATIO / STILL_RATIO)
# Up to this many samples of one channel, Python's own min and max are faster than NumPy's.
_FEW = 32


class Jolts:
    """Compares each second's range with the usual one, channel by channel, in any unit."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, channels = shape, math.prod(shape)
        # Second by second, each with all channels.
        self._ranges = array("d")
        self._count = 0
        self._usual = [0.0] * channels
        self._last: Values | None = None
        # NaN while there is none, for `reason`.
        self.level = math.nan
        self.moving = False

    @property
    def reason(self) -> Reason:
        return Reason.WARMING_UP if self._count < FEWEST else Reason.WEAK_SIGNAL

    def interrupt(self) -> None:
        self._last = None

    def update(self, samples: Values) -> None:
        """Take one second's samples."""
        ranges, usual = self._measure(samples), self._usual
        count = self._count = self._count + 1
        if not sum(ranges) < math.inf:
            pairs = zip(ranges, usual, strict=True)
            self._ranges.extend(size if size < math.inf else before for size, before in pairs)
        else:
            self._ranges.fromlist(ranges)
        if count % REFRESH_TICKS == 0 or FEWEST <= count < 2 * REFRESH_TICKS:
            del self._ranges[: -HISTORY * len(usual)]
            history = ranked(np.array(self._ranges).reshape(-1, len(usual)).T)
            usual = self._usual = history[:, int(USUAL_QUANTILE * history.shape[1])].tolist()
        total, live = 0.0, 0
        for channel, size in enumerate(ranges):
            if usual[channel] > 0 and size < math.inf:
                total, live = total + size / usual[channel], live + 1
        self.level, self.moving = 0.0 if live else math.nan, total > MOVING_RATIO * live
        if total > STILL_RATIO * live:
            self.level = min(1.0, math.log(total / live / STILL_RATIO) / _SPAN)

    def _measure(self, samples: Values) -> list[float]:
        # With the sample before, a signal at 1 Hz has a range too.
        last, self._last = samples if self._last is None else self._last, samples
        if len(self._usual) == 1 and len(samples) <= _FEW:
            values = [last.item(-1), *samples.ravel().tolist()]
            if math.isfinite(sum(values)):
                return [max(values) - min(values)]
        rows = np.concatenate((last[-1:], samples)).reshape(-1, len(self._usual)).T.copy()
        highs, lows = np.fmax.reduce(rows, 1).tolist(), np.fmin.reduce(rows, 1).tolist()
        return [high - low for high, low in zip(highs, lows, strict=True)]
