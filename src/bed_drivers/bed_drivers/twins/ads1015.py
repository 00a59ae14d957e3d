"""A model of the ADS1015's registers, behind the interface of an I2C bus."""

import errno
import math

_POWER_ON_CONFIGURATION = 0x8583
# The inputs compared, by the value of the multiplexer field. None is ground.
_INPUTS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES_HZ = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
# Reading a register takes five bytes of nine bits on a 400 kHz bus.
_READ_S = 45 / 400_000


class Ads1015Model:
    """Set `inputs_v`, then talk to it. Its time passes only while the bus is in use.

    Like the chip, it keeps the previous result until a conversion has ended.
    """

    def __init__(self, address: int = 0x48) -> None:
        self.inputs_v = [0.0] * 4
        self.connected = True
        self._address = address
        self.power_on()

    def power_on(self) -> None:
        self._registers = [0, _POWER_ON_CONFIGURATION, 0x8000, 0x7FFF]
        self._converting_s = 0.0

    def write_i2c_block_data(self, address: int, register: int, data: list[int], /) -> None:
        self._answer(address)
        word = data[0] << 8 | data[1]
        if register == 1:
            continuous = not word & 0x0100
            if word & 0x8000 or continuous:
                self._converting_s = 1 / _RATES_HZ[word >> 5 & 7]
            word = word & 0x7FFF if self._converting_s > 0 else word | 0x8000
        if register:
            self._registers[register] = word

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]:
        self._answer(address)
        word = self._registers[register]
        if self._converting_s > 0:
            self._converting_s -= _READ_S
            if self._converting_s <= 0:
                self._convert()
        return [word >> 8, word & 0xFF][:length]

    def close(self) -> None:
        pass

    def _answer(self, address: int) -> None:
        if address != self._address or not self.connected:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")

    def _convert(self) -> None:
        word = self._registers[1]
        plus, minus = _INPUTS[word >> 12 & 7]
        volts = self.inputs_v[plus] - (0.0 if minus is None else self.inputs_v[minus])
        counts = min(max(math.floor(volts / _RANGES_V[word >> 9 & 7] * 2048 + 0.5), -2048), 2047)
        self._registers[0] = counts << 4 & 0xFFFF
        if word & 0x0100:
            self._registers[1] |= 0x8000
        else:
            self._converting_s = 1 / _RATES_HZ[word >> 5 & 7]
