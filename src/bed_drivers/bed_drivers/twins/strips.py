"""The strips of a virtual bed, read by the real converter's driver from a model of the chip."""

import math

from bed_common.samples import Block
from bed_drivers.devices.ads1015 import Ads1015
from bed_drivers.devices.board import Board, Owners
from bed_drivers.devices.strips import strips_block
from bed_drivers.protocol.payloads import Content
from bed_drivers.settings import StripsSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.timing.stream import Samples
from bed_drivers.twins.ads1015 import Ads1015Model


class VirtualStrips(Board):
    """An I2C bus cannot be a pseudo-terminal, so the port carries the voltages at the chip."""

    def __init__(
        self, name: str, settings: StripsSettings, clock: HostClock, owners: Owners
    ) -> None:
        super().__init__(name, settings, [Content.VOLTAGES], clock, owners)
        self._settings = settings
        self._model = Ads1015Model(settings.i2c_address)
        self._chip = Ads1015(self._model, settings.i2c_address, settings.range_v)

    def _block(self, content: int, samples: Samples) -> Block:
        volts = []
        for inputs_v in samples.values[:, 0].tolist():
            self._model.inputs_v = [*inputs_v, 0.0, 0.0, 0.0]
            volts.append(
                [
                    math.nan if math.isnan(self._model.inputs_v[pin]) else self._chip.read_v(pin)
                    for pin in self._settings.channels
                ]
            )
        return strips_block(self._settings, samples.times_s, volts, samples.rate_hz, self)
