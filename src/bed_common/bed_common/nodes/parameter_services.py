"""Parameter services for nodes that start without them, made when a client appears.

The six services of a node are twelve endpoints, which every process of a site has to discover.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rcl_interfaces.srv import SetParameters
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.parameter_service import ParameterService

# These call no parameter service, and are most of a large site's nodes.
_BED_NODES = frozenset(
    ("collector", "environment", "text_mat", "strips", "processing", "alerts", "station", "views")
)


class ServicesOnDemand:
    """Call `poll` each second, since `ros2 param` waits for five. `node` looks at the graph."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._waiting: dict[str, Node] = {}

    def add(self, node: Node) -> Callable[[], object]:
        """Watch for clients of the node, unless it has its services. Return what ends that."""
        name = node.get_fully_qualified_name()
        if not any(service.srv_type is SetParameters for service in node.services):
            self._waiting[name] = node
        return partial(self._waiting.pop, name, None)

    def poll(self) -> None:
        if not self._waiting:
            return
        for name, namespace in self._node.get_node_names_and_namespaces():
            if namespace != "/" and name in _BED_NODES:
                continue
            # It may have ended since the list was made.
            with suppress(NodeNameNonExistentError):
                for service, _ in self._node.get_client_names_and_types_by_node(name, namespace):
                    if (node := self._waiting.pop(service.rpartition("/")[0], None)) is not None:
                        ParameterService(node)
