"""A whole site under `smartbed run`, with sleepers who get up on cue and a webhook."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

from support.namespaces import wait_until
from support.peers import Webhook
from support.ros import end_process, free_domain, skip_without_ros
from support.site import free_port, post, roles, station
from support.sleepers_on_cue import SleepersOnCue

# Waiting the real 30 s for each process would add minutes and show nothing more.
RUN = """\
import sys
from bed_bringup.cli import main
from bed_bringup.supervisor import watchdog
watchdog.HUNG_S = 8.0
sys.exit(main(sys.argv[1:]))
"""


class RunningSite:
    def __init__(self, folder, cleanup):
        self.folder, self._cleanup = folder, cleanup
        self.file, self.port, self.hook = folder / "site.yaml", free_port(), self.own(Webhook())
        self.sleepers = self.own(SleepersOnCue(["a", "b"], folder))
        self.routes = [{"name": "bridge", "kind": "webhook", "url": f"{self.hook.url}/S3CRET"}]

    def own(self, peer):
        return self._cleanup.enter_context(closing(peer))

    def write(self, *beds, spare=0):
        listed = [
            {"id": x, "label": f"Room {x}", "devices": [self.sleepers.device(x)]} for x in beds
        ]
        listed += [{"id": f"spare_{number}", "devices": []} for number in range(spare)]
        text = json.dumps({"station": {"port": self.port}, "notify": self.routes, "beds": listed})
        self.file.write_text(text)

    def start(self, **variables):
        domain = self._cleanup.enter_context(free_domain())
        log = self._cleanup.enter_context((self.folder / "log").open("w"))
        self.run = subprocess.Popen(
            [sys.executable, "-c", RUN, "run", self.file],
            env={**os.environ, "ROS_DOMAIN_ID": str(domain), **variables},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        self._cleanup.callback(lambda: print(self.log()))
        self._cleanup.callback(end_process, self.run)

    def log(self):
        return (self.folder / "log").read_text()

    def process(self, name):
        return wait_until(lambda: roles(self.run.pid).get(name))

    def ask(self, path):
        return station(self.port, path) or {}

    def wait_occupied(self, bed):
        """Wait until the station has seen the bed occupied for long enough to arm the exit."""
        first_s = None

        def settled():
            nonlocal first_s
            presence = self.ask(f"/api/beds/{bed}").get("presence", {})
            if presence.get("value") != "in_bed" or presence["stale"]:
                first_s = None
                return False
            first_s = first_s or presence["time_s"]
            return presence["time_s"] - first_s >= ARMED_S

        wait_until(settled)

    def exits(self):
        """Return the ids of the exits that the webhook has heard of."""
        return list(dict.fromkeys(alert["id"] for alert in self.hook.raised("bed_exit")))

    def stored_exits(self):
        return [
            x["id"] for x in self.ask("/api/alerts").get("alerts", ()) if x["kind"] == "bed_exit"
        ]

    def acknowledge(self, alert_id):
        wait_until(lambda: post(self.port, f"/api/alerts/{alert_id}/acknowledge"))


ARMED_S = 6.0


@pytest.fixture
def site(tmp_path):
    skip_without_ros()
    with ExitStack() as cleanup:
        yield RunningSite(tmp_path, cleanup)
