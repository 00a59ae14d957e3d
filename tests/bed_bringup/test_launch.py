"""Every launch file under the real `ros2 launch`. The ROS wheels lack it, so these often skip."""

import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from bed_bringup.cli import main
from bed_common import topics
from bed_recording.bags.reader import Bag
from support.site import SMARTBED, free_port, station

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


@pytest.fixture
def frames(ros):
    """The newest transform of each frame on /tf_static."""
    from rclpy.qos import DurabilityPolicy, QoSProfile

    kind = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed").TFMessage
    found = {}

    def hear(message):
        found.update({it.child_frame_id: it for it in message.transforms})

    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    ros.node.create_subscription(kind, "/tf_static", hear, latched)
    return found


@pytest.mark.parametrize("recorder", ["builtin", "rosbag2"])
def test_one_bed_without_devices_is_simulated_and_recorded(launch, ros, tmp_path, recorder):
    if recorder == "rosbag2":
        pytest.importorskip("rosbag2_py", reason="rosbag2_py is not installed")
    postures = ros.collect("room_1", topics.POSTURE)
    bed = launch("bed", bed="room_1", port=free_port(), recorder=recorder)
    ros.wait_for(lambda: len(postures) > 10 and any(tmp_path.glob("data/bags/*/*/*.mcap")), 120)
    assert postures[-1].simulated
    bed.send_signal(signal.SIGINT)
    assert bed.wait(90) == 0
    (folder,) = (tmp_path / "data/bags/room_1").iterdir()
    recorded = {name for name, _, _ in Bag(folder).messages()}
    assert {"/room_1/pressure", "/room_1/posture"} <= recorded


def test_a_parameter_file_sets_up_a_bed_whose_frames_are_all_in_the_tree(
    launch, ros, frames, tmp_path
):
    from sensor_msgs.msg import Imu

    port, file, samples = free_port(), tmp_path / "bed.yaml", []
    text = "/**/views:\n  ros__parameters: {label: Window, x_m: 2}\n"
    file.write_text(f"{text}smartbed_station:\n  ros__parameters: {{port: {port}}}")
    ros.node.create_subscription(Imu, "/bed_1/accelerometer_3", samples.append, 1)
    launch("bed", params_file=file)
    beds = ros.wait_for(lambda: samples and frames and station(port), 120)["beds"]
    assert [bed["label"] for bed in beds] == ["Window"]
    chain = [samples[0].header.frame_id]
    while chain[-1] in frames:
        chain.append(frames[chain[-1]].header.frame_id)
    assert chain == ["bed_1/accelerometer_3", "bed_1/mat", "bed_1", "ward"]
    assert frames["bed_1"].transform.translation.x == 2


@pytest.mark.parametrize("launched", [True, False])
def test_the_tree_follows_the_facility_file(launch, spawn, ros, frames, tmp_path, launched):
    file = tmp_path / "site.yaml"
    text = (
        f"station: {{port: {free_port()}}}\nbeds:\n- {{id: a1, devices: [], place: {{x_m: 1}}}}\n"
    )
    file.write_text(text)
    if launched:
        launch("facility", config=file)
    else:
        spawn([*SMARTBED, "run", file])
    assert ros.wait_for(lambda: frames.get("a1"), 120).transform.translation.x == 1
    file.write_text(text.replace("x_m: 1", "x_m: 5") + "- {id: a2, devices: []}")
    ros.wait_for(lambda: "a2/mat" in frames, 120)
    assert frames["a1"].transform.translation.x == 5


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


def test_a_role_is_spread_over_processes(launch, ros, tmp_path):
    beds, file = [f"a{number}" for number in range(1, 6)], tmp_path / "site.yaml"
    listed = "".join(f"- {{id: {x}, devices: [{{kind: collector, port: {x}}}]}}\n" for x in beds)
    file.write_text(f"station: {{port: 0}}\nprocesses: {{processing: 2}}\nbeds:\n{listed}")
    postures = [ros.collect(bed, topics.POSTURE) for bed in beds]
    launch("facility", config=file, recorder="none")
    ros.wait_for(lambda: all(postures), 120)
    assert {"smartbed_processing", "smartbed_processing_2"} <= set(ros.node.get_node_names())


def test_a_replay_feeds_the_live_nodes_and_ends_with_its_bag(launch, ros, tmp_path):
    assert main(["simulate", "--out", str(tmp_path / "night"), "--hours", "0.02"]) == 0
    postures = ros.collect("bed_1", topics.POSTURE)
    replay = launch("replay", bag=tmp_path / "night", speed=10)
    ros.wait_for(lambda: len(postures) > 30 and replay.poll() is not None, 120)
    assert len({posture.time_s for posture in postures}) == len(postures)


@pytest.mark.parametrize("options", ["--speed=1", "--no-station"])
def test_a_replay_has_the_tree(launch, ros, frames, tmp_path, options):
    assert main(["simulate", "--out", str(tmp_path / "night"), "--hours", "0.002"]) == 0
    launch("replay", bag=tmp_path / "night", paused="true", options=options)
    assert ros.wait_for(lambda: frames.get("bed_1"), 120).header.frame_id == "ward"


def test_rviz_looks_at_the_beds_and_ends_the_launch(launch, spawn, ros, ros_env, tmp_path):
    import yaml
    from ament_index_python import get_packages_with_prefixes

    if "rviz2" not in get_packages_with_prefixes() or "DISPLAY" not in os.environ:
        pytest.skip("it needs rviz2 and a display")
    ros_env["HOME"] = str(tmp_path)
    spawn([*SMARTBED, "node", "views", "--ros-args", "-p", "beds:=[room_1]", "-p", "x_m:=40.0"])
    view = launch("view", bed="room_1", rqt="false")
    ros.wait_for(lambda: ros.node.count_subscribers("/room_1/view/pressure"), 120)
    (rviz,) = (it for it in psutil.Process(view.pid).children() if it.name() == "rviz2")
    shown = yaml.safe_load(Path(rviz.cmdline()[2]).read_text())["Visualization Manager"]
    assert shown["Views"]["Current"]["Focal Point"]["X"] == 40
    rviz.terminate()
    assert view.wait(90) == 0


def test_rqt_plots_the_chosen_bed(launch, ros, ros_env, tmp_path):
    pytest.importorskip("rqt_plot", reason="rqt_plot is not installed")
    from std_msgs.msg import Float32

    ros_env |= {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    rate = ros.node.create_publisher(Float32, "/room_1/view/heart_rate", 1)
    launch("view", bed="room_1", rviz="false")
    ros.wait_for(rate.get_subscription_count, 120)
