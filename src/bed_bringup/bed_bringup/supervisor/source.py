"""A host's plan and network, as the facility file and the host's link change."""

import sys
from collections.abc import Callable
from pathlib import Path

from bed_bringup.dds import Network, addresses_on, link_is_up, network_of
from bed_bringup.facility import Facility, load_facility
from bed_bringup.facility.notify import routing_gaps
from bed_bringup.facility.reader import SHIPPED_MODELS
from bed_bringup.plan import Process, choose_host, plan
from bed_common.errors import InputError, sentence

# An editor or a copy may be half-way through the file until it has been left alone this long.
SETTLED_S = 2.0


def say(text: str) -> None:
    print(f"smartbed: {text}", file=sys.stderr, flush=True)


class Source:
    """`adjust` applies what the command line says over the file."""

    def __init__(
        self,
        path: Path,
        host: str = "",
        use_sim_time: bool = False,
        adjust: Callable[[Facility], Facility] = lambda facility: facility,
    ) -> None:
        self._path, self._use_sim_time, self._adjust = path.absolute(), use_sim_time, adjust
        self._read = self._seen = self._stamp()
        self._seen_s = 0.0
        self.facility = adjust(load_facility(path))
        self.host = choose_host(self.facility, host)
        self.processes = plan(self.facility, self.host, use_sim_time)
        self.network = self._network(self.facility)
        self._tell_gaps()

    def link_is_up(self) -> bool:
        return not self.facility.hosts or link_is_up(self.facility.hosts[self.host])

    def relink(self) -> None:
        """Take up the address that the link has come with."""
        self.network = self._network(self.facility)

    def read_again(self) -> None:
        self._read = None

    def poll(self, now_s: float, check: Callable[[list[Process]], None]) -> bool:
        """Tell whether the plan has changed. A file that `check` or we refuse changes nothing."""
        if (stamp := self._stamp()) != self._seen:
            self._seen, self._seen_s = stamp, now_s
        if stamp == self._read or now_s - self._seen_s < SETTLED_S:
            return False
        self._read = stamp
        try:
            facility = self._adjust(load_facility(self._path))
            if facility == self.facility:
                return False
            self._check(facility)
            processes = plan(facility, self.host, self._use_sim_time)
            network = self._network(facility)
            check(processes)
        except (InputError, OSError) as error:
            say(f"{sentence(error)}. The site runs on as it was, but would not start like this")
            return False
        before, after = ({bed.id for bed in each.beds} for each in (self.facility, facility))
        changes = [f"; added {bed}" for bed in sorted(after - before)]
        changes += [f"; removed {bed}" for bed in sorted(before - after)]
        say(f"{self._path} has changed, and is in force{''.join(changes)}")
        self.facility, self.processes, self.network = facility, processes, network
        self._tell_gaps()
        return True

    def _check(self, facility: Facility) -> None:
        if choose_host(facility, self.host) != self.host:
            raise InputError(f"{self._path}: naming this machine's host needs a restart")
        if facility.network.domain_id != self.facility.network.domain_id:
            raise InputError(f"{self._path}: a new domain_id needs a restart")
        # A process would find these missing only after it had let go of what works.
        needed = [
            model
            for bed in facility.beds_on(self.host)
            for model in (bed.processing.posture.model, bed.processing.sleep.model)
            if model not in SHIPPED_MODELS
        ]
        if facility.station_host in ("", self.host):
            needed += filter(None, (facility.station.tls_certificate, facility.station.tls_key))
        for file in needed:
            Path(file).open("rb").close()

    def _network(self, facility: Facility) -> Network:
        if facility.hosts and not addresses_on(facility.hosts[self.host].interface):
            return Network(domain_id=facility.network.domain_id)
        return network_of(facility, self.host)

    def _stamp(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def _tell_gaps(self) -> None:
        for gap in routing_gaps(self.facility):
            say(gap)
