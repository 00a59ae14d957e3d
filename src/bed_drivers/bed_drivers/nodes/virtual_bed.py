"""The role `virtual_bed`: simulated beds behind pseudo-terminals, for the real drivers to read."""

import sys

from rosgraph_msgs.msg import Clock

from bed_common.convert import stamp_fields
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import make_message
from bed_drivers.devices.port import allow_many_ports
from bed_drivers.twins.ward import Ward, WardSettings

# A pseudo-terminal holds only some 12 kB, so a fast simulation has to top it up often.
TOP_UP_S = 0.01


def build(role: Role) -> Ward:
    allow_many_ports()
    ward = Ward(role.beds, declare(role.node, WardSettings()))
    role.on_stop(ward.close)
    clock = role.node.create_publisher(Clock, "/clock", 10) if ward.owns_time else None

    def step() -> None:
        if ward.step() and clock:
            stamp = make_message("builtin_interfaces/msg/Time", stamp_fields(ward.time_s))
            clock.publish(Clock(clock=stamp))

    role.every(TOP_UP_S, step)
    return ward


def main() -> int:
    return run_role("virtual_bed", build)


if __name__ == "__main__":
    sys.exit(main())
