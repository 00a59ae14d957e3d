"""A host with many beds bundles its messages, and nobody outside can tell."""

import json
import math
import time
from contextlib import ExitStack, closing

import pytest

from bed_bringup.facility.reader import parse_facility
from bed_bringup.plan import BUNDLED_FROM_BEDS, bundle_group, plan, role
from bed_common import topics
from bed_common.results import Event, Occupancy
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag
from support.peers import Webhook
from support.site import SMARTBED, free_port, roles, station
from support.sleepers_on_cue import SleepersOnCue

BEDS = [f"bed_{number}" for number in range(BUNDLED_FROM_BEDS)]


def facility(beds, tmp_path, host="", **more):
    listed = [{"id": x, "host": host, "devices": [{"kind": "collector", "port": x}]} for x in beds]
    return parse_facility(json.dumps({"beds": listed, **more}), "site.yaml", tmp_path)


def test_only_a_large_live_host_bundles(tmp_path, monkeypatch):
    large = plan(facility(BEDS, tmp_path))
    assert bundle_group(large) == "/bundles/local"
    assert not bundle_group(plan(facility(BEDS[1:], tmp_path)))
    assert not bundle_group([*large, role("bed_recording", "player", {})])
    groups = {bundle_group(plan(facility(BEDS, tmp_path, x), x)) for x in ("a_b", "a-b", "a.b")}
    assert len(groups) == 3
    assert all(group.replace("/", "_").isidentifier() for group in groups)
    monkeypatch.setenv("ROS_SECURITY_ENABLE", "true")
    assert not bundle_group(large)


def test_a_role_is_spread_and_a_new_bed_moves_no_other(tmp_path):
    def shares(count):
        beds = [f"bed_{number}" for number in range(count)]
        processes = plan(facility(beds, tmp_path, processes={"processing": 3}))
        return {x.name: x.own["beds"] for x in processes if x.executable == "processing"}

    before, after = shares(60), shares(61)
    assert list(before) == ["processing", "processing_2", "processing_3"]
    assert sum(map(len, before.values())) == len(set().union(*before.values())) == 60
    assert min(map(len, before.values())) >= 12
    assert all(set(before[name]) <= set(after[name]) for name in before)


@pytest.mark.timeout(400)
def test_outsiders_hear_and_are_heard_once_and_an_exit_outlasts_a_crash(ros, spawn, tmp_path):
    from bed_common.nodes.transport import SamplePublisher

    with ExitStack() as cleanup:
        hook, port = cleanup.enter_context(closing(Webhook())), free_port()
        sleepers = cleanup.enter_context(closing(SleepersOnCue(BEDS, tmp_path)))
        site = {
            "station": {"port": port},
            "processes": {"drivers": 2, "processing": 2},
            "notify": [{"name": "bridge", "kind": "webhook", "url": hook.url}],
            "beds": [{"id": bed, "devices": [sleepers.device(bed)]} for bed in BEDS],
        }
        (file := tmp_path / "site.yaml").write_text(json.dumps(site))
        run = spawn([*SMARTBED, "run", file])

        def occupied():
            beds = (station(port) or {}).get("beds", ())
            return sum(
                x["presence"]["value"] == "in_bed" and not x["presence"]["stale"] for x in beds
            )

        ros.wait_for(lambda: occupied() == len(BEDS), 120)
        assert {"smartbed_processing_2", "smartbed_drivers_2"} <= set(ros.node.get_node_names())
        assert ros.node.count_publishers("/bed_0/pressure") == 1
        assert ros.node.count_subscribers("/bed_0/pressure") == 0

        # A second publisher makes the roles subscribe, and so ours publish there as well.
        frames, presence = (ros.collect("bed_0", x) for x in (topics.PRESSURE, topics.PRESENCE))
        idle = SamplePublisher(ros.node, "bed_0", topics.PRESENCE).publisher
        events = SamplePublisher(ros.node, "bed_1", topics.EVENTS)
        ros.wait_for(lambda: idle.get_subscription_count() == 4)
        ros.wait_for(lambda: events.publisher.get_subscription_count() == 3)
        marker = Event(time_s=math.floor(time.time()), kind="lights_off", duration_s=1.0)
        events.publish(marker)
        heard = len(presence)
        ros.wait_for(lambda: frames and len(presence) > heard + 6)

        roles(run.pid)["processing"].kill()
        for bed in BEDS[0], BEDS[-1]:
            sleepers.get_up(bed)
        ros.wait_for(lambda: len(hook.raised("bed_exit")) == 2, 120)
        ros.wait_for(lambda: presence[-1].state is Occupancy.EMPTY)
        run.terminate()
        assert run.wait(60) == 0

    def recorded(bed, topic):
        paths = sorted((tmp_path / "data" / "bags" / bed).iterdir())
        return [x for path in paths if path.is_dir() for x in read_samples(Bag(path), bed, [topic])]

    assert recorded("bed_1", topics.EVENTS).count(marker) == 1
    times_s = [x.time_s for x in recorded("bed_0", topics.PRESENCE)]
    assert [times_s.count(x.time_s) for x in presence[heard : heard + 6]] == [1] * 6
    stamps_s = {x for block in recorded("bed_0", topics.PRESSURE) for x in block.times_s}
    assert {block.times_s[0] for block in frames} <= stamps_s
