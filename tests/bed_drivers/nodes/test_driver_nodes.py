"""The driver and virtual bed nodes as processes, heard by real rclpy."""

import subprocess
import sys

import numpy as np
import pytest

from bed_common import topics
from bed_common.samples import join
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script

START_S = 1_800_000_000.0


def command(module, *parameters, main="main", namespace="/"):
    code = f"import sys; from bed_drivers.nodes.{module} import {main}; sys.exit({main}())"
    settings = [word for parameter in parameters for word in ("-p", parameter)]
    return [sys.executable, "-c", code, "--ros-args", "-r", f"__ns:={namespace}", *settings]


def hear_health(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    found = {}

    def note(message):
        for status in message.status:
            values = {entry.key: entry.value for entry in status.values}
            found[status.name] = values | {"message": status.message}

    ros.node.create_subscription(DiagnosticArray, "/diagnostics", note, 10)
    return found


def test_stamps_are_true_at_speed_and_after_the_driver_is_killed(ros, spawn, tmp_path):
    kinds = ["collector", "environment", "text_mat", "strips"]
    heard = {topic: ros.collect("bed_1", topic) for topic in (*topics.RAW, topics.SECOND_PRESSURE)}
    virtual = ["beds:=[bed_1]", f"folder:={tmp_path}", "speed:=10", f"start_s:={START_S}"]
    spawn(command("virtual_bed", *virtual, f"kinds:={kinds}"))
    drivers = command(
        "drivers",
        f"devices:={[f'bed_1/{kind}' for kind in kinds]}",
        "smartbed_drivers:use_sim_time:=true",
        *(f"{kind}:port:={tmp_path}/bed_1-{kind}" for kind in kinds),
    )
    first = spawn(drivers)
    ros.wait_for(lambda: all(len(blocks) > 3 for blocks in heard.values()))
    first.kill()
    first.wait()
    spawn(drivers)
    frames = heard[topics.PRESSURE]
    ros.wait_for(lambda: np.diff(join(frames).times_s).max() > 0.2)
    counts = {topic: len(blocks) for topic, blocks in heard.items()}
    ros.wait_for(lambda: all(len(heard[topic]) > count + 3 for topic, count in counts.items()))

    until_s = max(blocks[-1].times_s[-1] for blocks in heard.values()) + 1
    sensors = [topic.sample for topic in topics.RAW]
    bed = VirtualBed(Script.demo(0), sensors=sensors, start_s=START_S, accelerometer_rate_hz=128.0)
    truth = {type(block): block for block in bed.read(until_s)}
    for topic, blocks in heard.items():
        got, true = join(blocks), truth[topic.sample]
        index = np.rint((got.times_s - START_S) * true.rate_hz).astype(int)
        assert got.simulated
        assert np.abs(got.times_s - true.times_s[index]).max() < 1e-4, topic.name
        np.testing.assert_allclose(got.values, true.values[index], atol=0.006, err_msg=topic.name)


def test_one_node_waits_for_its_port_and_offers_standard_messages(ros, spawn, tmp_path):
    from sensor_msgs.msg import Imu, RelativeHumidity

    health, imus, humidities = hear_health(ros), [], []
    ros.node.create_subscription(Imu, "/room_1/accelerometer_2", imus.append, 10)
    ros.node.create_subscription(RelativeHumidity, "/room_1/humidity", humidities.append, 10)
    nodes = [
        spawn(
            command(
                "drivers",
                f"port:={tmp_path}/room_1-{kind}",
                main=f"{kind}_main",
                namespace="/room_1",
            )
        )
        for kind in ("collector", "environment")
    ]
    ros.wait_for(lambda: health.get("room_1/collector", {}).get("state") == "missing")
    assert "plug" in health["room_1/collector"]["message"]

    nodes.append(spawn(command("virtual_bed", "beds:=[room_1]", f"folder:={tmp_path}")))
    ros.wait_for(lambda: imus and humidities and health["room_1/collector"]["state"] == "ok")
    acceleration = imus[-1].linear_acceleration
    assert np.hypot.reduce([acceleration.x, acceleration.y, acceleration.z]) == pytest.approx(
        9.8, 0.1
    )
    assert 0.2 < humidities[-1].relative_humidity < 0.8
    assert health["room_1/collector"]["simulated"] == "true"

    for node in nodes:
        node.terminate()
    assert [node.wait(30) for node in nodes] == [0, 0, 0]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("devices", "cause"), [("[bed_1/colector]", "not <bed>/<kind>"), ("[bed_1/collector]", "port")]
)
def test_a_wrong_parameter_ends_the_drivers_with_one_sentence(spawn, devices, cause):
    node = spawn(command("drivers", f"devices:={devices}"), stderr=subprocess.PIPE, text=True)
    _, errors = node.communicate(timeout=60)
    assert node.returncode == 2
    assert cause in errors
    assert "Traceback" not in errors
