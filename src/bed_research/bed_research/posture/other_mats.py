"""Recorded frames as mats of other extents, and with other faults, would read them.

These are for scoring only. They share no code with the variations of training, and their crosstalk
follows other formulas, so a network cannot pass by having learned those of training.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bed_common.mats import Mat
from bed_common.samples import Values
from bed_processing.presence.grid import SINGLE_MATTRESS_M, overlaps
from bed_research.posture.datasets import Frames

ROWS, COLUMNS = 40, 26
WEAK_ROW_GAIN = 0.3
# As shares of the peak reading.
OFFSET, NOISE = 0.05, 0.01

Fault = Callable[[Values], Values]


def lag(carried: float) -> Fault:
    """Return a slow amplifier's fault: each reading keeps a share of the one before it."""

    def read(load: Values) -> Values:
        behind = np.arange(load.shape[2]) - np.arange(load.shape[2])[:, None]
        return np.asarray(load @ np.triu(carried ** np.abs(behind)))

    return read


def leak(reach_cells: float) -> Fault:
    """Return an uncut film's fault: half of a cell's current spreads both ways along its row."""

    def read(load: Values) -> Values:
        apart = np.abs(np.arange(load.shape[2]) - np.arange(load.shape[2])[:, None])
        spread = 1 / (1 + (apart / reach_cells) ** 2)
        return np.asarray(load + load @ (spread / spread.sum(axis=1).max()))

    return read


def row_offset(share: float) -> Fault:
    """Return a shared amplifier's fault: a row's highest reading lifts the whole row."""
    return lambda load: load + share * load.max(axis=2, keepdims=True)


def sneak_paths(grounding: float) -> Fault:
    """Return the fault of a matrix without diodes, by solving its network of resistors.

    One row is driven at a time. Each other line is held to ground by `grounding` times the
    conductance of a cell at the peak; ideal drivers would make that infinite.
    """

    def read(load: Values) -> Values:
        count, rows, columns = load.shape
        links = np.zeros((count, rows + columns, rows + columns))
        links[:, :rows, rows:], links[:, rows:, :rows] = load, load.transpose(0, 2, 1)
        totals = (links.sum(axis=2) + grounding)[:, None] * np.eye(rows + columns)
        volts = np.linalg.inv(totals - links)
        driven = np.diagonal(volts, axis1=1, axis2=2)[:, :rows, None]
        return np.asarray(volts[:, :rows, rows:] / driven)

    return read


def along_columns(fault: Fault) -> Fault:
    return lambda load: fault(load.transpose(0, 2, 1)).transpose(0, 2, 1)


@dataclass(frozen=True)
class OtherMat:
    """A mat that begins `below_m` further down the bed than the trunk mat does."""

    below_m: float = 0.08
    length_m: float = 1.3
    faults: tuple[Fault, ...] = ()
    weak_row: bool = False
    # The length and width that its user gives, if not the true ones.
    stated_m: tuple[float, float] | None = None

    def read(self, frames: Frames) -> Frames:
        """Return the frames on this mat, which is as wide as theirs and ends no later."""
        rng, mat, count = np.random.default_rng(0), frames.mat, len(frames.poses)
        if not count:
            return frames
        top_m = max(0.0, frames.trunk_top_m + self.below_m)
        length_m = min(self.length_m, mat.length_m - top_m)
        along = overlaps(mat.rows, mat.length_m, top_m, length_m / ROWS, ROWS)
        across = overlaps(mat.columns, mat.width_m, 0.0, mat.width_m / COLUMNS, COLUMNS)
        above = np.nan_to_num(frames.values - np.nanquantile(frames.values, 0.1)).clip(0)
        load = _to_peak(along @ above @ across.T)
        for fault in self.faults:
            load = _to_peak(fault(load))
        if self.weak_row:
            load[np.arange(count), rng.integers(ROWS, size=count)] *= WEAK_ROW_GAIN
        values = (load + rng.normal(OFFSET, NOISE, load.shape)).astype(np.float32)
        stated = Mat("custom", ROWS, COLUMNS, *(self.stated_m or (length_m, mat.width_m)), 1.0)
        return replace(frames, mat=stated, values=values)


def _to_peak(load: Values) -> Values:
    return np.asarray(load / (np.quantile(load, 0.98, axis=(1, 2), keepdims=True) + 1e-20))


_SMEARED = OtherMat(faults=(sneak_paths(20), leak(6)), weak_row=True)
OTHER_MATS = {
    "from the shoulders": OtherMat(),
    "shoulders to thighs": OtherMat(length_m=0.9),
    "head to thighs": OtherMat(below_m=-0.25, length_m=1.2),
    "chest to feet": OtherMat(below_m=0.25),
    "leak along rows": OtherMat(faults=(leak(6),)),
    "leak along columns": OtherMat(faults=(along_columns(leak(6)),)),
    "lag along rows": OtherMat(faults=(lag(0.65),)),
    "offset of loaded rows": OtherMat(faults=(row_offset(0.3),)),
    "sneak paths": OtherMat(faults=(sneak_paths(4),)),
    "strong sneak paths": OtherMat(faults=(sneak_paths(1),)),
    "weak row": OtherMat(weak_row=True),
    "size stated too small": OtherMat(stated_m=(1.05, 0.62)),
    "size not stated": OtherMat(stated_m=SINGLE_MATTRESS_M),
    "smeared, weak row": _SMEARED,
    "smeared, weak row, size not stated": replace(_SMEARED, stated_m=SINGLE_MATTRESS_M),
}
