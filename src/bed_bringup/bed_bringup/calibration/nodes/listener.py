"""Hears one running bed's mat, so that no monitoring has to stop for a calibration."""

import os
import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from bed_bringup.calibration.guide import Source
from bed_bringup.dds import Network
from bed_common.errors import InputError
from bed_common.nodes.transport import subscribe
from bed_common.samples import Pressure
from bed_common.topics import PRESSURE

_POLL_S = 0.1


@contextmanager
def listening(bed: str, network: Network, patience_s: float) -> Iterator[Source]:
    """Give a function that yields the bed's frames from the moment at which it is called."""
    with tempfile.TemporaryDirectory(prefix="smartbed-") as folder:
        os.environ.update(network.environment(Path(folder)))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            node = rclpy.create_node(f"smartbed_calibrate_{os.getpid()}")
            executor = SingleThreadedExecutor()
            executor.add_node(node)

            def blocks() -> Generator[Pressure, None, None]:
                # A subscription that outlived a take would queue frames of the last posture.
                heard: list[Pressure] = []
                subscription = subscribe(node, bed, PRESSURE, heard.append)
                try:
                    while True:
                        until_s = time.monotonic() + patience_s
                        while not heard:
                            if time.monotonic() > until_s:
                                raise InputError(
                                    f"no frame came on {PRESSURE.path(bed)} for {patience_s:g} s; "
                                    "start the bed with `smartbed run`, and check its mat"
                                )
                            executor.spin_once(timeout_sec=_POLL_S)
                        yield heard.pop(0)
                finally:
                    node.destroy_subscription(subscription)

            yield blocks
        finally:
            rclpy.try_shutdown()
