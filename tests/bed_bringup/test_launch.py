"""Every launch file under the real `ros2 launch`. The ROS wheels lack it, so these often skip."""

import shutil
import signal

import pytest

from bed_bringup.cli import main
from bed_common import topics
from support.site import free_port, station

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
if not shutil.which("ros2"):
    pytest.skip("the ros2 command is not installed", allow_module_level=True)


@pytest.fixture
def launch(spawn, tmp_path):
    started = []

    def start(name, **arguments):
        words = [f"{key}:={value}" for key, value in arguments.items()]
        command = ["ros2", "launch", "--noninteractive", "bed_bringup", f"{name}.launch.py", *words]
        started.append(spawn(command, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        process.send_signal(signal.SIGINT)
        assert process.wait(90) == 0


def test_one_bed_without_devices_is_simulated_and_recorded(launch, ros, tmp_path):
    postures = ros.collect("room_1", topics.POSTURE)
    launch("bed", bed="room_1", port=free_port())
    ros.wait_for(lambda: postures and list(tmp_path.glob("data/bags/room_1/*/*.mcap")), 120)
    assert postures[-1].simulated


def test_a_host_of_a_facility_starts_its_own_beds(launch, ros, tmp_path):
    port, file = free_port(), tmp_path / "site.yaml"
    file.write_text(
        f"station: {{port: {port}}}\nbeds:\n"
        "- {id: a1, host: a, label: '007', devices: [{kind: collector, port: unplugged}]}\n"
        "- {id: b1, host: b, devices: []}"
    )
    postures = ros.collect("a1", topics.POSTURE)
    launch("facility", config=file, host="a", recorder="none")
    beds = ros.wait_for(lambda: postures and station(port), 120)["beds"]
    assert [bed["label"] for bed in beds] == ["007"]
    assert not (tmp_path / "data" / "bags").exists()


def test_a_replay_feeds_the_live_nodes_and_ends_with_its_bag(launch, ros, tmp_path):
    assert main(["simulate", "--out", str(tmp_path / "night"), "--hours", "0.02"]) == 0
    postures = ros.collect("bed_1", topics.POSTURE)
    replay = launch("replay", bag=tmp_path / "night", speed=10)
    ros.wait_for(lambda: len(postures) > 30 and replay.poll() is not None, 120)
    assert len({posture.time_s for posture in postures}) == len(postures)


def test_rqt_plots_the_chosen_bed(launch, ros, ros_env, tmp_path):
    pytest.importorskip("rqt_plot", reason="rqt_plot is not installed")
    from std_msgs.msg import Float32

    ros_env |= {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    rate = ros.node.create_publisher(Float32, "/room_1/view/heart_rate", 1)
    launch("view", bed="room_1", rviz="false")
    ros.wait_for(rate.get_subscription_count, 120)
