"""One process that plays one role, such as drivers or processing, for many beds."""

import faulthandler
import gc
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, ParamSpec

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.timer import Timer

from bed_common import cdr, diagnostics
from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.nodes.bed_node import BedNode
from bed_common.nodes.bundles import Bundles
from bed_common.nodes.executor import make_executor
from bed_common.nodes.parameter_services import ServicesOnDemand
from bed_common.nodes.parameters import SettingsNode, declare
from bed_common.nodes.shared_parameters import SharedParameters
from bed_common.nodes.supervision import (
    BUNDLES_VARIABLE,
    ParameterFile,
    Pulse,
    Revision,
    dds_profile,
    role_node_name,
    stop_at_signals,
)
from bed_common.nodes.transport import SamplePublisher, message_class, qos, reader, subscribe
from bed_common.settings import setting
from bed_common.topics import Sample, Topic

P = ParamSpec("P")

# The executor hands control back this often.
SPIN_S = 1.0
# A fault stays on /diagnostics, and out of the log, for this long.
FAULT_MEMORY_S = 10.0
STDERR_DESCRIPTOR = 2
MOST_BEDS_WITH_SERVICES = 10


@dataclass(frozen=True)
class RoleSettings:
    beds: tuple[str, ...] = setting((), "Ids of the beds; by default the node's namespace.")
    host: str = setting("", "Name of this machine in the facility file.")


