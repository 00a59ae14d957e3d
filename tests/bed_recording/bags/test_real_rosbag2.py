"""Both directions against the real `ros2 bag`. The ROS wheels lack it, so these often skip."""

import shutil
import signal
import subprocess

import numpy as np
import pytest

from bed_common import topics
from bed_recording.bags import schemas
from bed_recording.bags.beds import read_recordings
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.bags.mcap_writer import LiveMcap, Tally
from bed_recording.bags.metadata import write_metadata
from bed_recording.bags.reader import Bag
from support.bags import EVENING_S, frames, write_bag
from support.site import SMARTBED

pytest.importorskip("rosbag2_py", reason="rosbag2_py is not installed")
needs_command = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed")

SENT, NAME = frames(EVENING_S, 5), "/bed_1/pressure"


@pytest.fixture
def packed(tmp_path):
    return write_bag(tmp_path / "packed", [SENT])


@pytest.fixture
def live(packed, tmp_path):
    """The same bag as the recorder leaves it when killed: without an index."""
    folder, messages, tally = tmp_path / "live", list(Bag(packed).messages()), Tally()
    folder.mkdir()
    file = LiveMcap(folder / "live_0.mcap")
    tally.topics[NAME] = schemas.topic_info("bed_1", topics.PRESSURE)
    file.add_topic(tally.topics[NAME])
    for part in (messages[:8], messages[8:]):
        file.append(part)
        tally.add(part)
    file.close()
    write_metadata(folder, {"live_0.mcap": tally.contents()})
    return folder


def test_a_finished_file_is_read_by_rosbag2_alone(packed, monkeypatch):
    wanted = list(Bag(packed, "builtin").messages())
    monkeypatch.delattr(McapFile, "messages")
    assert list(Bag(packed).messages()) == wanted


@needs_command
@pytest.mark.parametrize("state", ["packed", "live"])
def test_ros2_bag_describes_and_plays_our_bags(request, ros, spawn, state):
    bag = request.getfixturevalue(state)
    info = spawn(["ros2", "bag", "info", bag], stdout=subprocess.PIPE, text=True).communicate()[0]
    assert f"Topic: {NAME} | Type: bed_msgs/msg/PressureMatrix | Count: 40" in info
    heard = ros.collect("bed_1", topics.PRESSURE)
    options = ["--loop", "--rate", 5, "--disable-keyboard-controls"]
    spawn(["ros2", "bag", "play", bag, *options], stdin=subprocess.DEVNULL)
    # It waits for no subscriber, so the first round may be incomplete.
    ros.wait_for(lambda: len({it.times_s[0] for it in heard}) == len(SENT), 120)
    by_time = {it.times_s[0]: it.values[0] for it in heard}
    assert np.array_equal([by_time[time_s] for time_s in SENT.times_s], SENT.values)


@needs_command
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_we_read_what_ros2_bag_records_of_a_replay(packed, spawn, tmp_path, storage):
    options = ["--storage", storage, "--output", tmp_path / "theirs", "--topics", NAME]
    recorder = spawn(["ros2", "bag", "record", *options], stdin=subprocess.DEVNULL)
    replay = ["replay", packed, "--results", "none", "--speed", 5, "--wait-for", "rosbag2_recorder"]
    assert spawn([*SMARTBED, *replay]).wait(180) == 0
    recorder.send_signal(signal.SIGINT)
    assert recorder.wait(60) == 0
    for backend in ("builtin", "rosbag2"):
        (block,) = read_recordings(Bag(tmp_path / "theirs", backend))[0].blocks()
        assert np.array_equal(block.times_s, SENT.times_s)
        assert np.array_equal(block.values, SENT.values)
