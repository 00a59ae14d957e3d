"""Samples go into a bag and come out as a live subscriber would have got them."""

import dataclasses
import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from bed_common import topics
from bed_common.errors import InputError
from bed_common.results import HeartRate, Hypnogram
from bed_common.samples import Accelerometers, Environment, Pressure, Sound, Strips, join
from bed_recording.bags import schemas
from bed_recording.bags.beds import choose_bed, read_blocks, read_recordings, read_samples
from bed_recording.bags.mcap_writer import PackedMcap
from bed_recording.bags.reader import Bag
from bed_recording.bags.writer import BagWriter
from support.bags import EVENING_S, frames, read_with_rosbags, shaking, write_bag


def sample_by_sample(blocks):
    """Return every sample of each sensor with all that describes it."""
    found = {}
    for block in blocks:
        assert np.all(np.diff(block.times_s) > 0)
        fields = (getattr(block, field.name) for field in dataclasses.fields(block)[2:])
        described = [it.tobytes() if isinstance(it, np.ndarray) else repr(it) for it in fields]
        rows = zip(block.times_s.tolist(), block.values, strict=True)
        found.setdefault(type(block), []).extend((t, v.tobytes(), described) for t, v in rows)
    return found


def as_heard(path, messages, topic=topics.ACCELEROMETERS, **changes):
    """Write CDR messages in this order, whatever their stamps."""
    file, info = PackedMcap(path), dataclasses.replace(schemas.topic_info("b", topic), **changes)
    file.add_topic(info)
    for number, data in enumerate(messages):
        file.write(info.name, number + 1, data)
    file.close()
    return Bag(path)


def encoded(*blocks):
    return [data for it in blocks for _, data in schemas.encode(it, "b", topics.ACCELEROMETERS)]


def test_batches_give_exactly_the_samples_that_each_message_gives(tmp_path):
    faulty = frames(EVENING_S + 40, 5)
    faulty.faults = np.eye(13, 15, dtype=np.uint8)
    faulty.values[3, 2, 1] = math.nan
    seconds = EVENING_S + np.arange(70.0)
    samples = [
        *(frames(EVENING_S + 0.0123, 39), faulty, frames(EVENING_S + 50, 20)),
        *(shaking(EVENING_S, 33.37), shaking(EVENING_S + 35, 30, rate_hz=99.731)),
        Environment(seconds, np.float32([[21.5, math.nan, 3]] * 70), 1.0, "room", True),
        Sound(seconds, np.arange(70, dtype=np.float32), 1.0, calibrated=True),
        Strips(EVENING_S + np.arange(900) / 150, np.ones((900, 2), np.float32), 150.0, unit="V"),
    ]
    bag = Bag(write_bag(tmp_path / "bag", samples))
    (recording,) = read_recordings(bag)
    blocks = list(recording.blocks())
    assert sample_by_sample(blocks) == sample_by_sample(read_samples(bag, "bed_1", topics.RAW))
    assert sum(map(len, blocks)) == sum(map(len, samples))
    assert len(blocks) < 25
    assert recording.sensors == {Pressure, Accelerometers, Environment, Sound, Strips}
    assert (recording.bed, recording.origin_s, recording.to_epoch_s) == ("bed_1", EVENING_S, 0)


def test_no_sensor_runs_a_minute_ahead_of_another(tmp_path):
    samples = [frames(EVENING_S, 200), shaking(EVENING_S, 200)]
    (recording,) = read_recordings(write_bag(tmp_path / "bag", samples))
    blocks, reached_s = list(recording.blocks()), EVENING_S
    for block in blocks:
        assert block.times_s[0] > reached_s - 60
        reached_s = max(reached_s, block.times_s[-1])
    for sample in samples:
        whole = join([block for block in blocks if type(block) is type(sample)])
        assert np.array_equal(whole.values, sample.values)
        assert np.abs(whole.times_s - sample.times_s).max() < 1e-6


