"""The yardstick for processing: plain rclpy that receives its messages and does nothing.

Usage: EXECUTOR BED..., where EXECUTOR is `default`, as in `rclpy.spin`, or `events`.
"""

import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from bed_common.nodes.transport import message_class, qos
from bed_processing.settings import SENSOR_TOPICS

if __name__ == "__main__":
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"bare_{sys.argv[1]}")
    for bed in sys.argv[2:]:
        for topic in SENSOR_TOPICS:
            kind = message_class(topic.type_name)
            node.create_subscription(kind, topic.path(bed), lambda _: None, qos(topic))
    executor = EventsExecutor() if sys.argv[1] == "events" else SingleThreadedExecutor()
    executor.add_node(node)
    while True:
        executor.spin_until_future_complete(Future(), timeout_sec=10.0)
