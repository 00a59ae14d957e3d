"""The station's node: results and health in; alerts, the store and the web page out."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bed_msgs.srv import AcknowledgeAlert, PauseMonitoring
from rclpy.node import Node

from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.settings import DeliverySettings
from bed_alerts.mirror import STATION_PART
from bed_alerts.nodes.messages import subscribe_to_health
from bed_common import topics
from bed_common.errors import InputError
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import SamplePublisher, subscribe
from bed_common.results import Result
from bed_common.settings import setting
from bed_common.topics import OF_NIGHTS
from bed_station.nodes.erasures import ErasureSender
from bed_station.nodes.history import HistoryFetcher
from bed_station.nodes.hosts import Hosts
from bed_station.page_keeper import PageKeeper
from bed_station.retuning import retune_bed, retune_station
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.database import Database
from bed_station.ward import CHECK_S, Ward

# The executor gives up the interpreter at each message. At Python's usual 5 ms, a thread that
# renders a report would hold every one of them back that long.
SWITCH_INTERVAL_S = 0.0002


@dataclass(frozen=True)
class HostsSettings:
    host_alerts: bool = setting(False, "Whether the beds' hosts run the role `alerts`.")


class StationNode:
    def __init__(self, role: Role) -> None:
        self._role = role
        settings = declare(role.node, StationSettings(), lambda x: retune_station(self._ward, x))
        database = Database(Path(settings.data_dir))
        page = PageKeeper(settings, database)
        self._dispatcher = Dispatcher.open(
            declare(role.node, DeliverySettings()).routes_file,
            database.path.parent,
            sender="station",
            host=role.host,
            timezone=settings.timezone,
            warn=role.node.get_logger().warning,
        )
        role.on_stop(self._dispatcher.close)
        self._nodes = {bed: role.bed_node(bed, "station") for bed in role.beds}
        self._publishers = {
            (bed, topic.sample): SamplePublisher(node, bed, topic)
            for bed, node in self._nodes.items()
            for topic in topics.STATION
        }
        beds = {bed: self._declare(bed) for bed in self._nodes}
        self._ward = ward = Ward(
            settings,
            beds,
            database,
            self._publish,
            role.now_s,
            host_alerts=declare(role.node, HostsSettings()).host_alerts,
            dispatcher=self._dispatcher,
        )
        for bed, node in self._nodes.items():
            self._connect(bed, node)
        subscribe_to_health(role.node, ward.see_health)
        self._erasures = ErasureSender(ward, self._nodes)
        self._hosts = Hosts(role, ward, self._nodes)
        self._pictures: dict[str, Any] = {}
        self._history = HistoryFetcher(ward, self._nodes)
        # The page closes first, so that nothing it does comes after the last write.
        self._threads = [
            self._start(ward.keeper),
            self._start(ward.journal),
            self._start(page, ward),
        ]
        role.report(STATION_PART, STATION_PART, ward.health)
        role.every(CHECK_S, self._check)

    def _declare(self, bed: str) -> BedSettings:
        node = self._nodes[bed]
        settings = declare(node, BedSettings(), lambda x: retune_bed(self._ward, bed, x))
        self._role.share(bed, node, "alerts.")
        return settings

    def _start(self, worker: Any, *arguments: object) -> threading.Thread:
        thread = threading.Thread(
            target=worker.run, args=arguments, name=type(worker).__name__, daemon=True
        )
        thread.start()
        self._role.on_stop(thread.join)
        self._role.on_stop(worker.close)
        return thread

    def _connect(self, bed: str, node: Node) -> None:
        for topic in OF_NIGHTS:
            self._role.subscribe(node, bed, topic, partial(self._ward.see, bed))
        # The wave is small, and a page that opens should find its last minute.
        self._role.subscribe(node, bed, topics.BREATHING_WAVE, partial(self._ward.see_picture, bed))

        def acknowledge(request: Any) -> None:
            self._ward.acknowledge(request.alert_id, request.by, bed)

        def pause(request: Any) -> None:
            if request.paused:
                self._ward.pause(bed, request.duration_s, request.by, request.note)
            else:
                self._ward.resume(bed, request.by)

        node.create_service(AcknowledgeAlert, "acknowledge_alert", partial(_answer, acknowledge))
        node.create_service(PauseMonitoring, "pause_monitoring", partial(_answer, pause))

    def _publish(self, bed: str, change: Result) -> None:
        self._publishers[bed, type(change)].publish(change)

    def _check(self) -> None:
        # A station that has lost its page or its store must not seem well: a restart mends it.
        if dead := [thread.name for thread in self._threads if not thread.is_alive()]:
            raise RuntimeError(f"the thread {dead[0]} has ended")
        self._ward.check()
        self._hosts.poll()
        self._dispatcher.tick()
        self._follow_watchers()
        # Overload makes gaps, and filling them at once would make it worse.
        if not self._role.host_overloaded:
            self._history.poll()
        self._erasures.poll()

    def _follow_watchers(self) -> None:
        """Subscribe to a bed's pressure only while it is shown; else it stays on its host."""
        watched = self._ward.watched()
        for bed in self._pictures.keys() - watched:
            self._nodes[bed].destroy_subscription(self._pictures.pop(bed))
        for bed in watched - self._pictures.keys():
            receive = self._role.guarded(bed, partial(self._ward.see_picture, bed))
            self._pictures[bed] = subscribe(self._nodes[bed], bed, topics.PRESSURE, receive)


def _answer(act: Callable[[Any], None], request: Any, response: Any) -> Any:
    try:
        act(request)
    except InputError as error:
        response.message = str(error)
    else:
        response.success = True
    return response


def main() -> int:
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    return run_role("station", StationNode)


if __name__ == "__main__":
    sys.exit(main())
