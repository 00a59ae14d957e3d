"""Presence and movement from a mat. A still second costs one comparison of frames."""

import math

import numpy as np

from bed_common.mats import Mat
from bed_common.results import Occupancy, Reason
from bed_common.samples import Values
from bed_processing.presence.grid import distance, typical_frame
from bed_processing.presence.mat_occupancy import EMPTY, OCCUPIED, UNDECIDED, Judge, Verdict

# Shares of the load that shift within a second: breathing stays well under the first, and
# turning over reaches the second.
MOVING_SHARE = 0.05
TURN_SHARE = 0.6
# The change between still frames is the mat's noise, but never more than this share of the load.
MAX_NOISE_SHARE = 0.2
# The noise estimate falls at once and rises by this factor a second, so movement hardly lifts it.
NOISE_RISE = 1.02
# Noise varies from one second to the next by less than this factor.
NOISE_MARGIN = 1.3
# A frame is judged again when this share of the load has shifted, and after this many seconds.
REJUDGE_SHARE = 0.1
REJUDGE_TICKS = 60
# With fewer frames a second, one corrupt frame could empty the bed, so the next must agree.
FRAMES_TO_TRUST = 3


class MatWatch:
    """Follows one mat, second by second."""

    def __init__(self, mat: Mat, edge_m: float) -> None:
        self.mat = mat
        self.judge = Judge(mat, edge_m)
        self._previous: Values | None = None
        self._judged: Values | None = None
        self._age = self._unknown = 0
        self._noise = math.inf
        self._scale = self._most_noise = 0.0
        self._found = UNDECIDED
        self.verdict = UNDECIDED
        self.level = math.nan
        self.moving = False

    def interrupt(self) -> None:
        """Note a silence, across which frames cannot be compared."""
        self._previous = self._judged = None
        self._found = UNDECIDED

    def update(self, frames: Values) -> None:
        """Take one second's frames."""
        first = self._previous is None and len(frames) == 1
        previous = frames[0] if self._previous is None else self._previous
        change = distance(frames, previous) / max(1, len(frames) - (self._previous is None))
        self._previous = frames[-1]
        if not first:
            self._noise = min(change, max(self._noise * NOISE_RISE, 0.01 * change))
        noise = NOISE_MARGIN * min(self._noise, self._most_noise)
        still = change <= noise + MOVING_SHARE * self._scale
        was_occupied, scale = self.verdict.state in OCCUPIED, self._scale
        before = self._found
        self._age += 1
        if (
            self._judged is None
            or self.judge.watching
            or self._age >= REJUDGE_TICKS
            or not distance(frames[-1], self._judged) <= noise + REJUDGE_SHARE * self._scale
            or self._faults_changed(frames[-1])
        ):
            self._look(frames, still)
        self.verdict = self._found
        new_empty = self._found.state is EMPTY and before.state is not EMPTY
        if new_empty and len(frames) < FRAMES_TO_TRUST:
            self.verdict = Verdict(Occupancy.UNKNOWN, reason=Reason.WARMING_UP)
        self.level, self.moving = math.nan, False
        if not first and (was_occupied or self.verdict.state in OCCUPIED):
            scale = max(scale, self._scale, 1e-30)
            noise = min(self._noise, MAX_NOISE_SHARE * scale)
            self.level = min(1.0, max(0.0, change - noise) / (TURN_SHARE * scale))
            self.moving = change > NOISE_MARGIN * noise + MOVING_SHARE * scale

    def _faults_changed(self, frame: Values) -> bool:
        return bool(abs(np.count_nonzero(np.isnan(frame)) - self._unknown) > 0.05 * frame.size)

    def _look(self, frames: Values, still: bool) -> None:
        frame, count = typical_frame(frames), len(frames)
        jitter = self._noise / frame.size if math.isfinite(self._noise) else 0.0
        self._found = self.judge.judge(frame, still, jitter)
        # A second with movement in it is looked at again once that is over.
        self._judged, self._age = frame, 0 if still else REJUDGE_TICKS
        self._scale, self._unknown = self.judge.load, int(np.count_nonzero(np.isnan(frame)))
        if self._found.state in OCCUPIED:
            self._most_noise = MAX_NOISE_SHARE * self._scale
        else:
            # Noise that sets two frames of a bare mat apart sets two of its rows apart as much.
            self._most_noise = distance(frame[1:], frame[:-1]) * math.sqrt(count)
