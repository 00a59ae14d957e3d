"""The recorder as a process, on real ROS."""

import sys
import time

import pytest

from bed_common import topics
from bed_common.results import HeartRate
from bed_recording.bags import schemas
from bed_recording.bags.beds import read_recordings
from bed_recording.bags.mcap_reader import McapFile
from bed_recording.recorder.recorder import Recorder
from bed_recording.settings import RecorderSettings
from support.bags import BACKENDS, frames, read_with_rosbags


def start_recorder(spawn, folder, backend="builtin"):
    parameters = [f"data_dir:={folder}", "beds:=[a, b]", f"backend:={backend}"]
    options = [word for parameter in parameters for word in ("-p", parameter)]
    return spawn([sys.executable, "-m", "bed_recording.nodes.recorder", "--ros-args", *options])


def watch_health(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    latest = {}

    def hear(message):
        for status in message.status:
            latest[status.name] = {pair.key: pair.value for pair in status.values}

    ros.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
    return lambda bed: latest.get(f"{bed}/recorder", {})


def publish_until_written(ros, health, topic, sample_at):
    """Publish on bed `a` until the recorder has some of it, and return the publisher."""
    from bed_common.nodes.transport import SamplePublisher

    publisher = SamplePublisher(ros.node, "a", topic)
    timer = ros.node.create_timer(0.2, lambda: publisher.publish(sample_at(time.time())))
    ros.wait_for(lambda: int(health("a").get("written", 0)))
    timer.cancel()
    return publisher


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_killed_recorder_keeps_what_it_heard_and_its_next_start_repairs_the_bag(
    ros, spawn, tmp_path, backend
):
    health, recorder = watch_health(ros), start_recorder(spawn, tmp_path, backend)
    publisher = publish_until_written(ros, health, topics.PRESSURE, lambda s: frames(s, 0.125))
    sent = frames(time.time() + 1, 20)
    publisher.publish(sent)
    ros.wait_for(lambda: int(health("a")["written"]) > 160 and health("a")["unwritten"] == "0")
    recorder.kill()
    recorder.wait()
    bag = max((tmp_path / "bags" / "a").iterdir())
    last = list(read_recordings(bag)[0].blocks())[-1]
    assert (last.values[-1] == sent.values[-1]).all()

    recorder = start_recorder(spawn, tmp_path, backend)
    ros.wait_for(lambda: all(McapFile(file).is_finished() for file in bag.glob("*.mcap")))
    recorder.terminate()
    assert recorder.wait(60) == 0
    assert (read_with_rosbags(bag)["/a/pressure"][-1].values == sent.values[-1].ravel()).all()
    assert not list(bag.glob(".*"))


def test_the_station_can_fetch_the_results_of_a_past_span(ros, spawn, tmp_path):
    from bed_msgs.msg import Rate
    from bed_msgs.srv import FetchHistory
    from rclpy.serialization import deserialize_message

    health = watch_health(ros)
    recorder = start_recorder(spawn, tmp_path)
    publish_until_written(
        ros, health, topics.HEART_RATE, lambda s: HeartRate(time_s=s, span_s=5, per_minute=64)
    )
    client = ros.node.create_client(FetchHistory, "/a/fetch_history")
    ros.wait_for(client.service_is_ready)
    end_s = time.time()
    asked = [client.call_async(FetchHistory.Request(start_s=s, end_s=end_s)) for s in (0.0, 9e9)]
    ros.wait_for(lambda: all(future.done() for future in asked))
    answer, refusal = (future.result() for future in asked)
    assert answer.success and answer.covered_until_s == end_s
    assert set(answer.topics) == {"heart_rate"} and sum(answer.sizes) == len(answer.data)
    assert deserialize_message(bytes(answer.data[: answer.sizes[0]]), Rate).per_minute == 64
    assert not refusal.success and "does not run forward" in refusal.message
    recorder.terminate()
    assert recorder.wait(60) == 0


def test_the_station_can_have_a_span_erased_also_of_a_bed_that_is_gone(ros, spawn, tmp_path):
    from bed_msgs.srv import EraseSpan

    now_ns = time.time_ns()
    earlier = Recorder(RecorderSettings(data_dir=str(tmp_path)), ["gone"], lambda: now_ns, print)
    rate = schemas.encode(HeartRate(time_s=now_ns / 1e9, span_s=5), "gone", topics.HEART_RATE)
    earlier.listener("gone", topics.HEART_RATE)(rate[0][1])
    earlier.close()
    (tmp_path / "bags" / "not a bed").mkdir()
    assert list(tmp_path.glob("bags/gone/*/*.mcap"))
    start_recorder(spawn, tmp_path)
    client = ros.node.create_client(EraseSpan, "/gone/erase_recordings")
    ros.wait_for(client.service_is_ready)
    request, answers = EraseSpan.Request(start_s=0.0, end_s=time.time()), []
    ros.node.create_timer(0.2, lambda: answers.append(client.call_async(request)))
    ros.wait_for(lambda: any(answer.done() and answer.result().done for answer in answers))
    assert not list(tmp_path.glob("bags/gone/*/*.mcap"))
