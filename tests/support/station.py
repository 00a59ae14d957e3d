"""A station without ROS, on clocks that the test moves, and a client for its API."""

import http.client
import json
import math
import shutil
import ssl
import subprocess
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest

from bed_common.health import Health, Level
from bed_common.results import (
    Alert,
    BreathingRate,
    HeartRate,
    Occupancy,
    Pose,
    Posture,
    Presence,
    Reason,
    Sleep,
    SleepStage,
)
from bed_common.settings import updated
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.database import Database
from bed_station.ward import Ward
from bed_station.web.documents import ward_document
from bed_station.web.server import Server

EVENING_S = datetime(2026, 3, 2, 22, tzinfo=UTC).timestamp()
TONIGHT = "2026-03-02"
WORKING = Health(Level.OK, "Working.")


def second(time_s, state="in_bed", pose="supine", heart=62.0, breathing=14.0, since_turn_s=0.0):
    """Return what processing gives for one second."""
    lying = state == "in_bed"
    why = {"empty": Reason.EMPTY_BED, "unknown": Reason.SENSOR_SILENT}.get(state, Reason.NONE)
    pose = pose if lying else "empty" if state == "empty" else "unknown"
    known = {"time_s": time_s, "quality": 0.0 if state == "unknown" else 0.9, "reason": why}
    results = [
        Presence(state=Occupancy[state.upper()], **known),
        Posture(
            posture=Pose[pose.upper()], since_turn_s=since_turn_s if lying else math.nan, **known
        ),
    ]
    if time_s % 5 == 0:
        for kind, value in ((HeartRate, heart), (BreathingRate, breathing)):
            rate = kind(time_s=time_s, span_s=10.0, reason=why or Reason.MOVEMENT)
            if lying and value is not None:
                rate.per_minute, rate.quality, rate.reason = value, 0.9, Reason.NONE
            results.append(rate)
    if time_s % 30 == 0:
        stage = Sleep.NREM if lying else Sleep.UNKNOWN
        results.append(SleepStage(time_s=time_s - 30, stage=stage, quality=0.8))
    return results


class Site:
    """`beds` maps each bed's id to its settings; other keywords are the station's settings."""

    def __init__(self, folder, beds=None, **settings):
        self.settings = updated(StationSettings(data_dir=str(folder), port=0), settings)
        self.beds = {bed: updated(BedSettings(), own) for bed, own in (beds or {"a": {}}).items()}
        self.database = Database(folder)
        self.now_s, self.steady_s = EVENING_S, 0.0
        self.published = []
        self.server = None
        self.start()

    def start(self):
        clocks = (lambda: self.now_s), (lambda: self.steady_s)
        self.ward = Ward(self.settings, self.beds, self.database, self._publish, *clocks)

    def _publish(self, bed, change):
        self.published.append(change)

    def restart(self, down_s=0, crash=False):
        self.ward.journal.flush()
        self.ward.keeper.work(save_all=not crash)
        self.now_s += down_s
        self.start()

    def serve(self):
        self.server = Server(self.settings, self.database)
        self.server.start(self.ward)
        self.url = self.server.url
        return Client(self.url)

    def serve_again(self):
        self.settings = updated(self.settings, {"port": urlsplit(self.url).port})
        return self.serve()

    def close(self):
        if self.server:
            self.server.close()

    def play(self, seconds, state="in_bed", *, health=None, each=None, **values):
        """Let time pass. `state` None is a host that is cut off; `each` overrides it per bed."""
        for _ in range(seconds):
            for bed in self.beds:
                own = {"state": state, **values, **(each or {}).get(bed, {})}
                if own["state"] is None:
                    continue
                if own["state"] != "no_results":
                    for result in second(self.now_s, **own):
                        self.ward.see(bed, result)
                for part, status in {"processing": WORKING, **(health or {})}.items():
                    self.ward.see_health(bed, part, status, self.now_s)
            for _ in range(2):
                self.now_s, self.steady_s = self.now_s + 0.5, self.steady_s + 0.5
                self.ward.check()
            self.ward.keeper.work()

    def raised(self, kind=None):
        """Return the latest state of every alert that was ever published, oldest first."""
        found = {x.alert_id: x for x in self.published if isinstance(x, Alert)}
        return [alert for alert in found.values() if kind in (None, alert.kind)]

    def active(self):
        return [alert.kind for alert in self.raised() if math.isnan(alert.cleared_s)]

    def shown(self, index=0):
        return ward_document(self.ward)["beds"][index]


class Client:
    """Plain HTTP to a server of the test's own on loopback, with any headers."""

    def __init__(self, url, certificate=None):
        self.port, self.certificate, self.headers = urlsplit(url).port, certificate, {}

    def send(self, method, path, body=None, **headers):
        """Return the status, the body (decoded if JSON) and the headers."""
        if self.certificate:
            tls = ssl.create_default_context(cafile=self.certificate)
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=tls)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        try:
            connection.request(
                method, path, data, {"Content-Type": "application/json", **self.headers, **named}
            )
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        if response.headers.get_content_type() == "application/json":
            text = json.loads(text, parse_constant=_not_json)
        return response.status, text, response.headers

    def get(self, path):
        status, body, _ = self.send("GET", path)
        assert status == 200, body
        return body


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")


def make_certificate(folder):
    """Return the TLS settings for a new certificate of 127.0.0.1."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    files = {"tls_certificate": str(folder / "station.crt"), "tls_key": str(folder / "station.key")}
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    outputs = ["-out", files["tls_certificate"], "-keyout", files["tls_key"]]
    subprocess.run([*command.split(), *names, *outputs], check=True, capture_output=True)
    return files
