"""The driver of each kind of device."""

from bed_drivers.devices.board import Owners
from bed_drivers.devices.collector import Collector
from bed_drivers.devices.device import Device
from bed_drivers.devices.environment import EnvironmentBox
from bed_drivers.devices.strips import I2cStrips
from bed_drivers.devices.text_mat import TextMat
from bed_drivers.settings import (
    CollectorSettings,
    DeviceSettings,
    EnvironmentSettings,
    StripsSettings,
    TextMatSettings,
)
from bed_drivers.timing.host import HostClock
from bed_drivers.twins.strips import VirtualStrips


def make_device(name: str, settings: DeviceSettings, clock: HostClock, owners: Owners) -> Device:
    """Return the driver named `<bed>/<kind>`. One host's drivers share `clock` and `owners`."""
    settings.check()
    match settings:
        case CollectorSettings():
            return Collector(name, settings, clock, owners)
        case EnvironmentSettings():
            return EnvironmentBox(name, settings, clock, owners)
        case TextMatSettings():
            return TextMat(settings, clock)
        case StripsSettings() if settings.port:
            return VirtualStrips(name, settings, clock, owners)
        case StripsSettings():
            return I2cStrips(settings, clock)
    raise TypeError(f"no driver takes {type(settings).__name__}")
