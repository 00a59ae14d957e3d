"""An arrest and an exit without a mat, from raw topics through real nodes to alerts."""

from bed_common import topics
from bed_common.results import Priority
from bed_common.samples import Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from support.site import SMARTBED

START_S = 1_800_000_000.0
SCRIPTS = {
    "arrest": Script(1).at(0, "supine").event(40, "movement", 10).event(50, "arrest"),
    "exit": Script(2).at(0, "left").at(45, "empty"),
}


def test_an_arrest_and_an_exit_on_strips_alone_raise_urgent_alerts(ros, spawn, tmp_path):
    from bed_common.nodes.transport import SamplePublisher

    alerts = {bed: ros.collect(bed, topics.BY_NAME["alerts"]) for bed in SCRIPTS}
    signs = {bed: ros.collect(bed, topics.SIGNS_OF_LIFE) for bed in SCRIPTS}
    strips = {bed: SamplePublisher(ros.node, bed, topics.STRIPS) for bed in SCRIPTS}
    # No /clock comes, so time moves with the samples alone, however slow this machine is.
    given = ["beds:=[arrest,exit]", "use_sim_time:=true", "sensors:=[strips]"]
    words = [word for each in (*given, f"data_dir:={tmp_path}") for word in ("-p", each)]
    for node in ("processing", "alerts"):
        spawn([*SMARTBED, "node", node, "--ros-args", *words])
    for bed, out in strips.items():
        ros.wait_for(out.publisher.get_subscription_count, 120)
        for topic in (topics.SIGNS_OF_LIFE, topics.PRESENCE):
            path = topic.path(bed)
            ros.wait_for(lambda path=path: ros.node.count_publishers(path), 120)
        path = topics.PRESENCE.path(bed)
        ros.wait_for(lambda path=path: ros.node.count_subscribers(path), 120)

    for bed, end_s in (("exit", 62), ("arrest", 230)):
        virtual = VirtualBed(SCRIPTS[bed], sensors=[Strips], start_s=START_S)
        for block in virtual.blocks(START_S + end_s, step_s=1.0):
            strips[bed].publish(block)
            due_s, heard = block.times_s[0] - 15, signs[bed]
            ros.wait_for(lambda s=due_s, h=heard: s < START_S or (h and h[-1].time_s > s))

    def urgent(bed):
        found = [alert for alert in alerts[bed] if alert.priority is Priority.HIGH]
        return [alert for alert in found if not alert.technical]

    assert ros.wait_for(lambda: urgent("exit"))[0].kind == "bed_exit"
    ros.wait_for(lambda: signs["arrest"][-1].lifeless_s > 120)
    ros.wait_for(lambda: [a for a in urgent("arrest") if "breathing" in a.text or "life" in a.text])
    assert (tmp_path / "processing" / "exit.json").exists()
