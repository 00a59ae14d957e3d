"""The ADS1015 converter, register by register."""

import errno
from typing import Protocol

CONVERSION, CONFIGURATION = 0, 1
# Written, it starts a conversion. Read, it says that none is running.
START = 1 << 15
# The input ranges, by the value of the gain field.
RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
FULL_SCALE_COUNTS = 2048

# Continuous mode gives the old channel's value after a change of channel; single shots never do.
_SINGLE_SHOT = 1 << 8
_3300_PER_SECOND = 6 << 5
_COMPARATOR_OFF = 3
# A conversion takes 0.3 ms, and one read of a register at least 0.05 ms on a 1 MHz bus.
_MAX_READS = 20


class Bus(Protocol):
    """The part of `smbus2.SMBus` that the driver uses."""

    def write_i2c_block_data(self, address: int, register: int, data: list[int], /) -> None: ...

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...

    def close(self) -> None: ...


class Ads1015:
    def __init__(self, bus: Bus, address: int, range_v: float) -> None:
        self._bus, self._address = bus, address
        self._volts_per_count = range_v / FULL_SCALE_COUNTS
        gain = RANGES_V.index(range_v) << 9
        self._configuration = START | gain | _SINGLE_SHOT | _3300_PER_SECOND | _COMPARATOR_OFF

    def read_v(self, channel: int) -> float:
        """Convert one input against ground. Raise `OSError` if the chip does not do as told."""
        word = self._configuration | (4 + channel) << 12
        self._bus.write_i2c_block_data(self._address, CONFIGURATION, [word >> 8, word & 0xFF])
        for _ in range(_MAX_READS):
            state = self._register(CONFIGURATION)
            if state | START != word:
                # It lost power, or another program uses it: the result would not be this input's.
                raise OSError(errno.EPROTO, "it did not keep its configuration")
            if state & START:
                counts = self._register(CONVERSION) >> 4
                signed = counts - 2 * FULL_SCALE_COUNTS if counts >= FULL_SCALE_COUNTS else counts
                return signed * self._volts_per_count
        raise OSError(errno.ETIMEDOUT, "its conversion did not end")

    def _register(self, register: int) -> int:
        high, low = self._bus.read_i2c_block_data(self._address, register, 2)
        return high << 8 | low
