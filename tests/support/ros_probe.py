"""Reads a bed's heart rate and publishes on its events, and prints how that went at SIGTERM."""

import json
import signal
import sys

import rclpy
from rclpy.signals import SignalHandlerOptions

from bed_common import topics
from bed_common.nodes.transport import SamplePublisher, subscribe

if __name__ == "__main__":
    stop, heard, readers = [], [], 0
    signal.signal(signal.SIGTERM, lambda *_: stop.append(True))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("probe")
    subscribe(node, sys.argv[1], topics.HEART_RATE, heard.append)
    events = SamplePublisher(node, sys.argv[1], topics.EVENTS).publisher
    while not stop:
        rclpy.spin_once(node, timeout_sec=0.2)
        readers = max(readers, events.get_subscription_count())
    print(json.dumps({"reads": bool(heard), "publishes": bool(readers)}))
