"""The installed package serves its page."""

import http.client
import time
from urllib.parse import urlsplit

from bed_station.settings import BedSettings, StationSettings
from bed_station.store.database import Database
from bed_station.ward import Ward
from bed_station.web.server import Server


def test_the_page_and_the_beds_are_served(tmp_path):
    settings, database = StationSettings(data_dir=str(tmp_path), port=0), Database(tmp_path)
    ward = Ward(settings, {"a": BedSettings("Room 1")}, database, lambda *_: None, time.time)
    server = Server(settings, database)
    server.start(ward)
    try:
        for path, expected in (("/", b"<html"), ("/api/beds", b"Room 1")):
            connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=60)
            connection.request("GET", path)
            assert expected in connection.getresponse().read()
            connection.close()
    finally:
        server.close()
