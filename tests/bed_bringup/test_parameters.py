"""Parameters of real nodes, read and changed through their services."""

import pytest

from bed_common import topics
from support.ros import end_process
from support.site import SMARTBED, free_port, station
from support.station import EVENING_S, second

HIGH = "alerts.heart_rate.high_per_minute"


class Remote:
    def __init__(self, ros, name):
        from rclpy.parameter_client import AsyncParameterClient

        self._ros, self._client = ros, AsyncParameterClient(ros.node, name)

    def _answer(self, ask):
        self._ros.wait_for(self._client.services_are_ready, 120)
        futures = [ask()]
        # A request can come before its server has discovered where the answer goes.
        timer = self._ros.node.create_timer(3.0, lambda: futures.append(ask()))
        answers = self._ros.wait_for(lambda: [each for each in futures if each.done()], 120)
        timer.cancel()
        return answers[0].result()

    def set(self, values):
        from rclpy.parameter import Parameter

        parameters = [Parameter(name, value=value) for name, value in values.items()]
        return self._answer(lambda: self._client.set_parameters_atomically(parameters)).result

    def get(self, name):
        from rclpy.parameter import parameter_value_to_python

        answer = self._answer(lambda: self._client.get_parameters([name]))
        return parameter_value_to_python(answer.values[0])


@pytest.fixture
def make_node(ros):
    from bed_common.nodes.parameters import SettingsNode

    nodes = []

    def make(*given):
        words = [word for each in given for word in ("-p", each)]
        nodes.append(SettingsNode("node", context=ros.context, cli_args=["--ros-args", *words]))
        return nodes[-1]

    yield make
    for node in nodes:
        node.destroy_node()


def test_a_descriptor_has_the_settings_type_range_and_choices(make_node):
    from rclpy.parameter import Parameter

    from bed_common.nodes.parameters import declare
    from bed_drivers.settings import CollectorSettings
    from bed_station.settings import BedSettings

    node = make_node("rate_hz:=8", "label:=12", "calibration_pa:=[1,2]")
    assert declare(node, CollectorSettings()).rate_hz == 8.0
    declare(node, BedSettings(), lambda _: None)
    for name, kind in {
        "rate_hz": Parameter.Type.DOUBLE,
        "label": Parameter.Type.STRING,
        "calibration_pa": Parameter.Type.DOUBLE_ARRAY,
        "sensors": Parameter.Type.STRING_ARRAY,
    }.items():
        assert node.get_parameter(name).type_ is kind
        assert node.describe_parameter(name).type == kind.value
    rate, rows, rotate, lifeless = node.describe_parameters(
        ["rate_hz", "rows", "rotate", "alerts.no_vitals.after_s"]
    )
    assert (rate.floating_point_range[0].to_value, rows.integer_range[0].to_value) == (200, 255)
    assert rotate.additional_constraints == "one of 0, 90, 180, 270"
    assert lifeless.floating_point_range[0].from_value == 20
    assert rate.read_only and not lifeless.read_only


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({HIGH: 30}, "low_per_minute must be below high_per_minute"),
        ({HIGH: "fast"}, "must be a number, not 'fast'"),
        ({HIGH: None}, "must be a number"),
        ({HIGH: float("nan")}, "must be at least 1"),
        ({HIGH: 100, "alerts.hours": "night"}, "hours"),
        ({HIGH: 100, "wing": "b"}, "wing cannot change while the node runs: it is read once"),
        ({"alerts.no_vitals.enabled": False}, "an arrest would go unheard"),
        ({"alerts.heart_rate.high": 100}, "did you mean 'alerts.heart_rate."),
        ({"use_sim_time": True}, "cannot change"),
    ],
)
def test_a_refused_change_says_why_and_changes_nothing(make_node, values, reason):
    from rclpy.parameter import Parameter

    from bed_common.nodes.parameters import declare
    from bed_station.settings import BedSettings

    node, taken = make_node(), []
    declare(node, BedSettings(), taken.append)
    result = node.set_parameters_atomically([Parameter(x, value=values[x]) for x in values])
    assert not result.successful and reason in result.reason
    assert (taken, node.get_parameter(HIGH).value) == ([], 130)
    # Its own value is no change, so a dump can be loaded again.
    assert node.set_parameters([Parameter("wing", value="")])[0].successful


def test_a_limit_set_on_either_node_of_a_large_host_holds_in_both_and_outlasts_a_restart(
    ros, spawn, tmp_path
):
    from rosgraph_msgs.msg import Clock

    from bed_common.nodes.transport import SamplePublisher

    port, beds = free_port(), ",".join(f"bed_{number}" for number in range(11))
    given = [f"beds:=[{beds}]", f"port:={port}", f"data_dir:={tmp_path}", "use_sim_time:=true"]
    words = ["--ros-args", *(word for each in given for word in ("-p", each))]
    processes = {name: spawn([*SMARTBED, "node", name, *words]) for name in ("alerts", "station")}
    host, desk = Remote(ros, "/bed_3/alerts"), Remote(ros, "/bed_3/station")

    assert desk.set({HIGH: 100}).successful
    ros.wait_for(lambda: host.get(HIGH) == 100)
    assert host.set({HIGH: 55, "alerts.heart_rate.after_s": 10}).successful
    ros.wait_for(lambda: desk.get(HIGH) == 55)
    assert station(port, "/api/beds/bed_3")["rules"]["heart_rate"]["high_per_minute"] == 55
    assert Remote(ros, "/bed_4/alerts").get(HIGH) == 130
    assert not ros.node.count_services("/bed_5/alerts/set_parameters")

    # The host's own rules must raise the alert, with the limit that only the station still knew.
    end_process(processes["alerts"])
    spawn([*SMARTBED, "node", "alerts", *words])
    ros.wait_for(lambda: host.get(HIGH) == 55, 120)
    end_process(processes["station"])
    alerts, clock = ros.collect("bed_3", topics.ALERTS), Clock()
    out = {topic.sample: SamplePublisher(ros.node, "bed_3", topic) for topic in topics.RESULTS}
    ticks = ros.node.create_publisher(Clock, "/clock", 10)
    clock.clock.sec = int(EVENING_S)

    def play():
        clock.clock.sec += 1
        ticks.publish(clock)
        for result in second(float(clock.clock.sec), heart=62.0):
            out[type(result)].publish(result)

    ros.node.create_timer(0.1, play)
    (alert, *_) = ros.wait_for(lambda: [x for x in alerts if x.kind == "heart_rate"], 120)
    assert "above 55" in alert.text
