"""Follows the rhythm of breathing from batch to batch, and refuses those of hearts and machines."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from bed_common.results import HeartRate
from bed_common.samples import GivenBreathing, Pressure
from bed_processing.breathing.auto.fusion import Fusion
from bed_processing.breathing.auto.machines import (
    is_exact,
    is_staircase,
    is_steady,
    may_be_hum,
)
from bed_processing.breathing.auto.rhythm import (
    FAST_HZ,
    JUMP,
    LIKELY,
    SPANS,
    SURE,
    Rhythm,
    find_breathing,
    held_to,
)
from bed_processing.dsp.arrays import Floats

# A sure rhythm lets a merely likely one count for this long.
_HOLD_S = 60.0
# On a bed sensor a fast rhythm may be two pulses a breath, which seldom stay alike for this long.
_FAST_AFTER_S = 45.0
# A rate this near the heart's is taken for the heart's.
_HEART_TOLERANCE = 0.06
# A rhythm that strays is a person's, and stays so for this long even if deep sleep makes it steady.
_ALIVE_S = 60.0
# A heart beat shows that someone lives for this long.
_HEART_FRESH_S = 15.0


class Witnesses(NamedTuple):
    """What else says that a person is there: a mat under the body, or recent heart rates."""

    mat: bool = False
    hearts: Sequence[HeartRate] = ()

    def is_heart(self, per_minute: float) -> bool:
        return any(abs(per_minute / it.per_minute - 1) < _HEART_TOLERANCE for it in self.hearts)

    @property
    def heart_s(self) -> float:
        """Return when the heart was last seen to beat."""
        return self.hearts[-1].time_s if self.hearts else -math.inf


class Tracker:
    """Holds the rhythm of one segment. `rhythm.evidence` is 0 unless it may be a person's."""

    def __init__(self, start_s: float, before: "Tracker | None") -> None:
        self.rhythm = Rhythm()
        # Whether breaths may be counted by the rhythm.
        self.trusted = False
        self.sure_s, self._sure_hz = -math.inf, math.nan
        self._slow_s = start_s
        self._alive_s = -math.inf
        self.usual_hz: float = before.usual_hz if before else self.rhythm.hz
        self._on_mat = False
        self._recent_hz: deque[float] = deque(maxlen=36)

    def adopt(self) -> None:
        """Take the present rhythm as the usual one."""
        self._recent_hz.clear()
        self._recent_hz.extend([self.rhythm.hz] * 2)
        self.usual_hz = self.rhythm.hz

    def update(
        self, now_s: float, steps: Floats, fusion: Fusion, witnesses: Witnesses, *, stopped: bool
    ) -> None:
        """Search the wave up to `now_s`. `stopped` says that the breaths have ceased."""
        found = find_breathing(steps, fusion.top_hz, self.usual_hz)
        if witnesses.is_heart(60 * found.hz):
            found = find_breathing(steps, round(0.7 * found.hz, 1), self.usual_hz)
        if now_s - self.sure_s <= _HOLD_S:
            found = held_to(found, self._sure_hz)
        self.rhythm, self.trusted = found, False
        if found.evidence < LIKELY or self._is_machine(now_s, steps, fusion, witnesses, stopped):
            self.rhythm = Rhythm(found.hz)
            return
        if found.evidence >= SURE:
            self.sure_s, self._sure_hz = now_s, found.hz
        if found.hz <= FAST_HZ / JUMP:
            self._slow_s = now_s
        held = now_s - self.sure_s <= _HOLD_S
        if found.hz > FAST_HZ:
            self.trusted = found.evidence >= SURE and now_s - self._slow_s >= _FAST_AFTER_S
        else:
            self.trusted = held or now_s - witnesses.heart_s < _HEART_FRESH_S
        if held and not stopped:
            self._recent_hz.append(found.hz)
            self.usual_hz = sorted(self._recent_hz)[len(self._recent_hz) // 2]

    def _is_machine(
        self, now_s: float, steps: Floats, fusion: Fusion, witnesses: Witnesses, stopped: bool
    ) -> bool:
        """Tell a pump or hum by its constant tone, unless something vouches for a person.

        A ventilator is as constant, so the test is waived for a given waveform and, unless the
        breaths have stopped, beside a heart beat or under a body on the mat.
        """
        leader, rhythm = fusion.leader, self.rhythm
        if leader is None or is_staircase(steps, rhythm):
            return True
        if rhythm.amplitude < abs(fusion.factor) * leader.artefact_size(rhythm.hz):
            return True
        if not stopped and now_s - witnesses.heart_s < _HEART_FRESH_S:
            return False
        self._on_mat |= isinstance(leader.block, Pressure) and witnesses.mat
        expected = isinstance(leader.block, GivenBreathing) or (self._on_mat and not stopped)
        if expected and not may_be_hum(rhythm, leader.rate_hz):
            return False
        if is_exact(steps, rhythm.hz):
            self._alive_s = -math.inf
            return True
        if not stopped and now_s - self._alive_s < _ALIVE_S:
            return False
        steady = all(is_steady(steps[-span:], rhythm.hz, leader.top_hz) for span in SPANS[1::2])
        if not steady:
            self._alive_s = now_s
        return steady
