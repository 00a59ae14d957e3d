import contextlib
import dataclasses
import math
import random
import re
import struct

import numpy as np
import pytest

from bed_common import cdr, results, samples, topics
from bed_common.convert import from_message, stamp_fields, to_messages
from bed_common.definitions import message_definitions
from bed_common.mats import PROFILES
from support.ros import skip_without_ros

T = 1_800_000_000.25


def block(kind, rate_hz, *shape, **described):
    values = np.random.default_rng(0).random(shape, np.float32)
    values.flat[0] = np.nan
    return kind(T + np.arange(shape[0]) / rate_hz, values, rate_hz, simulated=True, **described)


SAMPLES = [
    block(samples.Pressure, 8, 1, 13, 15, mat=PROFILES["pisa"], faults=np.eye(13, 15, dtype="u1")),
    block(samples.Accelerometers, 128, 20, 3, 3, device_id="box"),
    block(samples.Strips, 128, 20, 2, unit="V"),
    block(samples.Environment, 1, 1, 3),
    block(samples.Sound, 16, 10, calibrated=True),
    block(samples.Waveform, 4, 10, label="breathing", quality=0.5),
    results.Presence(time_s=T, state=results.Occupancy.ON_EDGE, quality=0.5),
    results.Movement(time_s=T, level=0.25, moving=True),
    results.Posture(time_s=T, posture=results.Pose.LEFT, since_turn_s=4, method="auto"),
    results.BreathingRate(time_s=T, span_s=30, reason=results.Reason.BREATHING_PAUSE),
    results.HeartRate(time_s=T, span_s=10, per_minute=61.5, source="strips"),
    results.ConfidenceMap(time_s=T, values=np.eye(2, 3, dtype=np.float32)),
    results.Beats(time_s=T, offsets_s=np.array([0, 0.9]), intervals_s=np.array([np.nan, 0.9])),
    results.SleepStage(time_s=T, stage=results.Sleep.REM),
    results.SignsOfLife(time_s=T, lifeless_s=31, may_have_left=True),
    results.MeanPressure(time_s=T, span_s=30, values=np.eye(2, 3, dtype=np.float32), unit="kPa"),
    results.Hypnogram(time_s=T, stages=np.array([2, 3], "u1"), qualities=np.ones(2, "f4")),
    results.SleepDepth(time_s=T, depths=np.array([0, 2], "u1"), qualities=np.ones(2, "f4")),
    results.Event(time_s=T, kind="apnea", duration_s=12, ongoing=True),
    results.Alert(time_s=T, alert_id="1", kind="bed_exit", text="Zoë left", raised_s=T),
    results.Monitoring(time_s=T, paused=True, by="Ann"),
]


@pytest.fixture
def over_the_wire():
    skip_without_ros()
    from rclpy.serialization import deserialize_message, serialize_message

    from bed_common.nodes.transport import make_message

    def send(sample):
        messages = to_messages(sample, "bed_1", make_message)
        return [deserialize_message(serialize_message(item), type(item)) for item in messages]

    return send


def test_every_topic_has_an_example_here():
    assert {type(sample) for sample in SAMPLES} == {topic.sample for topic in topics.ALL}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_a_sample_survives_its_message(sample, over_the_wire):
    (message,) = over_the_wire(sample)
    assert message.header.frame_id == "bed_1"
    back = from_message(type(sample), message)
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(sample))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_our_cdr_is_that_of_ros_at_every_alignment(sample, over_the_wire):
    from rclpy.serialization import deserialize_message, serialize_message

    topic, (message,) = topics.BY_SAMPLE[type(sample)], over_the_wire(sample)
    for length in range(1, 10):
        message.header.frame_id = bed = "b" * length
        (ours,) = cdr.encode(sample, bed, topic)
        theirs = deserialize_message(ours, type(message))
        assert theirs.header.frame_id == bed
        for back in (
            from_message(type(sample), theirs),
            cdr.decode(serialize_message(message), topic),
        ):
            np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(sample))


def test_messages_of_one_size_and_different_layouts_are_told_apart():
    rates = [
        results.HeartRate(time_s=T, span_s=1, per_minute=60, method=method, source=source)
        for method, source in [("abc", "1234567"), ("abcdefg", "123"), ("abc", "1234567")]
    ]
    encoded = [cdr.encode(rate, "bed", topics.HEART_RATE)[0] for rate in rates]
    assert len({len(data) for data in encoded}) == 1
    assert [cdr.decode(data, topics.HEART_RATE) for data in encoded] == rates


def test_empty_arrays_are_encoded_as_ros_does(over_the_wire):
    from rclpy.serialization import serialize_message

    beats = results.Beats(time_s=T, offsets_s=np.empty(0), intervals_s=np.empty(0), quality=0.5)
    (message,) = over_the_wire(beats)
    for length in range(1, 10):
        message.header.frame_id = "b" * length
        assert cdr.decode(serialize_message(message), topics.BEATS).quality == 0.5


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_damaged_cdr_gives_a_sample_or_a_value_error(sample):
    topic, choice = topics.BY_SAMPLE[type(sample)], random.Random(0)
    (whole,) = cdr.encode(sample, "bed_1", topic)
    with pytest.raises(ValueError, match="not a valid"):
        cdr.decode(whole[:-1], topic)
    for _ in range(200):
        data = bytearray(whole)
        data[choice.randrange(min(len(data), 120))] = choice.randrange(256)
        with contextlib.suppress(ValueError):
            assert isinstance(cdr.decode(bytes(data), topic), type(sample))


def test_a_big_endian_message_is_turned_round_or_refused():
    skip_without_ros()
    from bed_common.nodes.transport import little_endian, message_class

    kind = message_class(topics.PRESENCE.type_name)
    data = bytes(4) + struct.pack(">iII2s?B?7xdB", 7, 0, 2, b"b", False, 2, False, 0.5, 0)
    expected = results.Presence(time_s=7.0, state=results.Occupancy.IN_BED, quality=0.5)
    assert cdr.decode(little_endian(data, kind), topics.PRESENCE) == expected
    with pytest.raises(ValueError, match="not a valid Presence"):
        little_endian(data[:20], kind)


def test_a_gap_in_a_block_stays_a_gap(over_the_wire):
    sound = block(samples.Sound, 16, 10)
    sound.times_s[6:] += 5
    parts = [from_message(samples.Sound, message) for message in over_the_wire(sound)]
    assert [len(part) for part in parts] == [6, 4]
    np.testing.assert_array_equal(samples.join(parts).times_s, sound.times_s)


def test_a_frame_of_the_wrong_size_is_refused(over_the_wire):
    (message,) = over_the_wire(SAMPLES[0])
    message.rows = 12
    with pytest.raises(ValueError, match="reshape"):
        from_message(samples.Pressure, message)


def test_a_stamp_never_holds_a_whole_second_of_nanoseconds():
    assert stamp_fields(math.nextafter(2.0, 0)) == {"sec": 2, "nanosec": 0}


@pytest.mark.parametrize(
    ("name", "enum"),
    [
        ("Reason", results.Reason),
        ("Presence", results.Occupancy),
        ("Posture", results.Pose),
        ("SleepStage", results.Sleep),
        ("SleepDepth", results.Depth),
        ("Alert", results.Priority),
        ("PressureMatrix", samples.CellFault),
    ],
)
def test_the_enums_are_the_messages_constants(name, enum):
    text = message_definitions()[f"bed_msgs/msg/{name}"]
    constants = {word: int(value) for word, value in re.findall(r"uint8 (\w+)=(\d+)", text)}
    assert constants == {member.name: member.value for member in enum}
