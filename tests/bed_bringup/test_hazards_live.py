"""An arrest and an exit without a mat, from raw topics through real nodes to alerts."""

from bed_common import topics
from bed_common.results import Priority
from bed_common.samples import Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from support.site import SMARTBED

START_S = 1_800_000_000
SCRIPTS = {
    "arrest": Script(1).at(0, "supine").event(60, "arrest").event(100, "movement", 2),
    "exit": Script(2).at(0, "left").at(120, "empty"),
}


def test_an_arrest_and_an_exit_on_strips_alone_raise_urgent_alerts(ros, spawn, tmp_path):
    from rosgraph_msgs.msg import Clock

    from bed_common.nodes.transport import SamplePublisher

    alerts = {bed: ros.collect(bed, topics.ALERTS) for bed in SCRIPTS}
    signs = {bed: ros.collect(bed, topics.SIGNS_OF_LIFE) for bed in SCRIPTS}
    strips = {bed: SamplePublisher(ros.node, bed, topics.STRIPS) for bed in SCRIPTS}
    clock, now = ros.node.create_publisher(Clock, "/clock", 10), Clock()
    ros.node.create_timer(0.2, lambda: clock.publish(now))
    given = ["beds:=[arrest,exit]", "use_sim_time:=true", "sensors:=[strips]"]
    words = [word for each in (*given, f"data_dir:={tmp_path}") for word in ("-p", each)]
    for node in ("processing", "alerts"):
        spawn([*SMARTBED, "node", node, "--ros-args", *words])
    paths = [topics.SIGNS_OF_LIFE.path(bed) for bed in SCRIPTS]
    ros.wait_for(
        lambda: all(out.publisher.get_subscription_count() for out in strips.values()), 120
    )
    ros.wait_for(lambda: all(ros.node.count_subscribers(path) == 2 for path in paths), 120)

    # Time moves with the results, however slow this machine is.
    beds = {bed: VirtualBed(SCRIPTS[bed], sensors=[Strips], start_s=START_S) for bed in SCRIPTS}
    for end_s in range(START_S + 1, START_S + 60 + 180):
        for name, bed in beds.items():
            strips[name].publish(bed.read(end_s)[0])
        if end_s > START_S + 20:
            ros.wait_for(lambda s=end_s: all(x and x[-1].time_s > s - 4 for x in signs.values()))
            now.clock.sec = end_s - 2

    def urgent(bed):
        return {a.kind for a in alerts[bed] if a.priority is Priority.HIGH and not a.technical}

    ros.wait_for(lambda: "no_vitals" in urgent("arrest"), 120)
    assert ros.wait_for(lambda: urgent("exit"), 120) == {"bed_exit"}
    assert (tmp_path / "processing" / "exit.json").exists()
