"""The ADS1015's driver against a model of the chip's registers."""

import errno
import os
import time

import numpy as np
import pytest

from bed_common.health import Level
from bed_common.samples import join
from bed_drivers.devices.ads1015 import Ads1015
from bed_drivers.devices.strips import MAX_BRIDGED_S, I2cStrips, lock_address
from bed_drivers.settings import StripsSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.twins.ads1015 import Ads1015Model


def test_the_model_keeps_the_old_result_until_a_conversion_ends():
    chip = Ads1015Model()
    chip.inputs_v[0] = 1.0
    assert chip.read_i2c_block_data(0x48, 1, 2) == [0x85, 0x83]
    chip.write_i2c_block_data(0x48, 1, [0xC3, 0x83])
    results = [chip.read_i2c_block_data(0x48, 0, 2) for _ in range(8)]
    assert (results[0], results[-1]) == ([0, 0], [0x1F, 0x40])


@pytest.mark.parametrize("range_v", [6.144, 4.096, 2.048])
def test_each_channel_gives_its_own_voltage(range_v):
    model = Ads1015Model(0x4A)
    model.inputs_v = [0.3, 1.9, -0.05, 7.0]
    chip = Ads1015(model, 0x4A, range_v)
    volts = [chip.read_v(channel) for channel in (0, 1, 0, 2, 3)]
    assert volts == pytest.approx([0.3, 1.9, 0.3, -0.05, range_v], abs=range_v / 2000)


def test_a_chip_that_loses_power_during_a_conversion_gives_no_value():
    class BrownOut(Ads1015Model):
        def write_i2c_block_data(self, *transfer):
            super().write_i2c_block_data(*transfer)
            self.power_on()

    with pytest.raises(OSError, match="configuration"):
        Ads1015(BrownOut(), 0x48, 4.096).read_v(0)


def test_one_address_of_a_bus_has_one_user(tmp_path):
    first, second = (os.open(tmp_path / "bus", os.O_RDWR | os.O_CREAT) for _ in range(2))
    lock_address(first, 0x48)
    lock_address(second, 0x49)
    with pytest.raises(BlockingIOError):
        lock_address(second, 0x48)
    os.close(first)
    lock_address(second, 0x48)
    os.close(second)


def test_the_driver_samples_evenly_and_outlasts_a_missing_bus_and_a_loose_chip():
    start_s = time.time()

    class Wired(Ads1015Model):
        def write_i2c_block_data(self, *transfer):
            self.inputs_v[:2] = 1.5 + np.sin(time.time() - start_s), 0.25
            super().write_i2c_block_data(*transfer)

    def open_bus(_):
        if failures:
            raise failures[0]
        return chip

    def poll_until(condition):
        deadline_s = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline_s, device.health()
            blocks.extend(device.poll())
            time.sleep(0.01)

    chip, blocks, failures = Wired(), [], [FileNotFoundError(errno.ENOENT, "")]
    device = I2cStrips(StripsSettings(newtons_per_volt=2.0), HostClock(), open_bus)
    try:
        poll_until(lambda: "switch I2C on" in device.health().summary)
        failures[0] = PermissionError(errno.EACCES, "")
        poll_until(lambda: "usermod -aG i2c" in device.health().summary)
        failures.clear()
        poll_until(lambda: sum(map(len, blocks)) > 100)
        chip.connected = False
        poll_until(lambda: device.health().values["bad_frames"] >= 3)
        assert device.health().level == Level.ERROR
        assert "0x48" in device.health().summary
        # A shorter fault would be bridged, and leave no gap.
        failed_s = time.monotonic()
        poll_until(lambda: time.monotonic() > failed_s + 2 * MAX_BRIDGED_S)
        chip.connected, back_s = True, time.time()
        poll_until(lambda: blocks[-1].times_s[-1] > back_s + 0.5)
    finally:
        device.close()

    strips = join(blocks)
    periods = np.diff(strips.times_s) * 150
    assert (strips.unit, strips.rate_hz) == ("N", 150)
    assert np.abs(periods - periods.round()).max() < 0.01
    assert device.health().values["lost_frames"] == (periods.round() - 1).sum() > 0
    assert np.abs(strips.values[:, 0] - 3 - 2 * np.sin(strips.times_s - start_s)).max() < 0.04
    assert strips.values[:, 1] == pytest.approx(0.5)
