"""Fixtures for the public recordings and for real ROS processes."""

import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.ros import Listener, end_process, free_domain, skip_without_ros

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public recordings are not in ../shared/data")
    return folder


@pytest.fixture
def ros_env():
    """The environment of a child process, on a ROS domain that no other test uses."""
    skip_without_ros()
    with free_domain() as domain:
        yield {**os.environ, "ROS_DOMAIN_ID": str(domain)}


@pytest.fixture
def ros(ros_env):
    """A node in this process, on the test's domain."""
    listener = Listener(int(ros_env["ROS_DOMAIN_ID"]))
    yield listener
    listener.close()


@pytest.fixture
def spawn(ros_env):
    """Start child processes on the test's domain; they end with the test."""
    children = []

    def start(args, **options):
        options.setdefault("env", ros_env)
        children.append(subprocess.Popen([str(arg) for arg in args], **options))
        return children[-1]

    yield start
    for child in reversed(children):
        end_process(child)
