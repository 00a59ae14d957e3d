"""Two bed hosts and a station, each in a network namespace, joined by WireGuard."""

import json
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from bed_bringup.plan import BUNDLED_FROM_BEDS
from support import ros_probe
from support.namespaces import WIREGUARD_PORT, Lan, wait_until
from support.peers import Webhook
from support.site import SMARTBED, post, station
from support.sleepers_on_cue import SleepersOnCue

PORT = 8080
BEDS = {"wing_a": "a1", "wing_b": "b1"}
# Counts all that leaves a host in the clear.
WATCH = f"""
table ip watch {{
  chain out {{
    type filter hook output priority 0
    oifname eth0 meta l4proto udp udp dport != {WIREGUARD_PORT} counter
  }}
}}
"""


@pytest.fixture
def lan():
    made = Lan()
    with made.cleanup:
        yield made


def documented_firewall(interface):
    page = (Path(__file__).parents[2] / "docs" / "security.md").read_text("utf-8")
    return page.split("```nft\n")[1].split("```")[0].replace("wg0", interface)


def facility_text(hosts, folder, hook):
    return json.dumps(
        {
            "hosts": {
                n: {"address": h.address, "interface": h.interface} for n, h in hosts.items()
            },
            "station": {"host": "office", "port": PORT},
            "notify": [{"name": "bridge", "kind": "webhook", "url": hook.url, "beds": ["b2"]}],
            "beds": [
                {
                    "id": bed,
                    "host": host,
                    "devices": [{"kind": "collector", "port": str(folder / f"{bed}-collector")}],
                }
                for host, bed in (*BEDS.items(), ("wing_b", "b2"))
            ]
            # So wing_b and the office bundle their messages, and wing_a does not.
            + [
                {"id": f"spare_{n}", "host": "wing_b", "devices": []}
                for n in range(BUNDLED_FROM_BEDS - 2)
            ],
        }
    )


@pytest.mark.timeout(600)
def test_a_site_rides_out_a_partition_and_restarts_and_shuts_strangers_out(lan, ros_env, tmp_path):
    hosts = {name: lan.host(name) for name in ("office", *BEDS)}
    office, stranger = hosts["office"], lan.host("stranger")
    lan.tunnel(list(hosts.values()))
    # It listens on wing_b's loopback, as a bridge in that wing would be near when the site is not.
    hook = lan.cleanup.enter_context(closing(hosts["wing_b"].call(Webhook)))
    for name, host in hosts.items():
        host.run("nft", "-f", "-", input=documented_firewall(host.interface) + WATCH)
        stranger.run("ip", "route", "add", host.address, "via", host.lan_address)
        (tmp_path / name).mkdir()
        (tmp_path / name / "site.yaml").write_text(facility_text(hosts, tmp_path, hook))

    sleepers = lan.cleanup.enter_context(closing(SleepersOnCue([*BEDS.values(), "b2"], tmp_path)))

    def start(name):
        file = tmp_path / name / "site.yaml"
        return hosts[name].start(*SMARTBED, "run", file, "--host", name, env=ros_env)

    def probe(host, **variables):
        command = [sys.executable, ros_probe.__file__, "a1"]
        return host.start(*command, env=ros_env | variables, stdout=subprocess.PIPE)

    def ask(bed, path=""):
        return office.call(station, PORT, f"/api/beds/{bed}{path}") or {}

    def live(bed):
        state = ask(bed)
        presence = state.get("presence", {})
        return state.get("reachable") and not presence["stale"] and presence["value"] == "in_bed"

    def caught_up(bed):
        return live(bed) and not ask(bed)["gaps"]

    def breathing_between(bed, first_s, last_s):
        trends = ask(bed, "/trends")
        first, last = (int((t - trends["start_s"]) / trends["step_s"]) for t in (first_s, last_s))
        return trends["breathing_rate"][first:last] or [None]

    def exits(bed):
        alerts = (office.call(station, PORT, "/api/alerts") or {}).get("alerts", ())
        return [x["id"] for x in alerts if (x["bed"], x["kind"]) == (bed, "bed_exit")]

    # wing_a boots before its link is up, and records all the same.
    link = ("ip", "link", "set", hosts["wing_a"].interface)
    hosts["wing_a"].run(*link, "down")
    running = {name: start(name) for name in hosts}
    wait_until(lambda: list(tmp_path.glob("wing_a/data/bags/a1/*/*.mcap")))
    hosts["wing_a"].run(*link, "up")
    addresses = [a for host in hosts.values() for a in (host.address, host.lan_address)]
    probes = [
        probe(hosts["wing_a"]),
        probe(
            stranger, ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", ROS_STATIC_PEERS=";".join(addresses)
        ),
    ]
    wait_until(lambda: live("a1") and live("b1") and ask("b1")["breathing_rate"]["value"])

    hosts["wing_b"].plug(False)
    cut_s = time.time()
    wait_until(lambda: not ask("b1")["reachable"])
    assert ask("a1")["reachable"]
    # The alert's delay outlasts the DDS lease, so the gap cannot be filled from a writer's queue.
    wait_until(lambda: any(alert["technical"] for alert in ask("b1")["alerts"]))
    sleepers.get_up("b2")
    (delivered,) = wait_until(lambda: hook.raised("bed_exit"))
    assert not exits("b2")
    sleepers.lie_down("b2")
    hosts["wing_b"].plug(True)
    back_s = time.time()
    wait_until(lambda: caught_up("b1"))
    wait_until(lambda: all(breathing_between("b1", cut_s, back_s)))
    assert wait_until(lambda: exits("b2")) == [delivered["id"]]
    acknowledge = f"/api/alerts/{delivered['id']}/acknowledge"
    assert office.call(post, PORT, acknowledge)
    wait_until(lambda: ("acknowledged", delivered["id"]) in hook.events())

    for name in BEDS:
        running[name].kill()
    wait_until(lambda: not any(ask(bed)["reachable"] for bed in BEDS.values()))
    running |= {name: start(name) for name in BEDS}
    wait_until(lambda: live("a1") and live("b1"))

    running["office"].terminate()
    assert running["office"].wait(90) == 0
    start("office")
    wait_until(lambda: caught_up("a1") and caught_up("b1"))
    assert exits("b2") == [x["id"] for x in hook.raised("bed_exit")] == [delivered["id"]]

    for each in probes:
        each.terminate()
    inside, outside = (json.loads(each.communicate(timeout=60)[0]) for each in probes)
    assert inside == {"reads": True, "publishes": True}
    assert outside == {"reads": False, "publishes": False}
    for host in hosts.values():
        assert "counter packets 0 " in host.run("nft", "list", "table", "ip", "watch")
