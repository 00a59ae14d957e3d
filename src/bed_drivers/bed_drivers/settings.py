"""The settings of each kind of device, as in the facility file and as node parameters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from bed_common import topics
from bed_common.mats import PROFILES, Mat
from bed_common.settings import SettingError, setting
from bed_common.topics import Topic

# The speed of the shipped firmware: exact on a 16 MHz AVR, and enough for the largest profile.
BOARD_BAUD = 500_000
_MATS = (*PROFILES, "custom")
_GEOMETRY = ("rows", "columns", "length_m", "width_m", "rate_hz")


def _baud(default: int) -> int:
    return setting(default, "Speed of the serial link, in bit/s.", minimum=300, maximum=12_000_000)


def _size(doc: str, maximum: float) -> float:
    return setting(0.0, f"{doc}; 0 takes the profile's.", minimum=0, maximum=maximum)


@dataclass(frozen=True)
class DeviceSettings:
    port: str = setting("", "Serial port, best by its name under /dev/serial/by-id.")
    baud: int = _baud(BOARD_BAUD)

    def check(self) -> None:
        """Raise `SettingError` if a setting without a usable default is missing."""
        if not self.port:
            raise SettingError("port", "is missing; `smartbed doctor` lists the ports")

    def topics(self) -> tuple[Topic, ...]:
        """Return the raw topics that the device feeds."""
        raise NotImplementedError


@dataclass(frozen=True)
class BoardSettings(DeviceSettings):
    device_id: str = setting(
        "", "Identity of the board, as `smartbed doctor` shows it; any other board is refused."
    )
    standard_messages: bool = setting(True, "Also offer the readings as standard sensor_msgs.")

    def check(self) -> None:
        super().check()
        if self.device_id and not re.fullmatch("sb-[0-9a-f]{8}", self.device_id):
            raise SettingError("device_id", f"must look like sb-1a2b3c4d, not {self.device_id!r}")


@dataclass(frozen=True)
class MatSettings(DeviceSettings):
    mat: str = setting("pisa", "Profile of the mat.", choices=_MATS)
    rows: int = setting(0, "Rows as sent; 0 takes the profile's.", minimum=0, maximum=255)
    columns: int = setting(0, "Columns as sent; 0 takes the profile's.", minimum=0, maximum=255)
    length_m: float = _size("Sensing area from the first row to the last, in m", 3)
    width_m: float = _size("Sensing area from the first column to the last, in m", 3)
    rate_hz: float = _size("Usual number of frames per second, in Hz", 200)
    full_scale: float = _size("Reading of a saturated cell, in counts", 2**24)
    rotate: int = setting(
        0,
        "Clockwise turn that brings the head end of the picture to the top, in degrees.",
        choices=(0, 90, 180, 270),
    )
    mirror: bool = setting(False, "Swap left and right, after turning.")
    covered: bool = setting(False, "Publish covered (1) or uncovered (0) in place of counts.")
    covered_above: float = _size("A cell above this reading is covered, in counts", 2**24)
    calibration_counts: tuple[float, ...] = setting(
        (), "Rising readings at which the mat was calibrated, in counts."
    )
    calibration_pa: tuple[float, ...] = setting(
        (), "Pressure at each of calibration_counts, in Pa.", minimum=0
    )

    def check(self) -> None:
        super().check()
        for name in _GEOMETRY if self.mat == "custom" else ():
            if not getattr(self, name):
                raise SettingError(name, "is missing, and a custom mat has no profile to give it")
        if len(self.calibration_pa) != len(self.calibration_counts):
            raise SettingError("calibration_pa", "must have one value per calibration_counts")
        for name in ("calibration_counts", "calibration_pa"):
            points = getattr(self, name)
            if len(points) == 1 or not all(low < high for low, high in pairwise(points)):
                raise SettingError(name, "must be two or more rising values")
        if self.covered and self.calibration_pa:
            raise SettingError("covered", "cannot go with a calibration in Pa")
        if self.covered and not self.mat_as_sent().covered_above > 0:
            raise SettingError("covered", "needs covered_above for this mat")

    def mat_as_sent(self) -> Mat:
        """Return the mat as the device sends it: in counts, neither turned nor mirrored."""
        names = (*_GEOMETRY, "full_scale", "covered_above")
        given = {name: getattr(self, name) for name in names if getattr(self, name)}
        return replace(PROFILES.get(self.mat, Mat("custom", 0, 0, 0.0, 0.0, 0.0)), **given)


@dataclass(frozen=True)
class CollectorSettings(MatSettings, BoardSettings):
    mat: str = setting("pisa", "Profile of the mat, or none.", choices=(*_MATS, "none"))
    accelerometers: int = setting(3, "Number of accelerometers fitted.", minimum=0, maximum=8)
    accelerometer_offsets: tuple[float, ...] = setting(
        (), "Subtracted from x, y and z of each accelerometer, in m/s².", minimum=-20, maximum=20
    )
    accelerometer_gains: tuple[float, ...] = setting(
        (), "Factor for x, y and z of each accelerometer, after the offset.", minimum=-2, maximum=2
    )

    def check(self) -> None:
        super().check()
        if not self.topics():
            raise SettingError("accelerometers", "cannot be 0 on a collector without a mat")
        for name in ("accelerometer_offsets", "accelerometer_gains"):
            if len(getattr(self, name)) not in (0, 3 * self.accelerometers):
                raise SettingError(name, f"must have {3 * self.accelerometers} values")

    def topics(self) -> tuple[Topic, ...]:
        mat = () if self.mat == "none" else (topics.PRESSURE,)
        return (*mat, topics.ACCELEROMETERS) if self.accelerometers else mat


@dataclass(frozen=True)
class EnvironmentSettings(BoardSettings):
    temperature_offset_c: float = setting(
        0.0, "Added to the temperature, in °C.", minimum=-20, maximum=20
    )
    humidity_offset: float = setting(
        0.0, "Added to the relative humidity, which runs from 0 to 1.", minimum=-0.5, maximum=0.5
    )
    light_gain: float = setting(1.0, "Factor for the illuminance.", minimum=0.01, maximum=100)
    sound_offset_db: float = setting(
        0.0,
        "Added to the sound level to give sound pressure level, in dB; 0 is uncalibrated.",
        minimum=-150,
        maximum=150,
    )

    def topics(self) -> tuple[Topic, ...]:
        return topics.ENVIRONMENT, topics.SOUND


@dataclass(frozen=True)
class TextMatSettings(MatSettings):
    baud: int = _baud(115_200)
    by_column: bool = setting(False, "A line holds column after column, not row after row.")

    def topics(self) -> tuple[Topic, ...]:
        return (topics.PRESSURE,)


@dataclass(frozen=True)
class StripsSettings(DeviceSettings):
    port: str = setting("", "Port of a virtual bed, which then stands in for the I2C bus.")
    i2c_bus: int = setting(1, "Number N of /dev/i2c-N.", minimum=0)
    i2c_address: int = setting(0x48, "Address of the ADS1015.", choices=(0x48, 0x49, 0x4A, 0x4B))
    channels: tuple[int, ...] = setting((0, 1), "Inputs with a strip.", choices=(0, 1, 2, 3))
    rate_hz: float = setting(150.0, "Samples per second, in Hz.", minimum=10, maximum=400)
    range_v: float = setting(
        4.096, "Input range, in V.", choices=(6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
    )
    newtons_per_volt: float = setting(
        0.0, "Sensitivity of strip and amplifier, in N/V; 0 publishes volts.", minimum=0
    )

    def check(self) -> None:
        if not self.channels or len(set(self.channels)) < len(self.channels):
            raise SettingError("channels", "must name one or more inputs, each once")

    def topics(self) -> tuple[Topic, ...]:
        return (topics.STRIPS,)


DEVICE_SETTINGS: dict[str, type[DeviceSettings]] = {
    "collector": CollectorSettings,
    "environment": EnvironmentSettings,
    "text_mat": TextMatSettings,
    "strips": StripsSettings,
}


def bed_topics(devices: Sequence[DeviceSettings]) -> list[tuple[Topic, ...]]:
    """Return the raw topics of each device of one bed. A second mat gets `pressure_2`."""
    found: list[tuple[Topic, ...]] = []
    for device in devices:
        taken = any(topics.PRESSURE in earlier for earlier in found)
        mat = topics.SECOND_PRESSURE if taken else topics.PRESSURE
        found.append(tuple(mat if each is topics.PRESSURE else each for each in device.topics()))
    return found
