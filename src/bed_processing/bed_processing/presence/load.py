"""The static load on strips: whether it has left, and whether it is back. No tare is needed."""

from collections import deque
from enum import Enum, auto

import numpy as np

from bed_common.samples import Values
from bed_processing.presence.recent import Floats

# A new level must hold for this long. The last second of getting up is among them.
HOLD_S = 7
BACK_S = 3
# The levels at which the person has lain are noted this often, and this many are kept.
NOTE_STEP_S = 10
NOTES = 2880
# The lying level is the median of this many notes, which outlasts sitting on the edge.
LYING_NOTES = 30
# Multiples of the rms of breathing. A level or a step above the first is a load, which the
# baseline of piezo film does not reach. A step above the second may be a whole body's.
LOAD_SIZES = 8.0
BODY_SIZES = 20.0
# With less than this share of the load left, it is a dog's or a visitor's at most.
LEFT_SHARE = 0.5
# With this share of what left back, it is a person's, sitting or lying.
BACK_SHARE = 0.35
# A level that wavers by less than this share of breathing holds none.
QUIET_SHARE = 0.1


class Departure(Enum):
    NONE = auto()
    # The level has moved far from all that it has been under the person, and has gone quiet.
    LIKELY = auto()
    # Most of the load has gone.
    SURE = auto()


class StaticLoad:
    def __init__(self) -> None:
        self._levels: deque[Floats] = deque(maxlen=HOLD_S)
        self._notes: deque[Floats] = deque(maxlen=NOTES)
        self._unnoted_s = NOTE_STEP_S
        self._lowest: Floats | None = None
        # Each channel's level under the lying person, and since they left.
        self.lying: Floats | None = None
        self.vacant: Floats | None = None

    def add(self, samples: Values) -> None:
        """Take the next second, in shape (n, channels)."""
        with np.errstate(invalid="ignore"):
            level = samples.sum(axis=0, dtype=np.float64) / len(samples)
        if not (known := np.isfinite(level)).all():
            # A strip that fails keeps its level, and one that never worked bears no load.
            same = bool(self._levels) and self._levels[-1].shape == level.shape
            level = np.where(known, level, self._levels[-1] if same else 0.0)
        if self.lying is not None and self.lying.shape != level.shape:
            self._notes.clear()
            self.lying = self.vacant = None
        if self._levels and self._levels[-1].shape != level.shape:
            self._levels.clear()
        self._levels.append(level)
        self._unnoted_s += 1

    def has_arrived(self) -> bool:
        """Tell whether a load has come onto strips on which nobody has been seen."""
        if len(self._levels) < BACK_S:
            return False
        levels = np.array(self._levels)
        held = levels[-BACK_S:].max(axis=0)
        if self._lowest is None or self._lowest.shape != held.shape:
            self._lowest = held
        lowest = self._lowest = np.minimum(held, self._lowest)
        least = levels.min(axis=0)
        steady = least - lowest > BODY_SIZES * levels.std(axis=0)
        return bool((steady & (LEFT_SHARE * least > np.abs(lowest))).all())

    def note_person(self) -> None:
        """Note that the person lay still in the last seconds."""
        if self._unnoted_s >= NOTE_STEP_S and len(self._levels) == HOLD_S:
            if not self._notes and self.lying is not None:
                self._notes.extend([self.lying] * 3)
            self._unnoted_s = 0
            self._notes.append(np.sort(np.array(self._levels), axis=0)[HOLD_S // 2])
            latest = [self._notes[-back - 1] for back in range(min(LYING_NOTES, len(self._notes)))]
            self.lying = np.sort(latest, axis=0)[len(latest) // 2]

    def departure(self, breathing_size: float) -> Departure:
        if self.lying is None or len(self._levels) < HOLD_S or not self.changed(breathing_size):
            return Departure.NONE
        levels = np.array(self._levels)
        loaded = self.lying > LOAD_SIZES * breathing_size
        if loaded.any() and (levels[:, loaded] < LEFT_SHARE * self.lying[loaded]).all():
            return Departure.SURE
        bends = np.diff(levels[1:], 2, axis=0)
        # The second difference takes out creep, and about doubles breathing.
        if not np.sqrt((bends**2).mean(axis=0)).max() < 2 * QUIET_SHARE * breathing_size:
            return Departure.NONE
        notes = np.array([*list(self._notes)[:-LYING_NOTES], self.lying])
        low, high = notes.min(axis=0), notes.max(axis=0)
        beyond = np.maximum(low - levels[-1], levels[-1] - high)
        far = beyond > np.maximum(BODY_SIZES * breathing_size, high - low)
        return Departure.LIKELY if far.any() else Departure.NONE

    def changed(self, breathing_size: float) -> bool:
        """Tell whether the level differs from the lying one, as only a static load's does."""
        if self.lying is None or not self._levels or not breathing_size > 0:
            return False
        return bool((np.abs(self._levels[-1] - self.lying) > LOAD_SIZES * breathing_size).any())

    def is_static(self, breathing_size: float) -> bool:
        """Tell whether the strips have shown that they feel a static load."""
        spread = np.ptp(np.array(self._notes), axis=0) if self._notes else np.zeros(1)
        return self.changed(breathing_size) or bool((spread > LOAD_SIZES * breathing_size).any())

    def vacate(self) -> None:
        self.vacant = self._levels[-1]

    def is_back(self) -> bool:
        if self.lying is None or self.vacant is None or len(self._levels) < BACK_S:
            return False
        gone = self.lying - self.vacant
        shares = [(level - self.vacant) @ gone / (gone @ gone) for level in self._levels]
        if max(shares) < 0:
            # The company has left too, or the sensor has crept back.
            self.vacate()
        return bool(min(shares[-BACK_S:]) > BACK_SHARE)
