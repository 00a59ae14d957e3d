"""The role `alerts` beside the station, as processes over real ROS."""

import json
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from bed_alerts.delivery.settings import ROUTE_KINDS, Routes
from bed_common import topics
from bed_common.results import Presence
from support.station import Client, second


@pytest.fixture
def webhook():
    """Give a URL on loopback, and the list of what was posted to it."""
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", posts
        server.shutdown()


class Processing:
    """Publishes a bed's results, ten seconds of them a second."""

    def __init__(self, ros):
        from bed_common.nodes.transport import SamplePublisher

        self.ros, self.time_s, self.state = ros, float(int(time.time())), "in_bed"
        self.out = {x.sample: SamplePublisher(ros.node, "a", x) for x in topics.RESULTS}
        ros.node.create_timer(0.1, self.step)

    def step(self):
        for result in second(self.time_s, self.state):
            self.out[type(result)].publish(result)
        self.time_s += 1

    def play(self, seconds, state):
        self.state, until_s = state, self.time_s + seconds
        self.ros.wait_for(lambda: self.time_s >= until_s)


def test_each_exit_is_delivered_and_stored_once_whichever_process_is_down(
    ros, spawn, tmp_path, webhook
):
    url, posts = webhook
    route = ROUTE_KINDS["webhook"](name="bridge", url=url, resident_names=True)
    (tmp_path / "routes.json").write_text(Routes((route,)).dump())
    shared = {"beds": "[a]", "data_dir": tmp_path, "routes_file": tmp_path / "routes.json"}

    def start(module, **own):
        options = [word for x in (shared | own).items() for word in ("-p", "{}:={}".format(*x))]
        command = [sys.executable, "-m", module, "--ros-args", *options]
        return spawn(command, stdout=subprocess.PIPE, text=True)

    def start_station():
        station = start("bed_station.nodes.station", port=0, host_alerts="true")
        return station, Client(station.stdout.readline().split()[1])

    def posted(event):
        return [x["alert"] for x in posts if x["event"] == event and not x["alert"]["technical"]]

    def stored():
        return [x for x in client.get("/api/alerts")["alerts"][::-1] if not x["technical"]]

    def leave(count):
        bed.play(30, "in_bed")
        bed.state = "empty"
        ros.wait_for(lambda: len(posted("raised")) >= count)

    published, bed = ros.collect("a", topics.ALERTS), Processing(ros)
    host = start("bed_alerts.nodes.alerts", label="Room 1")
    ros.wait_for(bed.out[Presence].publisher.get_subscription_count)
    leave(1)
    [first] = posted("raised")
    assert (first["kind"], first["label"]) == ("bed_exit", "Room 1")
    ros.wait_for(lambda: first["id"] in [alert.alert_id for alert in published])

    _, client = start_station()
    ros.wait_for(stored)
    client.send("POST", f"/api/alerts/{first['id']}/acknowledge", {"by": "Anna"})
    ros.wait_for(lambda: posted("acknowledged"))
    resident = client.send("POST", "/api/residents", {"name": "Resident 1", "by": "Anna"})[1]
    client.send("POST", "/api/beds/a/admit", {"resident": resident["id"], "by": "Anna"})
    ros.wait_for(lambda: "Resident 1" in (tmp_path / "alerts/host/a.json").read_text())
    leave(2)
    assert posted("raised")[1]["resident"] == "Resident 1"

    ros.wait_for(lambda: len(stored()) == 2)
    host.send_signal(signal.SIGSTOP)
    try:
        leave(3)
    finally:
        host.send_signal(signal.SIGCONT)
    leave(4)
    ros.wait_for(lambda: len(stored()) >= 4)
    assert [x["id"] for x in stored()] == [x["id"] for x in posted("raised")]
    assert len(stored()) == 4
