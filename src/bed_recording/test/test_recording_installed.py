"""The libraries that come from pip work beside this NumPy."""

import numpy as np
import pytest

from bed_common.samples import Strips
from bed_recording.bags.beds import read_recordings
from bed_recording.bags.writer import BagWriter


def test_a_bag_gives_back_its_samples(tmp_path):
    values = np.random.default_rng(1).normal(size=(300, 2)).astype(np.float32)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write("bed_1", Strips(1.8e9 + np.arange(300) / 150, values, 150.0, unit="V"))
    (recording,) = read_recordings(tmp_path / "bag")
    assert np.array_equal(np.concatenate([x.values for x in recording.blocks()]), values)


def test_the_detector_of_r_waves_runs():
    from sleepecg import detect_heartbeats

    times_s = np.arange(30 * 250) / 250
    ecg = np.exp(-(((times_s % 1 - 0.5) / 0.01) ** 2)) + 0.01 * np.sin(times_s)
    assert np.diff(detect_heartbeats(ecg, 250)).mean() == pytest.approx(250, abs=1)
