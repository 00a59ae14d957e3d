"""The role `drivers`: every device of a host in one process, each with a node `/<bed>/<kind>`."""

import select
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from rclpy.exceptions import InvalidNamespaceException
from rclpy.node import Node

from bed_common.errors import InputError
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.settings import SettingError, setting
from bed_common.topics import Topic
from bed_drivers.devices.board import Owners
from bed_drivers.devices.device import OFFBEAT_POLL_S, POLL_S, Device
from bed_drivers.devices.port import allow_many_ports
from bed_drivers.kinds import make_device
from bed_drivers.nodes.standard import StandardPublishers
from bed_drivers.settings import DEVICE_SETTINGS, BoardSettings, DeviceSettings, bed_topics
from bed_drivers.timing.host import HostClock

# A pseudo-terminal holds only some 12 kB, which a fast simulation fills well within POLL_S.
SIMULATED_POLL_S = 0.015
# Each bundle wakes two or three processes.
GATHER_S = 0.12


@dataclass(frozen=True)
class DriversSettings:
    devices: tuple[str, ...] = setting((), "Devices to drive, each as <bed>/<kind>.")


def _kinds_by_bed(names: Sequence[str]) -> dict[str, list[str]]:
    if not names:
        raise InputError("the parameter `devices` is empty; give it names such as bed_1/collector")
    beds: dict[str, list[str]] = {}
    for name in names:
        bed, _, kind = name.rpartition("/")
        if not bed or kind not in DEVICE_SETTINGS:
            kinds = ", ".join(DEVICE_SETTINGS)
            raise InputError(f"the device {name!r} is not <bed>/<kind> with a kind among {kinds}")
        if kind in beds.setdefault(bed, []):
            raise InputError(f"the device {name} is named twice; a bed has one of each kind")
        beds[bed].append(kind)
    return beds


def _configured_node(role: Role, bed: str, kind: str) -> tuple[Node, DeviceSettings]:
    try:
        node = role.bed_node(bed, kind)
        settings = declare(node, DEVICE_SETTINGS[kind]())
        settings.check()
    except InvalidNamespaceException:
        raise InputError(f"the bed id {bed!r} is not a ROS name") from None
    except SettingError as error:
        raise InputError(f"/{bed}/{kind}: parameter {error}") from None
    return node, settings


def _poller(
    role: Role,
    node: Node,
    bed: str,
    device: Device,
    settings: DeviceSettings,
    topics: Sequence[Topic],
) -> Callable[[], None]:
    publishers = {topic.sample: role.publisher(node, bed, topic) for topic in topics}
    standard = None
    if isinstance(settings, BoardSettings) and settings.standard_messages:
        standard = StandardPublishers(node, bed, settings)

    def poll() -> None:
        for block in device.poll():
            publishers[type(block)](block)
            if standard:
                standard.publish(block)

    return poll


def drive(role: Role, names: Sequence[str]) -> None:
    """Set up the devices named `<bed>/<kind>`, and poll them all together."""
    allow_many_ports()
    role.beds = tuple(_kinds_by_bed(names))
    clock = HostClock(role.now_s, simulated=role.simulated_time)
    owners: Owners = {}
    polls: dict[Device, Callable[[], None]] = {}

    def release_boards(bed: str) -> None:
        for device_id in [key for key, name in owners.items() if name.startswith(f"{bed}/")]:
            del owners[device_id]

    def start(bed: str) -> None:
        role.on_stop(partial(release_boards, bed))
        kinds = _kinds_by_bed(role.planned("devices", names)).get(bed, [])
        nodes = [_configured_node(role, bed, kind) for kind in kinds]
        all_topics = bed_topics([settings for _, settings in nodes])
        for kind, (node, settings), topics in zip(kinds, nodes, all_topics, strict=True):
            device = make_device(f"{bed}/{kind}", settings, clock, owners)
            role.on_stop(device.close)
            role.report(bed, kind, device.health)
            poll = _poller(role, node, bed, device, settings, topics)
            polls[device] = role.guarded(bed, poll)
            role.on_stop(partial(polls.pop, device))

    def poll_all() -> None:
        clock.refresh()
        for poll in polls.values():
            poll()

    def poll_ready() -> None:
        """Spare the devices that have sent nothing, which at any one poll are most."""
        clock.refresh()
        ports, waiting = select.poll(), {}
        # The offbeat polls alone cost less, but make pictures jerky and stamps less exact.
        sparing = role.host_overloaded
        for device, poll in polls.items():
            if sparing and device.settled:
                continue
            if (descriptor := device.descriptor) is None:
                poll()
            else:
                ports.register(descriptor, select.POLLIN)
                waiting[descriptor] = poll
        for descriptor, _ in ports.poll(0):
            waiting[descriptor]()

    role.gather(GATHER_S)
    role.each_bed(start)
    role.every(SIMULATED_POLL_S if role.simulated_time else POLL_S, poll_ready)
    role.every(OFFBEAT_POLL_S, poll_all)


def main() -> int:
    return run_role(
        "drivers", lambda role: drive(role, declare(role.node, DriversSettings()).devices)
    )


def _single(kind: str) -> int:
    """Drive one device, of the bed that the namespace names."""
    return run_role(kind, lambda role: drive(role, [f"{role.beds[0]}/{kind}"]))


def collector_main() -> int:
    return _single("collector")


def environment_main() -> int:
    return _single("environment")


def text_mat_main() -> int:
    return _single("text_mat")


def strips_main() -> int:
    return _single("strips")


if __name__ == "__main__":
    sys.exit(main())
