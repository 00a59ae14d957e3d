"""The station's process, over real ROS."""

import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from bed_common import topics
from bed_common.convert import to_messages
from bed_common.mats import PROFILES
from bed_common.results import Presence
from bed_common.samples import Pressure
from bed_station.store.database import Database
from bed_station.store.journal import Journal
from support.station import Client, second


@pytest.fixture
def start(spawn, tmp_path):
    def start_station(port=0):
        parameters = {"beds": "[a]", "data_dir": tmp_path, "port": port, "label": "Room 1"}
        # Any zone in which the night does not end during the test.
        parameters["timezone"] = "Asia/Tokyo" if 10 <= time.gmtime().tm_hour <= 13 else "UTC"
        options = [word for x in parameters.items() for word in ("-p", "{}:={}".format(*x))]
        command = [sys.executable, "-m", "bed_station.nodes.station", "--ros-args", *options]
        return spawn(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    return start_station


class Host:
    """Publishes a bed's results as its processing node does, one second a call."""

    def __init__(self, ros):
        from bed_common.nodes.transport import SamplePublisher

        self.ros, self.time_s = ros, float(int(time.time()) - 600)
        self.out = {
            x.sample: SamplePublisher(ros.node, "a", x) for x in (*topics.RESULTS, topics.PRESSURE)
        }
        self.state = "in_bed"
        ros.node.create_timer(0.05, self.step)

    def step(self):
        for result in second(self.time_s, self.state):
            self.out[type(result)].publish(result)
        self.time_s += 1


def client_of(station):
    line = station.stdout.readline()
    assert line.startswith("station: http://127.0.0.1:"), station.stderr.read()
    return Client(line.split()[1])


def call(ros, service, name, **fields):
    client = ros.node.create_client(service, name)
    ros.wait_for(client.service_is_ready)
    # A killed station still seems ready for a while, and what is sent to it is lost.
    futures = []
    asking = ros.node.create_timer(
        0.3, lambda: futures.append(client.call_async(service.Request(**fields)))
    )
    answered = ros.wait_for(lambda: [future for future in futures if future.done()])
    asking.cancel()
    return answered[0].result()


def test_alerts_are_topics_are_acknowledged_by_service_and_survive_a_kill(ros, start, tmp_path):
    from bed_msgs.srv import AcknowledgeAlert, PauseMonitoring

    alerts, monitoring = ros.collect("a", topics.ALERTS), ros.collect("a", topics.MONITORING)
    host, station = Host(ros), start()
    client = client_of(station)
    ros.wait_for(lambda: client.get("/api/beds/a")["presence"]["value"])
    settled_s = host.time_s + 5
    ros.wait_for(lambda: (client.get("/api/beds/a")["presence"]["time_s"] or 0) > settled_s)
    host.state = "empty"
    alert = ros.wait_for(lambda: next((x for x in alerts if x.kind == "bed_exit"), None))
    acknowledge = AcknowledgeAlert, "/a/acknowledge_alert"
    assert "name" in call(ros, *acknowledge, alert_id=alert.alert_id).message
    assert call(ros, *acknowledge, alert_id=alert.alert_id, by="Anna").success
    journal = Journal(Database(tmp_path))
    ros.wait_for(lambda: any(entry.acknowledged for entry in journal.restore("a").entries))
    station.kill()
    station.wait()

    station = start()
    shown = client_of(station).get("/api/beds/a")
    assert shown["label"] == "Room 1"
    exits = [(x["id"], x["acknowledged_by"]) for x in shown["alerts"] if x["kind"] == "bed_exit"]
    assert exits == [(alert.alert_id, "Anna")]
    assert call(ros, PauseMonitoring, "/a/pause_monitoring", paused=True, by="Bo").success
    ros.wait_for(lambda: any(change.paused and change.by == "Bo" for change in monitoring))
    station.terminate()
    assert (station.wait(), station.stderr.read()) == (0, "")


def test_pressure_leaves_its_host_only_while_someone_looks(ros, start):
    host, client = Host(ros), client_of(start())
    ros.wait_for(lambda: client.get("/api/beds/a")["reachable"])
    pressure = host.out[Pressure]
    assert pressure.publisher.get_subscription_count() == 0

    def shown():
        pressure.publish(Pressure(np.ones(1), np.ones((1, 13, 15)), 8.0, mat=PROFILES["pisa"]))
        return client.get("/api/beds/a/pictures")["pressure"]

    assert ros.wait_for(shown)["values"] == [1] * 195
    ros.wait_for(lambda: pressure.publisher.get_subscription_count() == 0)


def test_missed_results_are_fetched_in_pieces_after_a_refusal(ros, start):
    from bed_msgs.srv import FetchHistory
    from rclpy.serialization import serialize_message

    from bed_common.nodes.transport import make_message

    host, asked = Host(ros), []
    missed = second(host.time_s // 10 * 10 - 100, heart=99.0)[2]

    def fetch(request, answer):
        asked.append(request.start_s)
        answer.success = len(asked) > 1
        answer.covered_until_s = missed.time_s if request.start_s < missed.time_s else request.end_s
        if request.start_s == missed.time_s:
            data = serialize_message(to_messages(missed, "a", make_message)[0])
            answer.topics, answer.sizes = ["heart_rate"] * 2, [3, len(data)]
            answer.data = b"bad" + data
        return answer

    ros.node.create_service(FetchHistory, "/a/fetch_history", fetch)
    client = client_of(start())
    ros.wait_for(lambda: 99 in client.get("/api/beds/a/trends")["heart_rate"])
    ros.wait_for(lambda: client.get("/api/beds/a")["gaps"] == [])


def test_a_busy_port_is_said_and_tried_again_while_monitoring_goes_on(ros, start):
    alerts, host = ros.collect("a", topics.ALERTS), Host(ros)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        station = start(taken.getsockname()[1])
        assert "the port is in use" in station.stderr.readline()
        ros.wait_for(host.out[Presence].publisher.get_subscription_count)
        settled_s = host.time_s + 20
        ros.wait_for(lambda: host.time_s > settled_s)
        host.state = "empty"
        ros.wait_for(lambda: any(alert.kind == "bed_exit" for alert in alerts))
    assert "bed_exit" in [
        alert["kind"] for alert in client_of(station).get("/api/alerts")["alerts"]
    ]
