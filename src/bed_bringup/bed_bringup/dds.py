"""Confines DDS to loopback, and to the one interface that the facility file names.

`ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` alone is not enough: it still listens on every interface.
"""

import os
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path

import psutil

from bed_bringup.facility import Facility
from bed_bringup.facility.model import HostSettings
from bed_bringup.lanes import free_ports, lane_profiles
from bed_common.errors import InputError

LOOPBACK = "127.0.0.1"
# Unicast discovery tries this many ports on each peer, one for each ROS process there.
PROCESSES_PER_HOST = 32

_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>site</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>{buffer_bytes}</receiveBufferSize>
      <non_blocking_send>true</non_blocking_send>
      <maxInitialPeersRange>{processes}</maxInitialPeersRange>
      <interfaces><allowlist>{addresses}</allowlist></interfaces>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="smartbed" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>site</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <ignore_non_matching_locators>{closed}</ignore_non_matching_locators>
      <builtin>
        <!-- An explicit unicast locator is what turns multicast off. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
    </rtps>
  </participant>
{lanes}</profiles>
"""


@dataclass(frozen=True)
class Network:
    """This host's address, if it has one, and those of the hosts that it looks for."""

    address: str = ""
    peers: Sequence[str] = ()
    domain_id: int = -1
    # Whether nothing is sent beyond the interface's subnet, whoever asks for it.
    closed: bool = True

    def environments(
        self, folder: Path, beds: Mapping[str, Sequence[str]]
    ) -> dict[str, dict[str, str]]:
        """Return `environment` for each named process, with lanes for the beds that it serves."""
        ports = self.lane_ports()
        return {
            name: self.environment(folder, name, lane_profiles(served, ports))
            for name, served in beds.items()
        }

    def environment(self, folder: Path, name: str = "fastdds", lanes: str = "") -> dict[str, str]:
        """Write the Fast DDS profile into `folder`, and return the variables that apply it."""
        profile = folder / f"{name}.xml"
        profile.write_text(self.profile(lanes), "utf-8")
        return self.variables() | {
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(profile),
            # Any other range adds transports or peers to the profile's.
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        }

    def lane_ports(self) -> Iterator[int]:
        inherited = os.environ.get("ROS_DOMAIN_ID", "")
        if self.domain_id >= 0:
            return free_ports(self.domain_id)
        return free_ports(int(inherited) if inherited.isdecimal() else 0)

    def variables(self) -> dict[str, str]:
        """Return the variables of a process that has yet to apply its profile."""
        variables = {
            "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_STATIC_PEERS": "",
            "ROS_DISCOVERY_SERVER": "",
            "ROS_LOCALHOST_ONLY": "",
        }
        if self.domain_id >= 0:
            variables["ROS_DOMAIN_ID"] = str(self.domain_id)
        return variables

    def profile(self, lanes: str) -> str:
        own = dict.fromkeys(filter(None, [LOOPBACK, self.address]))
        return _PROFILE.format(
            buffer_bytes=_largest_buffer_bytes(),
            lanes=lanes,
            processes=PROCESSES_PER_HOST,
            closed=str(self.closed).lower(),
            addresses="".join(
                f'<interface name="{address}" netmask_filter="{"ON" if self.closed else "OFF"}"/>'
                for address in own
            ),
            peers="".join(
                f"<locator><udpv4><address>{address}</address></udpv4></locator>"
                for address in (LOOPBACK, *self.peers)
            ),
        )


def network_of(facility: Facility, host: str) -> Network:
    """Return a host's network, after checking that this machine is that host."""
    if not facility.hosts:
        return Network(domain_id=facility.network.domain_id)
    own = facility.hosts[host]
    subnets = addresses_on(own.interface)
    if own.address not in subnets:
        found = ", ".join(subnets) or "no address, or does not exist"
        raise InputError(
            f"host {host} should have {own.address} on {own.interface}, which has {found}; bring "
            "the interface up, or correct the facility file or the host's name"
        )
    # Bed hosts have nothing to tell each other, and discovery grows with every pair.
    bed_hosts = {bed.host for bed in facility.beds} - {facility.station_host}
    unwanted = bed_hosts if host in bed_hosts else {host}
    peers = [other.address for name, other in facility.hosts.items() if name not in unwanted]
    closed = all(IPv4Address(peer) in subnets[own.address] for peer in peers)
    return Network(own.address, peers, facility.network.domain_id, closed)


def link_is_up(host: HostSettings) -> bool:
    """Tell whether the host's interface has its address and a carrier."""
    try:
        state = psutil.net_if_stats().get(host.interface)
    except OSError:  # An interface went while the list was read.
        return False
    return bool(state and state.isup and host.address in addresses_on(host.interface))


def addresses_on(interface: str) -> dict[str, IPv4Network]:
    """Return an interface's addresses, each with its subnet."""
    return {
        entry.address: IPv4Network(f"{entry.address}/{entry.netmask or 32}", strict=False)
        for entry in psutil.net_if_addrs().get(interface, [])
        if entry.family == socket.AF_INET
    }


def _largest_buffer_bytes() -> int:
    """Return the largest receive buffer that the kernel grants; all beds send at once."""
    wanted = 8 * 2**20
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted)
        return min(wanted, probe.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2)
