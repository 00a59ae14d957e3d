"""Erasing a span from a bed's bags."""

import math

import numpy as np
import pytest

from bed_common import topics
from bed_common.errors import InputError
from bed_common.results import Alert, HeartRate, Hypnogram, SleepDepth
from bed_recording.bags import schemas
from bed_recording.bags.beds import read_samples
from bed_recording.bags.erasing import erase_span
from bed_recording.bags.mcap_writer import LiveMcap
from bed_recording.bags.metadata import read_metadata
from bed_recording.bags.reader import Bag
from support.bags import EVENING_S, frames, read_with_rosbags, write_bag

NIGHT = "2026-03-10"


def times(bag, topic=topics.PRESSURE):
    found = read_samples(Bag(bag), "bed_1", [topic])
    return [(x.times_s[0] if topic is topics.PRESSURE else x.time_s) - EVENING_S for x in found]


def record(path, timed):
    """Write samples as the recorder does, each at the time when it was heard."""
    path.parent.mkdir(exist_ok=True)
    file = LiveMcap(path)
    for topic in {topics.BY_SAMPLE[type(sample)] for _, sample in timed}:
        file.add_topic(schemas.topic_info("bed_1", topic))
    for heard_s, sample in timed:
        topic = topics.BY_SAMPLE[type(sample)]
        for _, data in schemas.encode(sample, "bed_1", topic):
            file.append([(topic.path("bed_1"), round((EVENING_S + heard_s) * 1e9), data)])
    file.close()


def rate(time_s):
    return HeartRate(time_s=EVENING_S + time_s, span_s=5.0, per_minute=60.0)


def test_only_the_span_goes_and_other_readers_open_the_rest(tmp_path):
    bag = write_bag(tmp_path / NIGHT, [frames(EVENING_S, 30)])
    later = write_bag(tmp_path / "2026-03-11", [frames(EVENING_S + 86400, 2)])
    before = (later / "2026-03-11_0.mcap").stat()
    for _ in range(2):
        erase_span(tmp_path, EVENING_S + 10, EVENING_S + 20)
        assert times(bag) == [x / 8 for x in (*range(80), *range(160, 240))]
    assert len(read_with_rosbags(bag)["/bed_1/pressure"]) == 160
    assert read_metadata(bag)["message_count"] == 160
    assert (later / "2026-03-11_0.mcap").stat().st_ino == before.st_ino


def test_a_late_message_belongs_to_the_time_that_it_describes(tmp_path):
    def alert(raised_s):
        about = {"alert_id": str(raised_s), "kind": "bed_exit", "text": "Left the bed."}
        return Alert(time_s=EVENING_S + 125, raised_s=EVENING_S + raised_s, **about)

    stages = np.full(6, 2, np.uint8)
    hypnogram = Hypnogram(time_s=EVENING_S, stages=stages, qualities=np.ones(6, np.float32))
    depth = SleepDepth(time_s=EVENING_S, depths=stages, qualities=hypnogram.qualities)
    late = [(61, rate(59)), (70, rate(-1e8)), (121, rate(119)), (122, rate(120))]
    late += [(125, alert(30)), (125, alert(90)), (4000, hypnogram), (4000, depth)]
    record(tmp_path / NIGHT / f"{NIGHT}_0.mcap", late[:-2])
    record(tmp_path / NIGHT / f"{NIGHT}_1.mcap", late[-2:])
    erase_span(tmp_path, EVENING_S + 60, EVENING_S + 120)
    assert times(tmp_path / NIGHT, topics.HEART_RATE) == [59, 120]
    kept = read_with_rosbags(tmp_path / NIGHT)
    assert [x.alert_id for x in kept["/bed_1/alerts"]] == ["30"]
    assert kept["/bed_1/hypnogram"][0].stages.tolist() == [2, 2, 0, 0, 2, 2]
    assert kept["/bed_1/sleep_depth"][0].depths.tolist() == [2, 2, 0, 0, 2, 2]


def test_an_erased_night_leaves_no_copy_and_other_peoples_files_stay(tmp_path):
    bag = write_bag(tmp_path / NIGHT, [frames(EVENING_S, 2)])
    other = write_bag(tmp_path / "2026-03-11", [frames(EVENING_S + 86400, 2)])
    whole = (bag / f"{NIGHT}_0.mcap").read_bytes()
    (bag / f".{NIGHT}_0.mcap.draft").write_bytes(whole)
    (bag / f"{NIGHT}_1.mcap.damaged").write_bytes(whole[:-50])
    (bag / f"{NIGHT}_2.mcap").write_bytes(b"\xff" * 100_000)
    (other / "psg.edf").write_bytes(b"0")
    erase_span(tmp_path, 0.0, EVENING_S + 2 * 86400)
    assert sorted(tmp_path.rglob("*")) == [other, other / "psg.edf"]


def test_the_file_being_written_is_left_to_its_writer(tmp_path):
    path = tmp_path / NIGHT / f"{NIGHT}_0.mcap"
    record(path, [(100, rate(100))])
    written = path.read_bytes()
    erase_span(tmp_path, EVENING_S, EVENING_S + 50, live={path})
    assert path.read_bytes() == written


def test_an_interrupted_erasure_loses_nothing_and_can_be_finished(tmp_path):
    bag = write_bag(tmp_path / NIGHT, [frames(EVENING_S, 4)])
    steps = iter(range(20))
    with pytest.raises(StopIteration):
        erase_span(tmp_path, EVENING_S, EVENING_S + 1, lambda: next(steps))
    assert (len(times(bag)), len(list(bag.iterdir()))) == (32, 2)
    erase_span(tmp_path, EVENING_S, EVENING_S + 1)
    assert times(bag)[0] == 1


def test_a_span_without_length_is_refused(tmp_path):
    with pytest.raises(InputError, match="span"):
        erase_span(tmp_path, math.nan, 5.0)
