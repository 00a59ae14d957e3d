"""Starts rqt once a topic is known. Usage: TOPIC, then rqt's own arguments.

rqt_plot drops a perspective's topics that its process has not discovered by the time it opens.
"""

import sys
import time

import rclpy
from rclpy.signals import SignalHandlerOptions
from rqt_gui.main import Main

PATIENCE_S = 20.0
# The bed's other topics come from the same process, a moment later at most.
SETTLE_S = 1.0


def main() -> int:
    topic = sys.argv.pop(1)
    # rqt goes on with this context, and so with what it has discovered.
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("smartbed_rqt", start_parameter_services=False)
    deadline_s = time.monotonic() + PATIENCE_S
    while not node.count_publishers(topic):
        if time.monotonic() > deadline_s:
            print(f"nothing publishes {topic}, so the plots start empty", file=sys.stderr)
            break
        time.sleep(0.1)
    time.sleep(SETTLE_S)
    return int(Main().main(sys.argv) or 0)


if __name__ == "__main__":
    sys.exit(main())
