"""Finds the dead, stuck and saturated cells of a mat from its frames alone.

A bare cell may rightly read zero all night, and a loaded one may rightly hold still. So a cell is
blamed only on evidence from the cells around it, and is cleared by the first frame in which it
reads anything else.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import Mat
from bed_common.samples import CellFault, Times, Values
from bed_drivers.devices.device import DeviceError, State

Mask = NDArray[np.bool_]

REVIEW_S = 5.0
# A verdict takes this many reviews with evidence. A hip can rest at full scale, or a cell hold
# still by chance, for one.
EVIDENCE = 3
# A cell that changes between this share of its frames shows noise.
FLICKER = 0.25
# Shares of the contrast between the bare mat and the heaviest load.
LOW, LOADED, STIRRED = 0.02, 0.25, 0.1
# Below this many times the noise, or this share of full scale, the contrast is not a body's.
MIN_CONTRAST_NOISES, MIN_CONTRAST_SCALE = 12.0, 0.02
# A bare line is dead when the body presses on both sides of it for this long a stretch. The gaps
# under a neck and between the legs are shorter.
BRIDGE_M = 0.2
MAX_DEAD_LINES_ABREAST = 2
# Where this share of all cells shows noise, a line without any is not connected.
NOISY_SHARE = 0.7
# No body covers this share of a mat, so what holds for as many cells holds for bare ones too.
NEARLY_ALL = 0.9


class CellHealth:
    def __init__(self, mat: Mat) -> None:
        self._mat = mat
        shape = mat.rows, mat.columns
        self._faults = np.zeros(shape, np.uint8)
        self._evidence = {fault: np.zeros(shape, np.int32) for fault in list(CellFault)[1:]}
        # A faulty cell is cleared when it leaves this range.
        self._lowest = np.full(shape, -np.inf, np.float32)
        self._highest = np.full(shape, np.inf, np.float32)
        self._frames: list[Values] = []
        self._since_s = math.nan
        self._any_fault = self._never_zero = self._never_still = False
        self._overloaded = 0
        self._report: tuple[dict[str, object], list[str]] | None = None

    def check(self, times_s: Times, frames: Values) -> NDArray[np.uint8] | None:
        """Take frames in counts, and return a `CellFault` per cell, or None if all are healthy."""
        if self._any_fault:
            alive = ((frames < self._lowest) | (frames > self._highest)).any(axis=0)
            if alive.any():
                self._set(np.asarray(alive), CellFault.HEALTHY, -np.inf, np.inf)
        if self._never_zero and not frames[-1].any():
            # The mat's cable is off. Unmasked, that would be taken for someone leaving the bed.
            self._set(np.ones(self._faults.shape, bool), CellFault.DEAD, -np.inf, 0)
            self._never_zero = False
        if not self._frames:
            self._since_s = times_s[0]
        self._frames.append(frames)
        if not 0 <= times_s[-1] - self._since_s < REVIEW_S:
            window, self._frames = np.concatenate(self._frames), []
            if len(window) > 2:
                self._review(window)
        return self._faults if self._any_fault else None

    def error(self) -> DeviceError | None:
        """Return why the mat is of no use, if every cell is faulty."""
        if not (self._any_fault and self._faults.all()):
            return None
        return DeviceError(State.SILENT, "no cell responds: check the mat's cable and its board")

    def values(self) -> dict[str, object]:
        return self._reported()[0]

    def warnings(self) -> list[str]:
        return self._reported()[1]

    def _set(self, cells: Mask, fault: CellFault, lowest: object, highest: object) -> None:
        # Blocks that have left share the old array.
        self._faults = np.where(cells, np.uint8(fault), self._faults)
        np.copyto(self._lowest, np.asarray(lowest, np.float32), where=cells)
        np.copyto(self._highest, np.asarray(highest, np.float32), where=cells)
        self._any_fault, self._report = bool(self._faults.any()), None

    def _review(self, window: Values) -> None:
        lowest, highest, level = window.min(axis=0), window.max(axis=0), window.mean(axis=0)
        known = np.isfinite(level)
        if not known.any():
            return
        steps = np.abs(np.diff(window, axis=0))
        flickers = np.count_nonzero(steps > 0, axis=0) >= FLICKER * len(steps)
        flat = np.asarray(lowest == highest)
        working = known & (self._faults == CellFault.HEALTHY)
        if working.any():
            self._never_zero = bool((lowest[working] > 0).mean() >= NEARLY_ALL)
        if not flat.all():
            self._never_still = bool(flickers.mean() >= NEARLY_ALL)
        elif self._never_still and highest.any():
            # The device repeats one frame, which would be taken for a pause in breathing.
            self._set(flat, CellFault.STUCK, lowest, highest)
        ordered = np.sort(level[known])
        floor = float(ordered[len(ordered) // 4])
        contrast = float(ordered[len(ordered) * 97 // 100]) - floor
        noise = float(np.sort(steps.mean(axis=0)[known])[len(ordered) // 2])
        scale = self._mat.full_scale if self._mat.full_scale > 0 else float(ordered[-1])
        occupied = contrast > max(MIN_CONTRAST_NOISES * noise, MIN_CONTRAST_SCALE * scale)
        ceiling = floor + LOW * max(contrast, MIN_CONTRAST_SCALE * scale) + 4 * noise
        low = highest <= ceiling
        loaded = (level > floor + LOADED * contrast) & occupied

        # Where bare cells show noise, a working one is told from a dead one by that alone.
        noisy = bool(flickers.mean() >= NOISY_SHARE)
        lifeless = low & (flat | (highest < floor - 4 * noise)) if noisy else low
        dead = lifeless & (_neighbours(loaded) == 4)
        pitch_m = self._mat.width_m / self._mat.columns, self._mat.length_m / self._mat.rows
        dead |= _dead_rows(lifeless, loaded, noisy, pitch_m[0])[:, None]
        dead |= _dead_rows(lifeless.T, loaded.T, noisy, pitch_m[1])[None, :]
        alive_above = np.where(flat, highest, floor - 2 * noise) if noisy else ceiling
        self._weigh(CellFault.DEAD, lifeless, dead, -np.inf, alive_above)

        pinned = flat & (lowest >= self._mat.full_scale)
        # A patch at full scale is a body on a mat with too much gain. Masked, the bed would look
        # empty. Single cells and lines are masked, and so is a mat that is shorted all over.
        patch = pinned & (_neighbours(pinned, corners=True) > 2) & (pinned.mean() < 0.9)
        if self._overloaded != (overloaded := int(patch.sum())):
            self._overloaded, self._report = overloaded, None
        self._weigh(CellFault.SATURATED, pinned, pinned & ~patch, self._mat.full_scale, np.inf)

        held = flat & ~low & ~pinned
        free = known & ~low & ~pinned
        # Under a body most cells flicker with noise and breath; on a quiet mat it takes a movement.
        lively = noisy or (occupied and flickers[free].sum() >= 0.85 * free.sum() > 0)
        stirred = _neighbours((highest - lowest > STIRRED * contrast) & occupied) == 4
        self._weigh(CellFault.STUCK, held, held & (stirred | lively), lowest, highest)

    def _weigh(
        self, fault: CellFault, suspect: Mask, evidence: Mask, lowest: object, highest: object
    ) -> None:
        count = self._evidence[fault] = (self._evidence[fault] + evidence) * suspect
        found = (count >= EVIDENCE) & (self._faults == CellFault.HEALTHY) & evidence
        if found.any():
            self._set(found, fault, lowest, highest)

    def _reported(self) -> tuple[dict[str, object], list[str]]:
        if self._report is None:
            values: dict[str, object] = {}
            places = []
            for fault in self._evidence:
                cells, word = self._faults == fault, fault.name.lower()
                values[f"{word}_cells"] = int(cells.sum())
                places += [f"{word} {place}" for place in _places(cells)]
            warnings = [f"{', '.join(places)} (masked): check the mat's wiring"] if places else []
            if self._overloaded:
                warnings.append(f"{self._overloaded} cells are overloaded: lower the mat's gain")
            self._report = values, warnings
        return self._report


def _neighbours(cells: Mask, *, corners: bool = False) -> NDArray[np.int8]:
    """Count the set cells next to each cell."""
    framed = np.zeros((cells.shape[0] + 2, cells.shape[1] + 2), np.int8)
    framed[1:-1, 1:-1] = cells
    count = framed[:-2, 1:-1] + framed[2:, 1:-1] + framed[1:-1, :-2] + framed[1:-1, 2:]
    if corners:
        count += framed[:-2, :-2] + framed[:-2, 2:] + framed[2:, :-2] + framed[2:, 2:]
    return count


def _dead_rows(lifeless: Mask, loaded: Mask, noisy: bool, pitch_m: float) -> Mask:
    bare = np.asarray(lifeless.all(axis=1))
    if noisy:
        return bare
    dead = np.zeros_like(bare)
    live = np.flatnonzero(~bare)
    for index in np.flatnonzero(np.diff(live) > 1):
        above, below = live[index], live[index + 1]
        bridge_m = np.count_nonzero(loaded[above] & loaded[below]) * pitch_m
        if below - above - 1 <= MAX_DEAD_LINES_ABREAST and bridge_m >= BRIDGE_M - 1e-6:
            dead[above + 1 : below] = True
    return dead


def _places(cells: Mask) -> list[str]:
    """Name whole rows and columns, and the first few of the other cells."""
    rows, columns = np.asarray(cells.all(axis=1)), np.asarray(cells.all(axis=0))
    places = [f"row {row}" for row in np.flatnonzero(rows)]
    places += [f"column {column}" for column in np.flatnonzero(columns)]
    single = np.argwhere(cells & ~rows[:, None] & ~columns[None, :])
    places += [f"cell ({row}, {column})" for row, column in single[:3]]
    return [*places, f"{len(single) - 3} more cells"] if len(single) > 3 else places
