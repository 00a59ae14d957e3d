"""From a mat's frames as sent to pressure blocks: turned, checked for faults, and calibrated."""

import math
from dataclasses import replace

import numpy as np

from bed_common.samples import Pressure, Times, Values
from bed_drivers.devices.cell_health import CellHealth
from bed_drivers.settings import MatSettings


class MatFrames:
    def __init__(self, settings: MatSettings) -> None:
        self._settings = settings
        self.as_sent = mat = settings.mat_as_sent()
        if settings.rotate in (90, 270):
            mat = replace(
                mat, rows=mat.columns, columns=mat.rows, length_m=mat.width_m, width_m=mat.length_m
            )
        self.health = CellHealth(mat)
        self._counted = mat
        self._describe()

    @property
    def rate_hz(self) -> float:
        return self._counted.rate_hz

    def amend(self, **changes: float) -> None:
        """Describe the mat anew, where the device differs from its profile."""
        self._counted = replace(self._counted, **changes)  # type: ignore[arg-type]
        self.health = CellHealth(self._counted)
        self._describe()

    def block(
        self, times_s: Times, frames: Values, device_id: str, simulated: bool, binary: bool = False
    ) -> Pressure:
        """Return frames of shape (n, rows, columns) as a block; `binary` ones hold 0 and 1."""
        settings = self._settings
        if settings.rotate:
            frames = np.rot90(frames, -settings.rotate // 90, axes=(1, 2))
        if settings.mirror:
            frames = frames[:, :, ::-1]
        if binary:
            mat, faults = self._covered, None
        else:
            mat, faults = self._mat, self.health.check(times_s, frames)
            if settings.covered:
                covered = frames > self._counted.covered_above
                frames = np.where(np.isnan(frames), frames, covered)
            elif settings.calibration_pa:
                frames = self._pascals(frames)
        return Pressure(times_s, frames, mat.rate_hz, device_id, simulated, mat=mat, faults=faults)

    def _describe(self) -> None:
        mat = self._counted
        self._covered = replace(mat, unit="covered", full_scale=math.nan, covered_above=0.5)
        if self._settings.covered:
            mat = self._covered
        elif self._settings.calibration_pa:
            limits = self._pascals(np.array([mat.full_scale, mat.covered_above], np.float32))
            mat = replace(
                mat, unit="Pa", full_scale=float(limits[0]), covered_above=float(limits[1])
            )
        self._mat = mat

    def _pascals(self, counts: Values) -> Values:
        """Interpolate the calibration, and carry its last slope on so that no breath is clipped."""
        points, pascals = self._settings.calibration_counts, self._settings.calibration_pa
        slope = (pascals[-1] - pascals[-2]) / (points[-1] - points[-2])
        beyond = np.maximum(counts - points[-1], 0) * slope
        return np.asarray(np.interp(counts, points, pascals) + beyond, np.float32)
