"""The node of one bed in one role, kept small, since a host may have thousands."""

from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rclpy.node import Node
from rclpy.parameter import Parameter

from bed_common.nodes.parameters import SettingsNode


class BedNode(SettingsNode):
    """Each endpoint costs every process some discovery, so parameter events go out through the
    role's publisher, and the node may go without `services`.
    """

    def __init__(
        self, role_node: Node, bed: str, name: str, *, services: bool, parameter_file: str = ""
    ) -> None:
        self._events = next(x for x in role_node.publishers if x.msg_type is ParameterEvent)
        super().__init__(
            name,
            namespace=bed,
            cli_args=["--ros-args", "--params-file", parameter_file] if parameter_file else None,
            use_global_arguments=not parameter_file,
            enable_rosout=False,
            start_parameter_services=services,
            parameter_overrides=[Parameter("start_type_description_service", value=services)],
        )

    def create_publisher(self, msg_type: Any, *args: Any, **options: Any) -> Any:
        if msg_type is ParameterEvent:
            return self._events
        return super().create_publisher(msg_type, *args, **options)
