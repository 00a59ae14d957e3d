"""Laurino's environment box: temperature, humidity, light and sound level."""

import math

import numpy as np

from bed_common.samples import Block, Environment, Sound
from bed_drivers.devices.board import Board, Owners
from bed_drivers.devices.serial_device import SILENT_S
from bed_drivers.protocol.payloads import Content
from bed_drivers.settings import EnvironmentSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.timing.stream import Samples

_SENSORS = ("thermometer", "hygrometer", "light sensor")


class EnvironmentBox(Board):
    def __init__(
        self, name: str, settings: EnvironmentSettings, clock: HostClock, owners: Owners
    ) -> None:
        contents = Content.ROOM, Content.SOUND
        super().__init__(name, settings, contents, clock, owners, settings.device_id)
        self._sound_offset_db = settings.sound_offset_db
        self._gains = np.array([1, 1, settings.light_gain], np.float32)
        self._offsets = np.array(
            [settings.temperature_offset_c, settings.humidity_offset, 0], np.float32
        )

    def _block(self, content: int, samples: Samples) -> Block:
        source = samples.rate_hz, self.device_id, self.simulated
        if content == Content.SOUND:
            levels_db = samples.values.ravel() + np.float32(self._sound_offset_db)
            self._note_silence("microphone", float(levels_db[-1]))
            calibrated = bool(self._sound_offset_db or samples.layout.detail)
            return Sound(samples.times_s, levels_db, *source, calibrated=calibrated)
        values = samples.values[:, 0] * self._gains + self._offsets
        values[:, 1] = np.minimum(np.maximum(values[:, 1], 0), 1)
        for sensor, value in zip(_SENSORS, values[-1].tolist(), strict=True):
            self._note_silence(sensor, value)
        return Environment(samples.times_s, values, *source)

    def _note_silence(self, sensor: str, value: float) -> None:
        if math.isnan(value):
            self._warn(sensor, f"the {sensor} does not answer: check its wiring", SILENT_S)
