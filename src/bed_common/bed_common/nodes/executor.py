"""The executor of the roles."""

from rclpy.executors import Executor, SingleThreadedExecutor


def make_executor() -> Executor:
    """Return the events executor, which came with rclpy 7.1.4, or else the default one.

    The default one costs several times the CPU for each message, so a host holds fewer beds.
    """
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()
