"""Two bed hosts and a station, each in a network namespace, joined by WireGuard."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import ros_probe
from support.namespaces import WIREGUARD_PORT, Lan, wait_until
from support.ros import free_domain
from support.site import SMARTBED, station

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


def facility_text(hosts, folder):
    return json.dumps(
        {
            "hosts": {
                n: {"address": h.address, "interface": h.interface} for n, h in hosts.items()
            },
            "station": {"host": "office", "port": PORT},
            "beds": [
                {
                    "id": bed,
                    "host": host,
                    "devices": [{"kind": "collector", "port": str(folder / f"{bed}-collector")}],
                }
                for host, bed in BEDS.items()
            ],
        }
    )


@pytest.mark.timeout(600)
def test_a_site_rides_out_a_partition_and_restarts_and_shuts_strangers_out(lan, ros_env, tmp_path):
    hosts = {name: lan.host(name) for name in ("office", *BEDS)}
    office, stranger = hosts["office"], lan.host("stranger")
    lan.tunnel(list(hosts.values()))
    for name, host in hosts.items():
        host.run("nft", "-f", "-", input=documented_firewall(host.interface) + WATCH)
        stranger.run("ip", "route", "add", host.address, "via", host.lan_address)
        (tmp_path / name).mkdir()
        (tmp_path / name / "site.yaml").write_text(facility_text(hosts, tmp_path))

    # The virtual beds stand in for hardware, and so take no part in the site's DDS.
    script = tmp_path / "still.yaml"
    script.write_text("{version: 1, steps: [{at_s: 0, position: supine}]}")
    twins = [f"beds:=[{','.join(BEDS.values())}]", f"folder:={tmp_path}", f"script:=[{script}]"]
    lan.switch.start(
        *(*SMARTBED, "node", "virtual_bed", "--ros-args", *(f for t in twins for f in ("-p", t))),
        env=ros_env | {"ROS_DOMAIN_ID": str(lan.cleanup.enter_context(free_domain()))},
    )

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
        posture = state.get("posture", {})
        return state.get("reachable") and not posture["stale"] and posture["value"] == "supine"

    def caught_up(bed):
        return live(bed) and not ask(bed)["gaps"]

    def breathing_between(bed, first_s, last_s):
        trends = ask(bed, "/trends")
        first, last = (int((t - trends["start_s"]) / trends["step_s"]) for t in (first_s, last_s))
        return trends["breathing_rate"][first:last] or [None]

    running = {name: start(name) for name in hosts}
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
    hosts["wing_b"].plug(True)
    back_s = time.time()
    wait_until(lambda: caught_up("b1"))
    wait_until(lambda: all(breathing_between("b1", cut_s, back_s)))

    for name in BEDS:
        running[name].kill()
    wait_until(lambda: not any(ask(bed)["reachable"] for bed in BEDS.values()))
    running |= {name: start(name) for name in BEDS}
    wait_until(lambda: live("a1") and live("b1"))

    running["office"].terminate()
    assert running["office"].wait(90) == 0
    start("office")
    wait_until(lambda: caught_up("a1") and caught_up("b1"))

    for each in probes:
        each.terminate()
    inside, outside = (json.loads(each.communicate(timeout=60)[0]) for each in probes)
    assert inside == {"reads": True, "publishes": True}
    assert outside == {"reads": False, "publishes": False}
    for host in hosts.values():
        assert "counter packets 0 " in host.run("nft", "list", "table", "ip", "watch")
