import contextlib
import random

import pytest

from bed_common import diagnostics
from bed_common.health import Health, Level
from support.ros import skip_without_ros


def some_statuses(seed):
    choice = random.Random(seed)

    def word():
        return "".join(choice.choices("abcë→ ", k=choice.randrange(9)))

    return {
        (f"b{word()}", f"p{n}"): Health(
            choice.choice(list(Level)), word(), {word(): word() for _ in range(choice.randrange(4))}
        )
        for n in range(choice.randrange(6))
    }


@pytest.mark.parametrize("seed", range(20))
def test_ros_reads_our_statuses_and_we_read_its(seed):
    skip_without_ros()
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
    from rclpy.serialization import deserialize_message, serialize_message

    statuses = some_statuses(seed)
    message = deserialize_message(diagnostics.encode(5.25, statuses), DiagnosticArray)
    assert [
        (x.name, x.hardware_id, ord(x.level), x.message, {y.key: y.value for y in x.values})
        for x in message.status
    ] == [(f"{b}/{p}", b, x.level, x.summary, x.values) for (b, p), x in statuses.items()]

    message.header.frame_id = "x" * seed
    foreign = DiagnosticStatus(name="cpu", level=b"\x09", values=[KeyValue(key="load", value="1")])
    message.status.insert(0, foreign)
    expected = {
        key: x if key[1] in ("p0", "p2") else Health(x.level, x.summary)
        for key, x in statuses.items()
    }
    assert diagnostics.decode(serialize_message(message), ("p0", "p2")) == (5.25, expected)


def test_damaged_statuses_give_statuses_or_a_value_error():
    whole, choice = diagnostics.encode(1.0, some_statuses(5)), random.Random(0)
    with pytest.raises(ValueError, match="cut short"):
        diagnostics.decode(whole[:40], ())
    for _ in range(500):
        data = bytearray(whole)
        data[choice.randrange(len(data))] = choice.randrange(256)
        with contextlib.suppress(ValueError):
            _, statuses = diagnostics.decode(bytes(data), ("p1",))
            assert all(isinstance(x.level, Level) for x in statuses.values())
