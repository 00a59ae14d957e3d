"""The role `alerts`: a host's results in; alerts out to the routes, the disk and the station."""

import math
import sys
import threading
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from bed_msgs.srv import EraseSpan, NameResident

from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.settings import DeliverySettings
from bed_alerts.entry import HOST
from bed_alerts.equipment import STARTING_S, UNHEARD_S
from bed_alerts.host import HostBed, HostBedSettings, Outlets
from bed_alerts.mirror import HOST_PART, STATION_PART, Orders
from bed_alerts.nodes.messages import log_sender, subscribe_to_health, subscribe_to_orders
from bed_alerts.site_faults import site_faults
from bed_alerts.state_files import StateFiles
from bed_common import topics
from bed_common.health import Health
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import SamplePublisher
from bed_common.results import Result
from bed_common.settings import SettingError, setting

CHECK_S = 0.5
FLUSH_S, RETRY_S = 0.1, 1.0
# A hung station is replaced within this, and that needs nobody's attention.
STATION_SILENT_S = 60.0

_RULE_TOPICS = (
    *(topics.PRESENCE, topics.SIGNS_OF_LIFE, topics.POSTURE, topics.EVENTS),
    *(topics.HEART_RATE, topics.BREATHING_RATE, topics.SLEEP_STAGE),
)
_OTHERS_PARTS = (STATION_PART, "views", HOST_PART)


@dataclass(frozen=True)
class HostSettings:
    """Parameters of the node `smartbed_alerts`."""

    data_dir: str = setting("data", "Folder under which the alerts' state and outbox are kept.")
    timezone: str = setting("UTC", "IANA time zone of the facility.")

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            cause = f"must be an IANA name such as Europe/Rome, not {self.timezone!r}"
            raise SettingError("timezone", cause) from None


class AlertsNode:
    def __init__(self, role: Role) -> None:
        self._role = role
        settings = declare(role.node, HostSettings())
        folder, self._zone = Path(settings.data_dir).expanduser(), ZoneInfo(settings.timezone)
        self._dispatcher = Dispatcher.open(
            declare(role.node, DeliverySettings()).routes_file,
            folder,
            host=role.host,
            timezone=settings.timezone,
            warn=role.node.get_logger().warning,
        )
        role.on_stop(self._dispatcher.close)
        self._states = StateFiles(folder, HOST)
        self._start_writer()
        self._beds: dict[str, HostBed] = {}
        self._checked_s = time.monotonic()
        # A station that starts with its hosts may be some time in coming.
        self._station_unheard_s, self._station_grace_s = 0.0, STARTING_S
        subscribe_to_health(role.node, self._on_health)
        role.each_bed(self._start)
        role.every(CHECK_S, self._check)

    def _start_writer(self) -> None:
        stopping, states = threading.Event(), self._states

        def write() -> None:
            while not stopping.is_set():
                states.due.wait(RETRY_S if states.error else None)
                stopping.wait(FLUSH_S)
                states.due.clear()
                states.flush()
            states.flush()

        thread = threading.Thread(target=write, name="states", daemon=True)
        thread.start()
        self._role.on_stop(thread.join)
        self._role.on_stop(states.due.set)
        self._role.on_stop(stopping.set)

    def _start(self, name: str) -> None:
        role, node = self._role, self._role.bed_node(name, "alerts")
        settings = declare(node, HostBedSettings(), lambda x: bed.retune(x, role.now_s()))
        role.share(name, node, "alerts.")
        publish = SamplePublisher(node, name, topics.ALERTS).publish
        outlets = Outlets(self._dispatcher, self._states, log_sender(node, name), publish)
        build = partial(HostBed, name, settings, self._zone, role.host, outlets, time.monotonic())
        bed: HostBed = self._states.load(name, build)
        self._beds[name] = bed
        role.on_stop(partial(self._stop, bed))

        def see(result: Result) -> None:
            bed.see(result, role.now_s(), time.monotonic())

        def see_orders(orders: Orders) -> None:
            bed.see_orders(orders, role.now_s())

        def erase(request: Any, response: Any) -> Any:
            response.done = bed.erase(request.start_s, request.end_s)
            response.message = "" if response.done else self._states.error
            return response

        def name_resident(request: Any, response: Any) -> Any:
            response.success = bed.name(request.resident, request.name)
            return response

        subscribe_to_orders(node, name, see_orders, role.guarded)
        for topic in _RULE_TOPICS:
            role.subscribe(node, name, topic, see)
        node.create_service(EraseSpan, "erase_alerts", erase)
        if self._dispatcher.wants_names:
            node.create_service(NameResident, "name_resident", name_resident)
        role.report(name, HOST_PART, bed.health)

    def _stop(self, bed: HostBed) -> None:
        del self._beds[bed.id]
        bed.save()
        if bed.id not in self._role.planned("beds", self._role.beds):
            self._dispatcher.forget(bed.id)
            # An erasure would no longer reach it.
            if not bed.unstored:
                self._states.remove(bed.id)

    def _on_health(self, name: str, part: str, health: Health, stamp_s: float) -> None:
        if (name, part) == (STATION_PART, STATION_PART):
            self._station_unheard_s = self._station_grace_s = 0.0
        elif name in self._beds and part.removesuffix("_fault") not in _OTHERS_PARTS:
            bed = self._beds[name]
            lag_s = math.nan if self._role.simulated_time else stamp_s - bed.monitor.seen_s
            bed.see_health(part, health, lag_s, time.monotonic())

    def _check(self) -> None:
        now_s, steady_s = self._role.now_s(), time.monotonic()
        # While this process stood still, it could not have heard anyone.
        seconds, self._checked_s = min(steady_s - self._checked_s, 2 * CHECK_S), steady_s
        self._station_unheard_s += seconds
        self._dispatcher.tick()
        # Simulated time is 0 until it is heard, and an alert needs a time.
        if now_s <= 0:
            return
        places = {name: bed.place for name, bed in self._beds.items()}
        faults = site_faults(places, self._own_faults(), self._dispatcher, HOST)
        alone = self._station_unheard_s > UNHEARD_S
        for name, bed in self._beds.items():
            self._role.guarded(name, bed.check)(now_s, steady_s, seconds, faults[name], alone)

    def _own_faults(self) -> dict[str, str]:
        host, faults = f"Host {self._role.host}" if self._role.host else "The beds' host", {}
        if self._station_unheard_s > STATION_SILENT_S + self._station_grace_s:
            faults["station_silent"] = (
                f"{host} cannot reach the station. Its alerts are not on the page,"
                " and cannot be acknowledged."
            )
        if self._states.error:
            faults["disk_full:host"] = f"{host} cannot save its alerts. Check its disk."
        return faults


def main() -> int:
    return run_role("alerts", AlertsNode)


if __name__ == "__main__":
    sys.exit(main())
