"""The messages between a bed's host and the station, and the statuses that both listen to."""

import json
from collections.abc import Callable
from typing import Any

from bed_msgs.msg import AlertLog, AlertRecord, CareOrders
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from bed_alerts.care import Care
from bed_alerts.entry import Entry
from bed_alerts.kinds import KINDS, kind_of
from bed_alerts.mirror import HOST_PART, HostLog, Orders
from bed_common import diagnostics
from bed_common.convert import from_message, to_messages
from bed_common.health import Health
from bed_common.nodes.transport import little_endian, make_message
from bed_common.results import Alert, Monitoring

LOG_TOPIC, ORDERS_TOPIC = "alert_log", "care_orders"
# Every process of every host sends one message a second.
DIAGNOSTICS_DEPTH = 200

_LAST_ONE = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
_PARTS_WITH_VALUES = ("recorder", "processing", HOST_PART)
_RECORD_FIELDS = (
    "cause",
    "origin",
    "follows",
    "call",
    "outcome",
    "revision",
    "severity",
    "onset_s",
)


def log_sender(node: Node, bed: str) -> Callable[[HostLog], None]:
    publisher = node.create_publisher(AlertLog, LOG_TOPIC, _LAST_ONE)

    def send(log: HostLog) -> None:
        message = AlertLog(records=_records(log.entries), wants_name=log.wants_name)
        message.monitoring = to_messages(log.monitoring, bed, make_message)[0]
        publisher.publish(_stamped(message, node, bed))

    return send


def orders_sender(node: Node, bed: str) -> Callable[[Orders], None]:
    publisher = node.create_publisher(CareOrders, ORDERS_TOPIC, _LAST_ONE)

    def send(orders: Orders) -> None:
        message = CareOrders(records=_records(orders.entries), stored=sorted(orders.stored))
        if (care := orders.care) is not None and orders.monitoring is not None:
            message.known, message.resident, message.away = True, care.resident, care.away
            message.since_s, message.repositioned_s = (
                float(care.since_s),
                float(care.repositioned_s),
            )
            message.plan = json.dumps(care.plan)
            message.monitoring = to_messages(orders.monitoring, bed, make_message)[0]
        publisher.publish(_stamped(message, node, bed))

    return send


def subscribe_to_log(node: Node, bed: str, receive: Callable[[HostLog], None], guard: Any) -> None:
    """`guard` wraps the callback, as `Role.guarded` does."""

    def take(message: Any) -> None:
        pause = from_message(Monitoring, message.monitoring)
        receive(HostLog(_entries(bed, message.records), pause, message.wants_name))

    node.create_subscription(AlertLog, LOG_TOPIC, guard(bed, take), _LAST_ONE)


def subscribe_to_orders(
    node: Node, bed: str, receive: Callable[[Orders], None], guard: Any
) -> None:
    def take(message: Any) -> None:
        pause = care = None
        if message.known:
            pause, plan = (
                from_message(Monitoring, message.monitoring),
                json.loads(message.plan or "{}"),
            )
            if not isinstance(plan, dict):
                raise ValueError("the care plan is not a JSON object")
            care = Care(
                message.resident, message.since_s, message.away, plan, "", message.repositioned_s
            )
        receive(Orders(_entries(bed, message.records), frozenset(message.stored), pause, care))

    node.create_subscription(CareOrders, ORDERS_TOPIC, guard(bed, take), _LAST_ONE)


def subscribe_to_health(node: Node, receive: Callable[[str, str, Health, float], None]) -> None:
    """Pass on each status of /diagnostics, with its bed, its part and its stamp."""

    def take(data: bytes) -> None:
        try:
            stamp_s, statuses = diagnostics.decode(
                little_endian(data, DiagnosticArray), _PARTS_WITH_VALUES
            )
        except ValueError as error:
            node.get_logger().warning(f"on /diagnostics, {error}", throttle_duration_sec=10.0)
            return
        for (bed, part), health in statuses.items():
            receive(bed, part, health, stamp_s)

    node.create_subscription(DiagnosticArray, "/diagnostics", take, DIAGNOSTICS_DEPTH, raw=True)


def _stamped(message: Any, node: Node, bed: str) -> Any:
    message.header.stamp, message.header.frame_id = node.get_clock().now().to_msg(), bed
    return message


def _records(entries: tuple[Entry, ...]) -> list[Any]:
    records = []
    for entry in entries:
        fields = {name: getattr(entry, name) for name in _RECORD_FIELDS}
        fields |= {"severity": float(entry.severity), "onset_s": float(entry.onset_s)}
        alert = to_messages(entry.alert, entry.bed, make_message)[0]
        records.append(AlertRecord(alert=alert, **fields))
    return records


def _entries(bed: str, records: Any) -> tuple[Entry, ...]:
    """Leave out the kinds of a later release, which this one cannot follow."""
    return tuple(
        Entry(bed, alert=from_message(Alert, x.alert), **{n: getattr(x, n) for n in _RECORD_FIELDS})
        for x in records
        if x.alert.kind in KINDS and kind_of(x.cause) == x.alert.kind
    )
