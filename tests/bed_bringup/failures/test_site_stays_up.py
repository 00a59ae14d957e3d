"""What must not end or interrupt monitoring."""

import signal
import socket
from itertools import pairwise
from pathlib import Path

import pytest

from bed_common import topics
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag
from support.namespaces import wait_until
from support.site import roles

BEDSIDE = ("drivers", "processing", "recorder", "alerts")


@pytest.mark.timeout(600)
def test_beds_come_and_go_without_a_gap_for_the_others_and_a_bad_file_changes_nothing(site):
    def shown():
        return [bed["id"] for bed in site.ask("/api/beds").get("beds", ())]

    site.write("a")
    site.start()
    site.wait_occupied("a")
    before = {name: site.process(name) for name in BEDSIDE}

    site.file.write_text(site.file.read_text().replace("label", "lable"))
    site.run.send_signal(signal.SIGHUP)
    wait_until(lambda: "line 1: 'lable' is not a setting here" in site.log())
    assert shown() == ["a"]

    site.write("a", "b")
    site.wait_occupied("b")
    site.sleepers.get_up("b")
    assert wait_until(lambda: site.hook.raised("bed_exit"))[0]["label"] == "Room b"

    site.write("a")
    wait_until(lambda: shown() == ["a"])
    site.sleepers.get_up("a")
    wait_until(lambda: len(site.exits()) == 2)
    assert {name: roles(site.run.pid)[name] for name in BEDSIDE} == before
    held = {path.resolve() for path in Path(f"/proc/{before['drivers'].pid}/fd").iterdir()}
    ports = [Path(site.sleepers.device(bed)["port"]).resolve() for bed in "ab"]
    assert [port in held for port in ports] == [True, False]

    site.run.terminate()
    assert site.run.wait(90) == 0
    assert "Traceback" not in site.log()
    for bed in "ab":
        bags = sorted(site.folder.glob(f"data/bags/{bed}/2*"))
        times_s = [x.time_s for bag in bags for x in read_samples(Bag(bag), bed, [topics.PRESENCE])]
        assert {round(later - earlier) for earlier, later in pairwise(times_s)} == {1}


@pytest.mark.timeout(600)
def test_a_service_with_a_taken_port_and_a_damaged_store_monitors_and_feeds_systemd(site):
    (site.folder / "data").mkdir()
    (site.folder / "data" / "station.sqlite").write_bytes(b"SQLite format 3\0" + b"\xff" * 8000)
    with (
        socket.create_server(("127.0.0.1", site.port)),
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"\0{site.folder}")
        systemd.settimeout(120)
        site.routes[0]["min_priority"] = "low"
        site.write("a")
        site.start(NOTIFY_SOCKET=f"@{site.folder}")
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        wait_until(lambda: site.hook.raised("page_down"))
        site.sleepers.get_up("a")
        wait_until(site.exits)
    wait_until(lambda: site.ask("/api/beds"))
    assert "restarting" not in site.log()