def test_overlaps_and_a_clock_set_back_end_a_block(tmp_path):
    starts_s = [100, 101, 101.5, 102.5, 50, 51]
    bag = as_heard(tmp_path / "a.mcap", encoded(*(shaking(it, 1) for it in starts_s)))
    blocks = list(read_blocks(bag, "b", topics.RAW))
    assert [(it.times_s[0], len(it)) for it in blocks] == [(100, 200), (101.5, 200), (50, 200)]


def test_a_malformed_message_is_left_out_and_noted(tmp_path):
    first, second, third = encoded(*(shaking(it, 1) for it in (1, 2, 3)))
    bag = as_heard(tmp_path / "a.mcap", [first, second[:-40], b"", third])
    assert sum(map(len, read_blocks(bag, "b", topics.RAW))) == 200
    assert bag.notes == ["Malformed messages on /b/accelerometers are left out."]


@pytest.mark.parametrize("little_endian", [True, False])
def test_messages_are_read_by_the_definition_in_the_bag(tmp_path, little_endian):
    ours = schemas.topic_info("b", topics.ACCELEROMETERS)
    longer = dataclasses.replace(
        ours, definition=ours.definition.replace("uint8 sensors", "uint8 sensors\nfloat64 range")
    )
    store, blocks = schemas.types_of(longer), [shaking(1, 1), shaking(2, 0.5)]
    messages = []
    for data in encoded(*blocks):
        fields = vars(schemas.decode(ours, data))
        message = store.types[ours.type_name](**fields, range=2.0)
        messages.append(store.serialize_cdr(message, ours.type_name, little_endian=little_endian))
    bag = as_heard(tmp_path / "a.mcap", map(bytes, messages), definition=longer.definition)
    assert sample_by_sample(read_blocks(bag, "b", topics.RAW)) == sample_by_sample(blocks)


def test_rosbags_decodes_a_written_bag_with_no_help(tmp_path):
    stages = Hypnogram(time_s=EVENING_S, stages=np.uint8([2, 3]), qualities=np.float32([1, 1]))
    rate = HeartRate(time_s=EVENING_S + 1, span_s=5, per_minute=61.5)
    found = read_with_rosbags(write_bag(tmp_path / "bag", [frames(EVENING_S, 2), rate, stages]))
    assert len(found["/bed_1/pressure"]) == 16
    assert found["/bed_1/heart_rate"][0].per_minute == 61.5
    assert list(found["/bed_1/hypnogram"][0].stages) == [2, 3]
    assert list(read_samples(Bag(tmp_path / "bag"), "bed_1", [topics.HEART_RATE])) == [rate]


def test_the_header_in_a_bag_is_the_one_of_ros():
    ours = schemas.types_of(schemas.topic_info("b", topics.PRESSURE))
    header = "std_msgs/msg/Header"
    assert ours.hash_rihs01(header) == get_typestore(Stores.ROS2_JAZZY).hash_rihs01(header)


def test_each_bed_of_a_bag_is_a_recording(tmp_path):
    with BagWriter(tmp_path / "bag") as writer:
        writer.write("east", frames(EVENING_S, 1))
        writer.write("west", shaking(EVENING_S + 7, 1))
        writer.write("west", frames(EVENING_S, 1), topics.SECOND_PRESSURE)
        writer.write("../outside", frames(EVENING_S, 1))
    bag = Bag(tmp_path / "bag")
    assert [(it.bed, it.origin_s - EVENING_S, it.sensors) for it in read_recordings(bag)] == [
        ("east", 0, {Pressure}),
        ("west", 7, {Accelerometers}),
    ]
    with pytest.raises(InputError, match="several beds; give --bed with one of east, west"):
        choose_bed(bag, None)


def test_a_bag_is_never_written_over(tmp_path):
    write_bag(tmp_path / "bag", [frames(EVENING_S, 1)])
    with pytest.raises(InputError, match="exists already"):
        BagWriter(tmp_path / "bag")
    assert Bag(tmp_path / "bag").topics["/bed_1/pressure"].count == 8
