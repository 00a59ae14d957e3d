"""Erasure and the audit log on a running site, over real ROS."""

import time

from bed_bringup.cli import main
from bed_common import topics
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag
from support.logins import admit, post
from support.site import SMARTBED, free_port, station
from support.station import Client


def recorded_s(folder, bed):
    bags = sorted(path.parent for path in (folder / "bags" / bed).glob("*/metadata.yaml"))
    return [x.time_s for bag in bags for x in read_samples(Bag(bag), bed, [topics.PRESENCE])]


def test_an_erasure_reaches_the_bags_and_a_service_call_the_audit_log(spawn, ros, tmp_path):
    from bed_msgs.srv import PauseMonitoring

    port = free_port()
    spawn([*SMARTBED, "demo", "--beds", 2, "--no-browser", "--port", port, "--out", tmp_path])
    ros.wait_for(lambda: station(port), 180)
    client = Client(f"http://127.0.0.1:{port}/")

    def let_pass():
        until_s = time.time() + 2
        ros.wait_for(lambda: max(recorded_s(tmp_path, "bed_1"), default=0) > until_s, 180)

    let_pass()
    client.send("POST", "/api/beds/bed_1/discharge", {"by": "Bo"})
    ida = admit(client, "Ida", "bed_1")
    let_pass()
    post(client, "beds/bed_1/discharge")
    [stay] = client.get(f"/api/residents/{ida}")["stays"]
    let_pass()
    before = {bed: set(recorded_s(tmp_path, bed)) for bed in ("bed_1", "bed_2")}
    theirs = {x for x in before["bed_1"] if stay["start_s"] <= x < stay["end_s"]}
    assert theirs

    assert client.send("DELETE", f"/api/residents/{ida}", {"by": "Bo"})[0] == 200
    ros.wait_for(lambda: not client.get("/api/erasures")["pending"], 120)
    let_pass()
    assert before["bed_1"] - set(recorded_s(tmp_path, "bed_1")) == theirs
    assert before["bed_2"] <= set(recorded_s(tmp_path, "bed_2"))

    service = ros.node.create_client(PauseMonitoring, "/bed_2/pause_monitoring")
    ros.wait_for(service.service_is_ready)
    service.call_async(PauseMonitoring.Request(paused=True, by="Cy"))
    ros.wait_for(lambda: client.get("/api/audit?limit=1")["entries"][0]["by"] == "Cy")
    assert main(["backup", str(tmp_path / "copy"), "--data-dir", str(tmp_path)]) == 0
