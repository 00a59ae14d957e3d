"""`smartbed replay` as a user runs it, on real ROS."""

import fcntl
import os
import signal
import subprocess
import termios
from dataclasses import replace

import numpy as np
import pytest

from bed_bringup.cli import main
from bed_common import topics
from bed_common.results import HeartRate
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag
from bed_recording.replay.reference import SLEEP_STAGE
from support.bags import EVENING_S, frames, shaking, write_bag, write_polysomnogram
from support.site import SMARTBED, free_port, roles, station

SECONDS = 150


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """More frames than any queue holds, and a result that no stage would give."""
    recorded = HeartRate(time_s=EVENING_S + 5, span_s=5, per_minute=61, method="as recorded")
    samples = [frames(EVENING_S, SECONDS), shaking(EVENING_S, SECONDS), recorded]
    return write_bag(tmp_path_factory.mktemp("bags") / "night", samples)


class Watcher:
    """Hears /clock and /diagnostics, and calls the player."""

    def __init__(self, ros):
        from diagnostic_msgs.msg import DiagnosticArray
        from rosgraph_msgs.msg import Clock

        self.ros, self.clock_s, self.health = ros, [], []
        ros.node.create_subscription(Clock, "/clock", self._on_clock, 1000)
        ros.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_health, 100)

    def _on_clock(self, message):
        self.clock_s.append(message.clock.sec + message.clock.nanosec / 1e9 - EVENING_S)

    def _on_health(self, message):
        self.health += message.status

    def reports(self, name, count=1):
        """Wait for more reports of a part, which come each second, and return the last."""
        self.health.clear()
        self.ros.wait_for(lambda: sum(it.name == name for it in self.health) >= count)
        last = [it for it in self.health if it.name == name][-1]
        return {"message": last.message} | {pair.key: pair.value for pair in last.values}

    def call(self, name, **fields):
        from bed_msgs.srv import Seek
        from std_srvs.srv import Trigger

        kind = Seek if name == "seek" else Trigger
        client = self.ros.node.create_client(kind, f"/smartbed_player/{name}")
        self.ros.wait_for(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.ros.wait_for(future.done)
        return future.result()


def test_at_full_speed_even_a_stalled_node_gets_every_sample_once(bag, ros, spawn, tmp_path):
    watcher, options = Watcher(ros), ["--speed", 10_000, "--paused", "--no-station"]
    replay = spawn([*SMARTBED, "replay", bag, *options, "--out", tmp_path / "out"])
    ros.wait_for(lambda: watcher.clock_s, 120)
    processing = roles(replay.pid)["processing"]
    processing.send_signal(signal.SIGSTOP)
    try:
        watcher.call("resume")
        assert float(watcher.reports("replay/player", 2)["offset_s"]) < 30
    finally:
        processing.send_signal(signal.SIGCONT)
    assert ros.wait_for(lambda: [replay.returncode] if replay.poll() is not None else []) == [0]

    (night,) = (tmp_path / "out" / "bags" / "bed_1").iterdir()
    source, copy = Bag(bag), Bag(night)
    for name in ("/bed_1/pressure", "/bed_1/accelerometers"):
        wanted, found = (
            [it.decode(name, data).values for _, _, data in it.messages([name])]
            for it in (source, copy)
        )
        assert np.array_equal(wanted, found)
    times_s = [it.time_s - EVENING_S for it in read_samples(copy, "bed_1", [topics.POSTURE])]
    assert times_s[: SECONDS - 5] == list(range(SECONDS - 5))
    methods = {it.method for it in read_samples(copy, "bed_1", [topics.HEART_RATE])}
    assert methods and "as recorded" not in methods


def test_results_follow_a_pause_a_seek_and_a_loop(bag, ros, spawn):
    watcher, postures = Watcher(ros), ros.collect("bed_1", topics.POSTURE)
    port = free_port()
    replay = spawn([*SMARTBED, "replay", bag, "--speed", 10, "--loop", "--port", port])

    def newest_s():
        return postures[-1].time_s - EVENING_S if postures else -1

    ros.wait_for(lambda: newest_s() > 3, 120)
    assert watcher.call("pause").message.startswith("paused at 0:00:")
    # Longer than the processing node waits for a sensor in real time.
    watcher.reports("bed_1/processing", 5)
    paused_s = watcher.clock_s[-1]
    assert watcher.clock_s[-20] == paused_s
    watcher.call("resume")
    ros.wait_for(lambda: newest_s() > paused_s + 3)
    assert watcher.reports("bed_1/processing")["late_samples"] == "0"

    assert "has no second 999" in watcher.call("seek", offset_s=999.0).message
    assert watcher.call("seek", offset_s=SECONDS - 10.0).success
    ros.wait_for(lambda: max(it.time_s for it in postures) - EVENING_S > SECONDS - 3)
    ros.wait_for(lambda: 3 < newest_s() < SECONDS - 20)
    assert [bed["id"] for bed in station(port)["beds"]] == ["bed_1"]
    replay.send_signal(signal.SIGINT)
    assert replay.wait(60) == 0


def test_the_reference_plays_in_step_once_someone_listens(bag, ros, spawn, tmp_path):
    psg, stages = write_polysomnogram(tmp_path / "psg.edf", 60), tmp_path / "stages.txt"
    stages.write_text("0\n5\n")
    reference = ["--psg", psg, "--hypnogram", stages, "--stage-codes", "rem5", "--offset", 100]
    options = ["--results", "recorded", "--no-station", "--start", "0:01:50", "--speed", 20]
    watcher, replay = Watcher(ros), spawn([*SMARTBED, "replay", bag, *reference, *options])
    assert watcher.reports("replay/player", 3)["message"] == "waiting for a subscriber"
    assert not watcher.clock_s
    mat, scored = ros.collect("bed_1", topics.PRESSURE), ros.collect("bed_1", SLEEP_STAGE)
    belt = ros.collect("bed_1", replace(topics.BREATHING_WAVE, name="reference/thorax"))
    ros.wait_for(lambda: len(mat) == 320 and len(belt) == 40 and len(scored) == 2)
    assert replay.wait(60) == 0
    assert (mat[0].times_s[0] - EVENING_S, belt[0].times_s[0] - EVENING_S) == (110, 110)
    assert belt[0].values[0] == pytest.approx(10, abs=0.002)
    assert [(it.time_s - EVENING_S, it.stage.label) for it in scored] == [
        (100, "wake"),
        (130, "rem"),
    ]
    assert (watcher.clock_s[0], sorted(watcher.clock_s)) == (pytest.approx(110), watcher.clock_s)


def test_the_terminal_pauses_and_seeks(bag, ros, spawn):
    watcher, mat = Watcher(ros), ros.collect("bed_1", topics.PRESSURE)
    keyboard, terminal = os.openpty()
    spawn(
        [*SMARTBED, "replay", bag, "--results", "none", "--paused"],
        stdin=terminal,
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    try:
        ros.wait_for(lambda: watcher.clock_s, 120)
        os.write(keyboard, b"nonsense\n0:02:00\n\n")
        assert ros.wait_for(lambda: mat)[0].times_s[0] == EVENING_S + 120
    finally:
        os.close(keyboard)
        os.close(terminal)


def test_a_replay_keeps_out_of_a_bed_that_is_live(bag, ros, spawn):
    from bed_common.nodes.transport import SamplePublisher

    SamplePublisher(ros.node, "bed_1", topics.PRESSURE)
    replay = spawn([*SMARTBED, "replay", bag], stderr=subprocess.PIPE, text=True)
    assert "already publishes /bed_1/pressure" in replay.communicate(timeout=60)[1]
    assert replay.returncode == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--start", "1:00:00"], "has no second 3600, as it lasts 0:02:29"),
        (["--bed", "bed_2"], "has no bed bed_2"),
        (["--psg", "missing.edf"], "missing.edf"),
        (["--offset", "3"], "need --psg or --hypnogram"),
        (["--recorder", "builtin"], "needs --out"),
        (["--out", "."], "name a new folder"),
        (["--results", "none", "--heart-method", "laurino"], "computes nothing"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(bag, ros_env, capsys, options, words):
    assert main(["replay", str(bag), *options]) == 2
    assert words in capsys.readouterr().err
