"""The installed package has its firmware, and its virtual bed runs."""

from bed_common.samples import Pressure
from bed_drivers.checkup.system_files import udev_rule
from bed_drivers.firmware.build import write_sketch
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script


def test_the_firmware_and_the_udev_rule_are_installed(tmp_path):
    names = {path.name for path in write_sketch("collector", tmp_path).iterdir()}
    assert {"collector.ino", "smartbed_link.h"} <= names
    assert "ID_MM_DEVICE_IGNORE" in udev_rule()


def test_the_virtual_mat_feels_someone_lie_down():
    (frames,) = VirtualBed(Script(1).at(10, "supine"), sensors=[Pressure]).read(25)
    assert frames.values[-1].sum() > 5 * frames.values[0].sum()
