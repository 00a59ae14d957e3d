"""Small recordings, and ways to look into bags, for the tests of bags and replays."""

import edfio
import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Pressure
from bed_recording.bags.writer import BagWriter
from bed_recording.nodes import rosbag2

# 2026-03-10 21:00 UTC.
EVENING_S = 1_773_176_400.0

BACKENDS = [
    "builtin",
    pytest.param(
        "rosbag2",
        marks=pytest.mark.skipif(not rosbag2.is_installed(), reason="rosbag2_py is not installed"),
    ),
]


def frames(start_s, seconds):
    count = round(seconds * 8)
    values = np.random.default_rng(count).integers(0, 1024, (count, 13, 15)).astype(np.float32)
    return Pressure(start_s + np.arange(count) / 8, values, 8.0, "box", mat=PROFILES["pisa"])


def shaking(start_s, seconds, rate_hz=100.0):
    count = round(seconds * rate_hz)
    values = np.random.default_rng(count).normal(size=(count, 3, 3)).astype(np.float32)
    return Accelerometers(start_s + np.arange(count) / rate_hz, values, rate_hz, "box")


def write_bag(path, samples, bed="bed_1"):
    with BagWriter(path) as bag:
        for sample in samples:
            bag.write(bed, sample)
    return path


def read_with_rosbags(path):
    """Return each topic's messages as `rosbags` decodes them from the bag alone."""
    found = {}
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            found.setdefault(connection.topic, []).append(message)
    return found


def write_polysomnogram(path, seconds, labels=("ECG II", "Thorax")):
    """Write an EDF file at 50 Hz, each of whose samples is its own time."""
    ramp = np.arange(seconds * 50) / 50
    signals = [
        edfio.EdfSignal(ramp, 50, label=label, physical_dimension="mV", physical_range=(0, seconds))
        for label in labels
    ]
    edfio.Edf(signals).write(path)
    return path
