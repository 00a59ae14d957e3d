"""The installed package finds its messages, and runs on this rclpy."""

import sys

import pytest

from bed_common import topics
from bed_common.convert import from_message, to_messages
from bed_common.definitions import message_definitions
from bed_common.results import HeartRate


def test_every_topic_has_its_definition():
    assert {topic.type_name for topic in topics.ALL} <= message_definitions().keys()


def test_a_result_becomes_a_message_and_comes_back():
    pytest.importorskip("rclpy")
    from bed_common.nodes.transport import make_message

    rate = HeartRate(time_s=12.5, span_s=1.0, per_minute=61.0, quality=0.5, method="auto")
    (message,) = to_messages(rate, "bed_1", make_message)
    assert from_message(HeartRate, message) == rate


def test_without_the_events_executor_the_default_one_is_used(monkeypatch):
    rclpy = pytest.importorskip("rclpy")
    from bed_common.nodes.executor import make_executor

    monkeypatch.setitem(sys.modules, "rclpy.experimental", None)
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        executor = make_executor()
        assert isinstance(executor, rclpy.executors.SingleThreadedExecutor)
        executor.shutdown()
    finally:
        rclpy.shutdown()
