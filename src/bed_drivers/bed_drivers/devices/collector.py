"""Laurino's collector: a pressure mat and 3-axis accelerometers on one board."""

import numpy as np

from bed_common.samples import Accelerometers, Block
from bed_drivers.devices.board import Board, Owners
from bed_drivers.devices.device import DeviceError, State
from bed_drivers.devices.mat import MatFrames
from bed_drivers.devices.serial_device import SILENT_S
from bed_drivers.protocol.payloads import Content
from bed_drivers.settings import CollectorSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.timing.stream import Samples


class Collector(Board):
    def __init__(
        self, name: str, settings: CollectorSettings, clock: HostClock, owners: Owners
    ) -> None:
        self._mat = None if settings.mat == "none" else MatFrames(settings)
        contents = [Content.MAT] if self._mat else []
        contents += [Content.ACCELERATION] if settings.accelerometers else []
        super().__init__(name, settings, contents, clock, owners, settings.device_id)
        self._sensors = settings.accelerometers
        self._offsets = np.array(settings.accelerometer_offsets, np.float32).reshape(-1, 3)
        self._gains = np.array(settings.accelerometer_gains, np.float32).reshape(-1, 3)
        self._misfit: DeviceError | None = None

    def _block(self, content: int, samples: Samples) -> Block | None:
        if self._mat and content == Content.MAT:
            return self._pressure(self._mat, samples)
        values = samples.values[:, : self._sensors]
        if absent := self._sensors - values.shape[1]:
            values = np.pad(values, ((0, 0), (0, absent), (0, 0)), constant_values=np.nan)
        if len(self._offsets):
            values = values - self._offsets
        if len(self._gains):
            values = values * self._gains
        for index, value in enumerate(values[-1, :, 0].tolist()):
            if value != value:
                text = f"accelerometer {index + 1} does not answer"
                self._warn(text, f"{text}: check its wiring, or set `accelerometers`", SILENT_S)
        return Accelerometers(
            samples.times_s, values, samples.rate_hz, self.device_id, self.simulated
        )

    def _pressure(self, mat: MatFrames, samples: Samples) -> Block | None:
        layout, expected = samples.layout, mat.as_sent
        if layout.shape != (expected.rows, expected.columns):
            text = (
                f"{self._port.path} sends {layout.shape[0]}x{layout.shape[1]} cells, and the mat "
                f"{expected.profile} has {expected.rows}x{expected.columns}: correct `mat`"
            )
            self._misfit = DeviceError(State.WRONG_DEVICE, text)
            return None
        self._misfit = None
        if abs(layout.period_s * mat.rate_hz - 1) > 0.01:
            mat.amend(rate_hz=round(1 / layout.period_s, 3))
        return mat.block(
            samples.times_s, samples.values, self.device_id, self.simulated, layout.binary
        )

    def _error(self) -> DeviceError | None:
        return super()._error() or self._misfit or (self._mat.health.error() if self._mat else None)

    def _warnings(self) -> list[str]:
        return super()._warnings() + (self._mat.health.warnings() if self._mat else [])

    def _values(self) -> dict[str, object]:
        return super()._values() | (self._mat.health.values() if self._mat else {})
