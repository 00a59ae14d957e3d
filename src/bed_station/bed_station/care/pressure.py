"""The pressure on each cell of a mat, summed over the time since the cell was last relieved."""

import json
import math
import zlib
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import MeanPressure

FORMAT_VERSION = 1
# A cell bears nothing that matters under this share of the mat's highest load, or under that
# share of what it has borne since its last relief.
UNLOADED_SHARE = 0.1
RELIEVED_SHARE = 0.25
# A shift of a few seconds lets no blood back into the skin.
RELIEF_S = 120.0
# Unseen time counts as loaded for a cell that is loaded before and after, since too high a sum
# harms nobody. After a longer gap the sum would be mostly guessed, and starts again.
LONGEST_GAP_S = 4 * 3600.0

Cells = NDArray[np.float64]


class Accumulation:
    """`sums` is in the mat's unit times s, over `loaded_s`, of which `unseen_s` is assumed."""

    def __init__(self, first: MeanPressure) -> None:
        self.last, self.time_s = first, first.time_s
        self._cells: Cells = np.zeros((4, *first.values.shape))
        self.sums, self.loaded_s, self.unseen_s, self._free_s = self._cells

    @property
    def began_s(self) -> float:
        """Return when the cell that has been loaded longest was last relieved."""
        return min(self.last.time_s, self.time_s - float(self.loaded_s.max()))

    def continues(self, mean: MeanPressure) -> bool:
        """Tell whether this is the same mat, on the same clock."""
        same = mean.values.shape == self.sums.shape and mean.unit == self.last.unit
        return same and abs(mean.time_s - self.time_s) <= LONGEST_GAP_S

    def add(self, mean: MeanPressure) -> None:
        end_s = mean.time_s + mean.span_s
        known = np.isfinite(mean.values)
        if not self.time_s < end_s < math.inf or not known.any():
            return
        load = np.where(known, mean.values, 0).astype(np.float64)
        gap_s = max(0.0, mean.time_s - self.time_s)
        seen_s = end_s - self.time_s - gap_s
        usual = self.mean_loads()
        loaded = load > np.maximum(UNLOADED_SHARE * load.max(), RELIEVED_SHARE * usual)
        bridged_s = np.where(loaded & (self.loaded_s > 0), gap_s, 0.0)
        self.sums += np.where(loaded, load * seen_s + usual * bridged_s, 0.0)
        self.loaded_s += np.where(loaded, seen_s + bridged_s, 0.0)
        self.unseen_s += bridged_s
        self._free_s[...] = np.where(loaded, 0.0, self._free_s + known * seen_s)
        self._cells[:, self._free_s >= RELIEF_S] = 0.0
        self.last, self.time_s = mean, end_s

    def mean_loads(self) -> Cells:
        return self.sums / np.maximum(self.loaded_s, 1.0)

    def copy(self) -> Self:
        found = type(self)(self.last)
        found.time_s, found._cells[...] = self.time_s, self._cells
        return found

    def to_bytes(self) -> bytes:
        """Return deflated JSON."""
        names = ("time_s", "span_s", "length_m", "width_m", "unit", "simulated")
        document = {
            "format_version": FORMAT_VERSION,
            "last": {name: getattr(self.last, name) for name in names},
            "values": self.last.values.tolist(),
            "cells": self._cells.round(3).tolist(),
        }
        return zlib.compress(json.dumps(document).encode(), 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Undo `to_bytes`."""
        try:
            document: dict[str, Any] = json.loads(zlib.decompress(data))
            if document["format_version"] > FORMAT_VERSION:
                raise ValueError("its format is newer than this smartbed")
            last = MeanPressure(values=np.array(document["values"], np.float32), **document["last"])
            found = cls(last)
            found.time_s, found._cells[...] = last.time_s + last.span_s, document["cells"]
        except (zlib.error, ValueError, KeyError, TypeError) as error:
            raise InputError(f"The accumulated pressure cannot be read ({error}).") from None
        return found
