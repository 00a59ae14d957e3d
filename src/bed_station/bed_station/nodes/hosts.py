"""The station's side of the exchange with the beds' hosts."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from bed_msgs.srv import NameResident
from rclpy.node import Node

from bed_alerts.nodes.messages import orders_sender, subscribe_to_log
from bed_common.nodes.role import Role
from bed_station.ward import Ward

NAME_RETRY_S = 1.0
# A host that has lost its state has lost the name too.
NAME_REPEAT_S = 60.0


@dataclass(slots=True)
class _Naming:
    client: Any
    future: Any = None
    sent: tuple[str, str] = ("", "")
    sent_s: float = 0.0


class Hosts:
    def __init__(self, role: Role, ward: Ward, nodes: dict[str, Node]) -> None:
        self._ward, self._nodes = ward, nodes
        self._senders = {bed: orders_sender(node, bed) for bed, node in nodes.items()}
        self._namings: dict[str, _Naming] = {}
        for bed, node in nodes.items():
            subscribe_to_log(node, bed, partial(ward.see_log, bed), role.guarded)

    def poll(self) -> None:
        for bed, orders in self._ward.take_orders().items():
            self._senders[bed](orders)
        for bed, state in self._ward.beds.items():
            care, log = state.care, state.link.log
            if log is not None and log.wants_name and care.resident:
                self._name(bed, (care.resident, care.name))

    def _name(self, bed: str, who: tuple[str, str]) -> None:
        if bed not in self._namings:
            client = self._nodes[bed].create_client(NameResident, "name_resident")
            self._namings[bed] = _Naming(client)
        naming, steady_s = self._namings[bed], time.monotonic()
        future = naming.future
        taken = naming.sent == who and future and future.done() and future.result().success
        if steady_s - naming.sent_s < (NAME_REPEAT_S if taken else NAME_RETRY_S):
            return
        if future is not None and not future.done():
            naming.client.remove_pending_request(future)
        naming.future = naming.client.call_async(NameResident.Request(resident=who[0], name=who[1]))
        naming.sent, naming.sent_s = who, steady_s
