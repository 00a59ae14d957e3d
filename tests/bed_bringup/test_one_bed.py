"""bed.launch.py's plan, which needs no ROS."""

import random
from collections import defaultdict
from contextlib import suppress

import pytest

from bed_bringup.one_bed import one_bed_plan
from bed_common.errors import InputError

FILE = """\
/**/collector:
  ros__parameters: {port: /dev/a, mat: fpcsm, accelerometers: 0}
bed_1:
  alerts:
    ros__parameters:
      label: 012
      alerts: {bed_exit: {enabled: false}}
      alerts.heart_rate.high_per_minute: 140
/smartbed_station:
  ros__parameters: {port: 9000, timezone: Europe/Rome, data_dir: /srv/beds}
/**:
  ros__parameters: {use_sim_time: true}
"""


@pytest.fixture
def planned(tmp_path):
    def plan(text=FILE, **arguments):
        (path := tmp_path / "p.yaml").write_text(text)
        values = defaultdict(str, {"bed": "bed_1", "params_file": str(path)} | arguments)
        processes, notes = one_bed_plan(values, tmp_path)
        return {node: it for x in processes for node, it in x.parameters.items()}, notes

    return plan


def test_a_value_given_once_reaches_every_node_that_depends_on_it(planned):
    nodes, notes = planned()
    assert notes == []
    assert nodes["/bed_1/collector"] == {"port": "/dev/a", "mat": "fpcsm", "accelerometers": 0}
    assert nodes["/bed_1/processing"]["sensors"] == ["pressure"]
    for node in ("/bed_1/alerts", "/bed_1/station"):
        assert nodes[node]["alerts.bed_exit.enabled"] is False
        assert (nodes[node]["alerts.heart_rate.high_per_minute"], nodes[node]["label"]) == (
            140,
            "012",
        )
    for role in ("alerts", "recorder", "station"):
        own = nodes[f"/smartbed_{role}"]
        assert (own["timezone"], own["data_dir"]) == ("Europe/Rome", "/srv/beds")
        assert own["use_sim_time"]


def test_a_launch_argument_wins_over_the_file(planned):
    nodes, _ = planned(collector="/dev/b", mat="pisa", port="8080", strips="0", data_dir="/d")
    assert nodes["/bed_1/collector"] == {"port": "/dev/b", "accelerometers": 0}
    assert nodes["/bed_1/strips"] == {"i2c_bus": 0}
    assert "port" not in nodes["/smartbed_station"]
    assert nodes["/smartbed_recorder"]["data_dir"] == "/d"


def test_a_virtual_bed_has_the_mat_that_its_driver_expects(planned):
    nodes, notes = planned("# nothing\n", mat="sensingtex")
    assert nodes["/smartbed_virtual_bed"]["mat"] == nodes["/bed_1/collector"]["mat"] == "sensingtex"
    assert notes == ["No device is given, so this bed is simulated."]


def test_a_section_for_another_bed_is_pointed_out(planned):
    nodes, (note,) = planned(bed="room_2")
    assert note.endswith("label under /bed_1/alerts.")
    assert "alerts.bed_exit.enabled" not in nodes["/room_2/alerts"]


@pytest.mark.parametrize(
    ("right", "wrong", "told"),
    [
        (
            "high_per_minute",
            "hihg_per_minute",
            "line 8: .*mean 'alerts.heart_rate.high_per_minute'",
        ),
        ("140", "high", "line 8: .*must be a number"),
        ("Europe/Rome", "Rome", "line 10: timezone must be an IANA name"),
        ("fpcsm", "none", "line 2: accelerometers cannot be 0"),
        ("use_sim_time: true}", "wing: a}\n/*/station: {ros__parameters: {wing: b}}", "must agree"),
        ("ros__parameters: {use", "ros_parameters: {use", "line 12: .*'ros__parameters:'"),
        ("/**:\n", "a: &a {b: *a}\n/**:\n", "line 11: "),
    ],
)
def test_a_mistake_is_told_with_its_line(planned, right, wrong, told):
    with pytest.raises(InputError, match=told):
        planned(FILE.replace(right, wrong))


def test_a_damaged_file_gives_a_plan_or_a_clear_error(planned):
    chance = random.Random(1)
    for _ in range(25):
        place = chance.randrange(len(FILE))
        with suppress(InputError):
            nodes, _ = planned(FILE[:place] + chance.choice("*/.:[{ \n0") + FILE[place + 1 :])
            assert "/bed_1/alerts" in nodes
