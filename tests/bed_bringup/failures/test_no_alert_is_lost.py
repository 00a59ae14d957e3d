"""An exit reaches people and the store, whichever process is dead or hung at the time."""

import shutil
import signal
import time
from pathlib import Path

import pytest

from bed_bringup.plan import BUNDLED_FROM_BEDS
from support.namespaces import wait_until
from support.peers import Broker, MailServer, RelayModule
from support.site import roles

ROLES = ("drivers", "processing", "alerts", "recorder", "station", "views")


@pytest.mark.timeout(600)
def test_an_exit_reaches_every_kind_of_route_with_the_station_running_and_stopped(site):
    mail, broker, module = (site.own(x) for x in (MailServer(), Broker(site.folder), RelayModule()))
    site.routes += [
        {"name": "mail", "kind": "apprise", "url": mail.url},
        {"name": "broker", "kind": "mqtt", "url": broker.url},
        {"name": "bell", "kind": "relay", "address": "127.0.0.1", "port": module.port},
    ]
    site.write("a")
    site.start()

    def calls():
        published = [x for x in broker.documents("smartbed/a/alert") if x["event"] == "raised"]
        mailed = [x for x in mail.mails if x["Subject"].startswith("Room a: Left the bed")]
        return {len(site.exits()), len(mailed), len(published), module.changes().count(False)}

    for count, station_runs in enumerate((True, False), 1):
        site.wait_occupied("a")
        station = site.process("station")
        if not station_runs:
            station.suspend()
        site.sleepers.get_up("a")
        wait_until(lambda count=count: calls() == {count})
        if not station_runs and station.is_running():
            station.resume()
        site.sleepers.lie_down("a")
        site.acknowledge(alert_id := site.exits()[-1])
        wait_until(lambda: module.changes()[-1])
        for event in ("acknowledged", "cleared"):
            wait_until(lambda pair=(event, alert_id): pair in site.hook.events())

    assert sorted(site.stored_exits()) == sorted(site.exits())
    assert len(site.hook.raised("bed_exit")) == 2
    assert site.hook.taken[0]["alert"].keys() == site.ask("/api/alerts")["alerts"][0].keys()
    assert any(state["occupied"] for state in broker.documents("smartbed/a/state"))
    shown = [site.log(), str(site.ask("/api/beds"))]
    for process in roles(site.run.pid).values():
        words = process.cmdline()
        shown += [*words, str(process.environ()), Path(words[-1]).read_text()]
    assert "S3CRET" not in "".join(shown)


@pytest.mark.timeout(900)
def test_killing_or_hanging_each_process_in_turn_loses_no_alert(site):
    (temporary := site.folder / "tmp").mkdir()
    site.write("a", "b", spare=BUNDLED_FROM_BEDS - 2)
    site.start(TMPDIR=str(temporary))
    site.wait_occupied("a")
    shutil.rmtree(temporary)
    for name in ROLES:
        # The sleepers take turns, so that one has settled while the other was up.
        for bed, number in (("a", signal.SIGKILL), ("b", signal.SIGSTOP)):
            print(name, number.name)
            site.wait_occupied(bed)
            victim, before = site.process(name), len(site.exits())
            empty_s = site.sleepers.get_up(bed)
            wait_until(lambda empty_s=empty_s: time.time() > empty_s - 1)
            victim.send_signal(number)
            wait_until(lambda before=before: len(site.exits()) > before)
            site.sleepers.lie_down(bed)
            wait_until(lambda name=name, victim=victim: site.process(name) != victim)
    wait_until(lambda: sorted(site.stored_exits()) == sorted(site.exits()))
    assert len(site.exits()) == 2 * len(ROLES)
    assert "Traceback" not in site.log()
