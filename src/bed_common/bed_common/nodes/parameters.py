"""Node parameters from a settings class."""

from typing import TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from bed_common.errors import InputError
from bed_common.settings import SettingError, describe, nested, updated

T = TypeVar("T")


def declare(node: Node, defaults: T) -> T:
    """Declare a read-only parameter per setting, and return the checked settings."""
    values = {}
    for name, (default, limits) in describe(defaults).items():
        # Dynamic typing lets `-p rate_hz:=8` stand for 8.0; `updated` checks the types.
        descriptor = ParameterDescriptor(
            description=limits.doc, read_only=True, dynamic_typing=True
        )
        initial = list(default) if isinstance(default, tuple) else default
        value = node.declare_parameter(name, initial, descriptor).value
        if value is not None and value is not initial:
            values[name] = value
    try:
        return updated(defaults, nested(values))
    except SettingError as error:
        raise InputError(f"{node.get_fully_qualified_name()}: parameter {error}") from None
