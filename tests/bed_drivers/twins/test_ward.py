import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.samples import Pressure, join
from bed_drivers.kinds import make_device
from bed_drivers.settings import CollectorSettings
from bed_drivers.timing.host import HostClock
from bed_drivers.twins.ward import Ward, WardSettings


def test_simulated_time_waits_for_a_slow_driver_but_not_for_a_dead_one(tmp_path):
    wall = [0.0]
    settings = WardSettings(str(tmp_path), speed=60.0, start_s=1000.0, kinds=("collector",))
    ward = Ward(["bed_1"], settings, lambda: wall[0])
    clock = HostClock(lambda: 0.0, lambda: wall[0], simulated=True)
    driver = make_device(
        "bed_1/collector", CollectorSettings(f"{tmp_path}/bed_1-collector"), clock, {}
    )

    def run(steps, poll_every):
        blocks = []
        for step in range(1, steps + 1):
            wall[0] += 0.01
            ward.step()
            blocks += driver.poll() if step % poll_every == 0 else []
        return [block for block in blocks if isinstance(block, Pressure)]

    run(100, 999)
    assert ward.time_s == 1000
    frames = join(run(500, 40))
    assert 1005 < ward.time_s < 1100
    np.testing.assert_allclose(frames.times_s, 1000 + np.arange(len(frames)) / 8, atol=1e-5, rtol=0)

    driver.close()
    before_s = ward.time_s
    run(100, 999)
    assert ward.time_s > before_s + 50
    ward.close()


def test_a_file_in_the_way_of_a_port_is_kept(tmp_path):
    (tmp_path / "bed_1-collector").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        Ward(["bed_1"], WardSettings(str(tmp_path)))
    assert (tmp_path / "bed_1-collector").read_text() == "mine"