class Role:
    """The node `smartbed_<role>`, which holds the process's clock, timers and diagnostics."""

    def __init__(self, name: str, plan: ParameterFile | None = None) -> None:
        self.name = name
        self._plan, self._pulse = plan or ParameterFile(name), Pulse()
        self._start_bed: Callable[[str], object] | None = None
        # What undoes each bed's start, and that of the bed which is starting now.
        self._bed_cleanups: dict[str, ExitStack] = {}
        self._starting: ExitStack | None = None
        self._retired: list[Node] = []
        self.node = SettingsNode(role_node_name(name))
        self.executor = make_executor()
        self.executor.add_node(self.node)
        settings = declare(self.node, RoleSettings())
        self.host = settings.host
        self.simulated_time = bool(self.node.get_parameter("use_sim_time").value)
        self.beds = settings.beds or (self.node.get_namespace().strip("/") or "bed",)
        self._cleanup = ExitStack()
        self._bundles = None
        if group := os.environ.get(BUNDLES_VARIABLE):
            self._bundles = Bundles(self.node, group)
            self._cleanup.callback(self._bundles.close)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._stopping, self._spun = False, Future()
        self._checks: dict[tuple[str, str], Callable[[], Health]] = {}
        self._faults: dict[str, tuple[float, str]] = {}
        self._diagnostics = self.node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._on_demand, self._shared = ServicesOnDemand(self.node), SharedParameters(self.node)
        self.every(1.0, self._each_second)

    def each_bed(self, start: Callable[[str], object]) -> None:
        """Call `start` for each bed, and later for each that the facility file adds or changes.

        What it registers with `bed_node`, `every`, `report` and `on_stop` is undone when its bed
        is removed or changed. A role that does not call this restarts at any change.
        """
        self._start_bed = start
        self.on_stop(self._remove_all)
        for bed in self.beds:
            self._add(bed)

    def planned(self, name: str, at_start: Sequence[str]) -> Sequence[str]:
        """Return the list `beds` or `devices` as it is now; the parameter keeps its first value."""
        return at_start if self._plan.own is None else tuple(self._plan.own.get(name, ()))

    def bed_node(self, bed: str, name: str) -> SettingsNode:
        """Create the node `/<bed>/<name>`, which holds that bed's parameters and topics."""
        # On a busy host, discovery makes the start of many beds take minutes, which is no hang.
        self._pulse()
        # The process's own arguments were parsed when it started.
        revised = self._plan.path if self._plan.own is not None else ""
        services = len(self.beds) <= MOST_BEDS_WITH_SERVICES
        node = BedNode(self.node, bed, name, services=services, parameter_file=revised)
        self.executor.add_node(node)
        self._on_removal(partial(self._retire, node))
        self._on_removal(self._on_demand.add(node))
        return node

    def share(self, subject: str, node: SettingsNode, prefix: str = "") -> None:
        """Keep the node's live parameters under `prefix` equal in all that share `subject`."""
        self._on_removal(self._shared.share(subject, node, prefix))

    def publisher(self, node: Node, bed: str, topic: Topic) -> Callable[[Sample], None]:
        """Return what publishes a sample on one of a bed's topics."""
        if self._bundles and topic.bundle:
            return self._bundles.publisher(node, bed, topic)
        return SamplePublisher(node, bed, topic).publish

    def subscribe(self, node: Node, bed: str, topic: Topic, receive: Callable[[Any], None]) -> None:
        """Pass each sample of a bed's topic to `receive`, guarded, until the bed is removed."""
        receive = self.guarded(bed, receive)
        if self._bundles and topic.bundle:
            read = partial(cdr.decode, topic=topic)
            self.subscribe_raw(node, bed, topic, reader(node, bed, topic, read, receive))
        else:
            subscription = subscribe(node, bed, topic, receive)
            self._on_removal(partial(node.destroy_subscription, subscription))

    def subscribe_raw(
        self, node: Node, bed: str, topic: Topic, hear: Callable[[bytes], None]
    ) -> None:
        """Pass the CDR of each message to `hear`, until the bed is removed."""
        if self._bundles and topic.bundle:
            self._on_removal(self._bundles.listen(node, bed, topic, hear))
        else:
            kind = message_class(topic.type_name)
            made = node.create_subscription(kind, topic.path(bed), hear, qos(topic), raw=True)
            self._on_removal(partial(node.destroy_subscription, made))

    def gather(self, span_s: float) -> None:
        """Send bundles at most this often. Only for a role with a timer that is faster."""
        if self._bundles:
            self._bundles.gather_s = span_s

    def say_overloaded(self) -> None:
        """Ask the other roles of a large host to spare its CPU, for a while."""
        if self._bundles:
            self._bundles.say_overloaded()

    @property
    def host_overloaded(self) -> bool:
        return self._bundles is not None and time.monotonic() < self._bundles.overloaded_until_s

    def now_ns(self) -> int:
        """Return ROS time, which is 0 under `use_sim_time` until /clock is heard."""
        # Without that it is the system's time, which rclpy takes ten times as long to tell.
        return self.node.get_clock().now().nanoseconds if self.simulated_time else time.time_ns()

    def now_s(self) -> float:
        return self.now_ns() / 1e9

    def every(self, period_s: float, callback: Callable[[], None]) -> Timer:
        """Call back on the steady clock, which neither simulated time nor a step disturbs."""
        timer = self.node.create_timer(period_s, partial(self._call, callback), clock=self._steady)
        self._on_removal(timer.cancel)
        return timer

    def soon(self, callback: Callable[[], None]) -> None:
        """Call back once, after the messages and timers that are waiting now."""
        self.executor.create_task(self._call, callback)

    def guarded(self, bed: str, callback: Callable[P, None]) -> Callable[P, None]:
        """Wrap one bed's callback, so that its fault is reported and stops no other bed."""
        self._pulse()

        def call(*args: P.args, **kwargs: P.kwargs) -> None:
            # An overloaded executor may not return to `spin` for long, but it has not hung.
            self._pulse()
            try:
                callback(*args, **kwargs)
            except Exception as error:
                now_s = time.monotonic()
                if bed not in self._faults:
                    self.node.get_logger().error(f"{bed}: {traceback.format_exc()}")
                    self._faults[bed] = now_s, f"{type(error).__name__}: {error}"

        return call

    def report(self, bed: str, part: str, check: Callable[[], Health]) -> None:
        """Put `check()` on /diagnostics each second, named `<bed>/<part>`, hardware id `<bed>`."""
        self._checks[bed, part] = check
        self._on_removal(lambda: self._checks.pop((bed, part), None))

    def on_stop(self, callback: Callable[[], object]) -> None:
        """Call back at the end, last in first out, while publishing still works."""
        (self._starting or self._cleanup).callback(callback)

    def stop(self) -> None:
        """End the process cleanly. Safe from any thread and from a signal handler."""
        self._stopping = True

    def spin(self) -> None:
        # Without a time limit, rclpy 7.1.6's events executor burns a core and fires no timer.
        self._pulse.begin()
        while not self._stopping:
            self.executor.spin_until_future_complete(self._spun, timeout_sec=SPIN_S)
            # The default executor would pile up callbacks on one lasting future.
            self._spun = Future()
            self._pulse()
            self._poll_bundles()
            # By now the executor has dropped whatever it had queued for them.
            while self._retired:
                self._retired.pop().destroy_node()
            if revision := self._plan.poll():
                self._follow(revision)

    def close(self) -> None:
        self._cleanup.close()

    def _call(self, callback: Callable[[], None]) -> None:
        self._pulse()
        callback()
        self._poll_bundles()
        if self._stopping and not self._spun.done():
            self._spun.set_result(None)

    def _poll_bundles(self) -> None:
        if self._bundles:
            self._bundles.poll()

    def _on_removal(self, undo: Callable[[], object]) -> None:
        if self._starting:
            self._starting.callback(undo)

    def _retire(self, node: Node) -> None:
        self.executor.remove_node(node)
        self._retired.append(node)

    def _add(self, bed: str) -> None:
        assert self._start_bed
        try:
            with ExitStack() as self._starting:
                self._start_bed(bed)
                self._bed_cleanups[bed] = self._starting.pop_all()
        finally:
            self._starting = None

    def _remove(self, bed: str) -> None:
        if cleanup := self._bed_cleanups.pop(bed, None):
            self.guarded(bed, cleanup.close)()

    def _remove_all(self) -> None:
        for bed in reversed(list(self._bed_cleanups)):
            self._remove(bed)

    def _follow(self, revision: Revision) -> None:
        if revision.own_changed or not self._start_bed:
            self.node.get_logger().info("the facility file has changed; ending, to start anew")
            self.stop()
            return
        self.beds = tuple(self.planned("beds", self.beds))
        # All go before any comes, since a device may have moved from one bed to another.
        for bed in revision.changed_beds:
            self._remove(bed)
        for bed in self.beds:
            if bed in revision.changed_beds:
                self.guarded(bed, self._add)(bed)

    def _each_second(self) -> None:
        self._publish_health()
        self._on_demand.poll()
        self._shared.poll()

    def _publish_health(self) -> None:
        found = {key: check() for key, check in self._checks.items()}
        for bed, (since_s, text) in list(self._faults.items()):
            summary = f"internal fault, see the log: {text}"
            found[bed, f"{self.name}_fault"] = Health(Level.ERROR, summary)
            if time.monotonic() - since_s > FAULT_MEMORY_S:
                del self._faults[bed]
        self._diagnostics.publish(diagnostics.encode(self.now_s(), found))


def run_role(name: str, build: Callable[[Role], object], args: list[str] | None = None) -> int:
    """Run what `build` sets up until SIGINT, SIGTERM or `Role.stop`; return the exit status.

    The status is 2 after an `InputError`, which a restart would not mend.
    """
    # Health data stays on this machine unless someone asks otherwise.
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    # The watchdog asks for this before it kills, so that the log shows where the process hung.
    faulthandler.register(signal.SIGUSR1, file=STDERR_DESCRIPTOR)
    # Read before ROS reads it, so that no change can fall between the two.
    plan = ParameterFile(name)
    if group := os.environ.get(BUNDLES_VARIABLE):
        args = [*(sys.argv if args is None else args), "--ros-args", "--enclave", group]
    try:
        with dds_profile():
            rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
            role = Role(name, plan)
        stop_at_signals(role.stop, partial(role.soon, lambda: None))
        try:
            built = build(role)
            # Searching all that the start made for garbage would stall a large host for a second.
            gc.freeze()
            role.spin()
            del built
        finally:
            role.close()
    except InputError as error:
        print(f"smartbed {name}: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0
