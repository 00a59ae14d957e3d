import json
import math
import signal
import socket

import psutil
import pytest
from rosbags.highlevel import AnyReader

from bed_bringup.lanes import BEDS_PER_LANE, free_ports
from bed_common import topics
from bed_common.results import Pose
from support.site import SMARTBED, free_port, roles, station

HEARD = "pressure accelerometers environment breathing_rate heart_rate posture sleep_stage".split()  # noqa: SIM905


def known(rates):
    return [rate.per_minute for rate in rates if not math.isnan(rate.per_minute)]


def test_the_demo_runs_the_whole_path_survives_a_death_and_stops_cleanly(ros, spawn, tmp_path):
    heard = {name: ros.collect("bed_2", topics.BY_NAME[name]) for name in HEARD}
    port, log = free_port(), tmp_path / "log"
    options = ["--beds", 2, "--speed", 10, "--out", tmp_path, "--port", port, "--no-browser"]
    with log.open("w") as errors:
        demo = spawn([*SMARTBED, "demo", *options], stderr=errors)

    ros.wait_for(lambda: all(heard.values()), 120)
    ros.wait_for(lambda: known(heard["heart_rate"]) and known(heard["breathing_rate"]), 120)
    ros.wait_for(lambda: any(Pose.SUPINE <= p.posture <= Pose.PRONE for p in heard["posture"]))
    assert all(sample.simulated for samples in heard.values() for sample in samples)
    assert 45 < known(heard["heart_rate"])[-1] < 100
    assert 8 < known(heard["breathing_rate"])[-1] < 24
    assert [bed["id"] for bed in ros.wait_for(lambda: station(port))["beds"]] == ["bed_1", "bed_2"]

    running = roles(demo.pid)
    sockets = [each for process in running.values() for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.type == socket.SOCK_DGRAM} == {"127.0.0.1"}

    running["processing"].kill()
    killed_s = heard["pressure"][-1].times_s[-1]
    ros.wait_for(lambda: roles(demo.pid).get("processing") not in (None, running["processing"]))
    ros.wait_for(lambda: heard["posture"][-1].time_s > killed_s + 30, 120)

    children = psutil.Process(demo.pid).children(recursive=True)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(90) == 0
    assert not any(child.is_running() for child in children)
    assert "Traceback" not in log.read_text()

    with AnyReader([min(tmp_path.glob("bags/bed_2/*/metadata.yaml")).parent]) as bag:
        decoded = {c.topic: bag.deserialize(data, c.msgtype) for c, _, data in bag.messages()}
    assert decoded["/bed_2/pressure"].values.shape == (195,)


@pytest.fixture
def running_site(ros, spawn, tmp_path):
    port, file = free_port(), tmp_path / "site.yaml"
    beds = "beds: [{id: room_1, devices: [{kind: collector, port: unplugged}]}]"
    file.write_text(f"station: {{port: {port}}}\n{beds}")
    run = spawn([*SMARTBED, "run", file])
    ros.wait_for(lambda: station(port), 120)
    return run, file


def test_a_missing_sensor_is_unknown(running_site, ros):
    run, _ = running_site
    postures = ros.collect("room_1", topics.POSTURE)
    ros.wait_for(lambda: postures)
    assert (postures[0].posture, postures[0].reason.label) == (Pose.UNKNOWN, "sensor_silent")
    run.terminate()
    assert run.wait(90) == 0


def test_no_node_outlives_a_killed_run(running_site, ros):
    run, _ = running_site
    children = roles(run.pid).values()
    assert len(children) == 6
    run.kill()

    def gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    ros.wait_for(lambda: all(map(gone, children)))


def test_a_large_host_spreads_its_beds_over_ports_and_avoids_a_taken_one(
    ros, ros_env, spawn, tmp_path
):
    port, file = free_port(), tmp_path / "site.yaml"
    beds = [{"id": f"bed_{number}", "devices": []} for number in range(BEDS_PER_LANE + 1)]
    file.write_text(json.dumps({"station": {"port": port}, "beds": beds}))
    lanes = list(free_ports(int(ros_env["ROS_DOMAIN_ID"])))

    def all_heard():
        shown = station(port)
        return shown and all(bed["presence"]["reason"] == "no_sensor" for bed in shown["beds"])

    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", lanes[0]))
        run = spawn([*SMARTBED, "run", file])
        ros.wait_for(all_heard, 120)
        used = {each.laddr for each in roles(run.pid)["processing"].net_connections("udp")}
    assert {("127.0.0.1", lane) for lane in lanes[1:3]} <= used
    assert {address.ip for address in used} == {"127.0.0.1"}
