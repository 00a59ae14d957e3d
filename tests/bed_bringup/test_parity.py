"""The live nodes and `smartbed analyze` are two runners of one algorithm."""

import csv
import math

import pytest

from bed_bringup.cli import main
from bed_common import topics
from bed_common.samples import Environment
from bed_recording.bags.beds import read_recordings
from support.site import SMARTBED

SCRIPT_S = 180
SCRIPT = f"""
version: 1
duration_s: {SCRIPT_S}
steps: [{{at_s: 0, position: supine}}, {{at_s: 70, position: left}}]
"""
# How far each result's stamp may lag the samples; the raw topics' queues hold a minute.
LAGS_S = {"heart_rate": 45, "breathing_rate": 45, "posture": 45, "sleep_stage": 75}


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "nodes", [["processing"], ["heart_node", "breathing_node", "posture_node", "sleep_node"]]
)
def test_live_nodes_and_analyze_give_the_same_results(nodes, ros, spawn, tmp_path):
    from bed_common.nodes.transport import SamplePublisher

    bag = tmp_path / "night"
    script = tmp_path / "script.yaml"
    script.write_text(SCRIPT)
    assert main(["simulate", "--out", str(bag), "--script", str(script)]) == 0
    assert main(["analyze", str(bag), "--out", str(tmp_path / "out")]) == 0
    (recording,) = read_recordings(bag)

    live = {name: ros.collect("bed_1", topics.BY_NAME[name]) for name in LAGS_S}
    raw = (topics.PRESSURE, topics.ACCELEROMETERS, topics.SOUND)
    publishers = {topic.sample: SamplePublisher(ros.node, "bed_1", topic) for topic in raw}
    # No /clock comes, so time moves with the samples alone, however slow this machine is.
    parameters = ["-p", "use_sim_time:=true", "-p", "sensors:=[pressure,accelerometers,sound]"]
    for node in nodes:
        spawn([*SMARTBED, "node", node, "--ros-args", "-r", "__ns:=/bed_1", *parameters])
    counts = [out.publisher.get_subscription_count for out in publishers.values()]
    ros.wait_for(lambda: all(count() == len(nodes) for count in counts), 120)
    heard = [x for x in ros.node.subscriptions if x.topic_name.startswith("/bed_1/")]
    ros.wait_for(lambda: all(x.get_publisher_count() == len(nodes) for x in heard), 120)

    def wait_until(name, time_s):
        due_s = recording.origin_s + time_s
        ros.wait_for(lambda: time_s < 0 or (live[name] and live[name][-1].time_s >= due_s))

    blocks = [block for block in recording.blocks() if not isinstance(block, Environment)]
    for second in range(SCRIPT_S):
        for block in blocks:
            edges = block.times_s.searchsorted(
                [recording.origin_s + second + end for end in (0, 1)]
            )
            publishers[type(block)].publish(block.cut(*edges))
        for name, lag_s in LAGS_S.items():
            wait_until(name, second - lag_s)

    folder, compared_s = tmp_path / "out" / "night" / "bed_1", SCRIPT_S - 60

    def both(name, table, offline, online):
        wait_until(name, compared_s)
        found = {round(r.time_s - recording.origin_s, 1): online(r) for r in live[name]}
        wanted = {round(float(row["time_s"]), 1): offline(row) for row in rows(folder / table)}
        wanted = {time_s: value for time_s, value in wanted.items() if time_s < compared_s}
        return [found[time_s] for time_s in wanted], list(wanted.values())

    for name in ("heart_rate", "breathing_rate"):
        found, wanted = both(
            name,
            f"{name}.csv",
            lambda row: float(row["per_minute"] or "nan"),
            lambda r: r.per_minute,
        )
        assert sum(map(math.isfinite, wanted)) > len(wanted) / 3
        assert found == pytest.approx(wanted, abs=0.051, nan_ok=True)
    found, wanted = both(
        "posture", "posture.csv", lambda r: r["posture"], lambda r: r.posture.label
    )
    assert found == wanted
    assert {"supine", "left"} <= set(wanted)
    found, wanted = both(
        "sleep_stage", "sleep_stages.csv", lambda r: r["live_stage"], lambda r: r.stage.label
    )
    assert found == wanted
    assert len(wanted) == 4
