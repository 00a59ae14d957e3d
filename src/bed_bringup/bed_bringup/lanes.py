"""Spreads the topics of a process with many beds over several UDP ports.

Fast DDS offers a message that has several subscribers to every reader on the port where it comes
in. With one port a process, the cost of receiving would grow with the square of the beds.
"""

import math
import socket
from collections.abc import Iterator, Sequence
from itertools import islice

from bed_common import topics

BEDS_PER_LANE = 10
# The roles share the ports.
MOST_LANES = 12
# Each ROS domain owns 250 ports. Processes take theirs from the bottom, and lanes from the top.
_FIRST_PORT, _PORTS_PER_DOMAIN, _LANE_PORTS = 7400, 250, 100
_ENDPOINT = """  <{kind} profile_name="{topic}"><unicastLocatorList>
    <locator><udpv4><port>{port}</port></udpv4></locator>
  </unicastLocatorList>{more}</{kind}>
"""
# A lost bundle holds up all beds until the next heartbeat, which by default comes after 3 s.
_PROMPT = (
    "<times><heartbeatPeriod><sec>0</sec><nanosec>300000000</nanosec></heartbeatPeriod></times>"
)


def free_ports(domain_id: int) -> Iterator[int]:
    """Yield the domain's lane ports that nothing on this machine listens on."""
    end = min(_FIRST_PORT + _PORTS_PER_DOMAIN * (domain_id + 1), 2**16)
    for port in range(end - _LANE_PORTS, end):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("", port))
            except OSError:
                continue
        yield port


def lane_profiles(beds: Sequence[str], ports: Iterator[int]) -> str:
    """Return Fast DDS profiles, named by topic, that give each group of beds one of `ports`.

    Beds that get none use the process's own port.
    """
    if len(beds) <= BEDS_PER_LANE:
        return ""
    size = max(BEDS_PER_LANE, math.ceil(len(beds) / MOST_LANES))
    return "".join(
        _ENDPOINT.format(kind=kind, topic=topic.path(bed), port=port, more="")
        for first, port in zip(range(0, len(beds), size), ports, strict=False)
        for bed in beds[first : first + size]
        for topic in topics.ALL
        for kind in ("data_reader", "data_writer")
    )


def bundle_profiles(group: str, ports: Iterator[int]) -> str:
    """Return profiles that give a host's bundles, and the diagnostics, a port of their own."""
    names = [f"{group}/{name}" for name in (topics.SIGNALS_BUNDLE, topics.RESULTS_BUNDLE)]
    return "".join(
        _ENDPOINT.format(kind=kind, topic=name, port=port, more=more)
        for port in islice(ports, 1 if group else 0)
        for name in (*names, "/diagnostics")
        for kind, more in (("data_reader", ""), ("data_writer", _PROMPT if name in names else ""))
    )
