"""Keeps a parameter equal in the nodes that share it, whichever of them it was set on."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from bed_common.errors import InputError
from bed_common.nodes.parameters import SettingsNode
from bed_common.shared_changes import SharedChanges, decode, encode

# One topic for all beds, which spares discovery. Each message holds all of a process's changes,
# and is latched, so a process that restarts or was cut off takes them up from the others.
TOPIC = "/smartbed/shared_parameters"
# Any number of processes may speak at once.
_HEARD_DEPTH = 100


class SharedParameters:
    """One for a process, on its own node. Call `poll` about once a second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Any = None
        self._members: dict[str, SettingsNode] = {}
        self._changes: dict[str, SharedChanges] = {}
        # The subjects whose node has yet to take the others' changes, with its last refusal.
        self._pending: dict[str, str] = {}

    def share(self, subject: str, node: SettingsNode, prefix: str = "") -> Callable[[], None]:
        """Share the node's live parameters under `prefix`, and return what ends that."""
        if self._publisher is None:
            self._publisher = self._node.create_publisher(String, TOPIC, _latched(1))
            self._node.create_subscription(String, TOPIC, self._hear, _latched(_HEARD_DEPTH))
        changes = SharedChanges(
            {
                name: node.get_parameter(name).value
                for name in node.groups
                if name.startswith(prefix) and not node.describe_parameter(name).read_only
            }
        )
        # A bed that starts anew within this process goes on with its changes.
        if (before := self._changes.get(subject)) is not None and before.changes:
            changes.merge(before.changes)
            self._pending[subject] = ""
        self._members[subject], self._changes[subject] = node, changes
        node.on_changed = partial(self._note, changes)
        return partial(self._leave, subject)

    def _leave(self, subject: str) -> None:
        del self._members[subject]

    def _note(self, changes: SharedChanges, values: Mapping[str, Any]) -> None:
        if changes.note(values):
            self._publish()

    def _hear(self, message: String) -> None:
        try:
            heard = decode(message.data)
        except ValueError as error:
            self._node.get_logger().warning(f"ignoring a message on {TOPIC}: {error}")
            return
        for subject in heard.keys() & self._members.keys():
            if self._changes[subject].merge(heard[subject]):
                self._pending[subject] = ""
        self.poll()

    def poll(self) -> None:
        """Put in force what came from the others, and forget the nodes that have gone."""
        gone = self._changes.keys() - self._members.keys()
        news = bool(gone) or "" in self._pending.values()
        for subject in gone:
            del self._changes[subject]
            self._pending.pop(subject, None)
        for subject, refusal in list(self._pending.items()):
            node = self._members[subject]
            try:
                node.change(self._changes[subject].values())
            except InputError as error:
                if str(error) != refusal:
                    node.get_logger().warning(f"a change made on another node must wait: {error}")
                self._pending[subject] = str(error)
            else:
                del self._pending[subject]
        if news:
            self._publish()

    def _publish(self) -> None:
        self._publisher.publish(String(data=encode(self._changes)))


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
