"""Real rclpy for tests: a domain of their own, and a node that waits on conditions."""

import contextlib
import importlib.util
import platform
import socket
import subprocess
import sys
import time

import pytest

# Above 90 are left for people at the same machine; above 101 the ports are ephemeral ones.
DOMAINS = range(10, 90)


def skip_without_ros():
    has_wheels = sys.platform == "linux" and platform.machine() == "x86_64"
    if not has_wheels and importlib.util.find_spec("rclpy") is None:
        pytest.skip("the ROS wheels exist for x86-64 Linux alone")


@contextlib.contextmanager
def free_domain():
    """Hold a domain against all other test processes, by a name that ends with this one."""
    with socket.socket(socket.AF_UNIX) as lock:
        for domain in DOMAINS:
            try:
                lock.bind(f"\0smartbed-test-domain-{domain}")
            except OSError:
                continue
            yield domain
            return
    raise RuntimeError("every ROS domain for tests is taken")


def end_process(child):
    child.terminate()
    try:
        child.wait(30)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


class Listener:
    def __init__(self, domain):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("test_listener", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def wait_for(self, condition, timeout_s=60):
        """Spin until `condition()` holds, and return its value."""
        deadline = time.monotonic() + timeout_s
        while not (value := condition()):
            assert time.monotonic() < deadline, f"still false after {timeout_s} s: {condition}"
            self.executor.spin_once(timeout_sec=0.05)
        return value

    def collect(self, bed, topic):
        """Return a list that fills with the samples of one of a bed's topics."""
        from bed_common.nodes.transport import subscribe

        samples = []
        subscribe(self.node, bed, topic, samples.append)
        return samples

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()
