"""Points rviz's camera at the running beds, then becomes rviz. Usage: rviz's whole command.

It changes the configuration file that follows -d, which must therefore be a copy.
"""

import os
import signal
import sys
import time
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions
from visualization_msgs.msg import MarkerArray

from bed_station.views.camera import aim

TOPIC = "/view/ward"
PATIENCE_S = 20.0
# Each host with a station sends its own beds, once a second.
SETTLE_S = 3.0


def marker_positions() -> set[tuple[float, float]]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("smartbed_rviz", start_parameter_services=False)
    heard: list[MarkerArray] = []
    node.create_subscription(MarkerArray, TOPIC, heard.append, 10)
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        rclpy.spin_once(node, timeout_sec=0.1)
        if heard:
            deadline_s = min(deadline_s, time.monotonic() + SETTLE_S)
    node.destroy_node()
    rclpy.shutdown()
    return {(it.pose.position.x, it.pose.position.y) for ward in heard for it in ward.markers}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    command = sys.argv[1:]
    if points_m := marker_positions():
        aim(Path(command[command.index("-d") + 1]), points_m)
    else:
        print(f"nothing publishes {TOPIC}, so the camera may miss beds", file=sys.stderr)
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
