"""Node parameters from a settings class, and their change while the node runs."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar, get_args, get_origin

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from bed_common.errors import InputError
from bed_common.settings import (
    Limits,
    SettingError,
    describe,
    kinds,
    nested,
    suggest,
    updated,
)

T = TypeVar("T")
# Puts new settings in force, or raises `InputError` with the reason why not. What it returns is
# told to whoever asked.
OnChange = Callable[[T], str | None]

READ_ONCE = "it is read once, at the start"
_REMEDY = "Change it in the facility file, or start the node anew"
_LARGEST_INTEGER = 2**63 - 1
_TYPES = {
    bool: (Parameter.Type.BOOL, Parameter.Type.BOOL_ARRAY),
    int: (Parameter.Type.INTEGER, Parameter.Type.INTEGER_ARRAY),
    float: (Parameter.Type.DOUBLE, Parameter.Type.DOUBLE_ARRAY),
    str: (Parameter.Type.STRING, Parameter.Type.STRING_ARRAY),
}


@dataclass(eq=False)
class _Group:
    """The settings of one `declare`, as they are in force."""

    settings: Any
    on_change: OnChange[Any] | None


class SettingsNode(Node):  # type: ignore[misc]
    """A node that checks a change of its settings first, and gives the reason for a refusal."""

    def __init__(self, *args: Any, **options: Any) -> None:
        self.groups: dict[str, _Group] = {}
        # Called with the values that have changed, once they are in force.
        self.on_changed: Callable[[Mapping[str, Any]], object] = lambda _: None
        super().__init__(*args, **options)

    def set_parameters(self, parameter_list: list[Parameter]) -> list[SetParametersResult]:
        return [self.set_parameters_atomically([each]) for each in parameter_list]

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """The parameter services call this."""
        try:
            note = self.change({each.name: each.value for each in parameter_list})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True, reason=note)

    def change(self, values: Mapping[str, Any]) -> str:
        """Put all the values in force, or raise `InputError` and none. Return any remarks."""
        changed: dict[str, Any] = {}
        proposed = {}
        for group, given in self._by_group(values).items():
            new = updated(group.settings, nested(given))
            before = describe(group.settings)
            for name, (value, limits) in describe(new).items():
                # Setting a parameter to its own value succeeds, so that a whole file can be loaded.
                if name in given and value != before[name][0]:
                    if not (limits.live and group.on_change):
                        raise _fixed(name, limits.fixed_because or READ_ONCE)
                    changed[name], proposed[group] = value, new
        notes = _apply(proposed)
        if changed:
            types = {name: self.get_parameter(name).type_ for name in changed}
            super().set_parameters_atomically([Parameter(x, types[x], changed[x]) for x in changed])
            listed = ", ".join(f"{name} is now {value!r}" for name, value in changed.items())
            self.get_logger().info(". ".join([listed, *notes]))
            self.on_changed(changed)
        return ". ".join(notes)

    def _by_group(self, values: Mapping[str, Any]) -> dict[_Group, dict[str, Any]]:
        found: dict[_Group, dict[str, Any]] = {}
        for name, value in values.items():
            if name in self.groups:
                found.setdefault(self.groups[name], {})[name] = value
            elif not self.has_parameter(name):
                known = [*self.groups, "use_sim_time"]
                raise SettingError(name, f"is not a parameter; {suggest(name, known)}")
            elif value != self.get_parameter(name).value:
                # ROS's own. A bed that followed a clock which nobody publishes would raise nothing.
                raise _fixed(name, READ_ONCE)
        return found


def _apply(proposed: Mapping[_Group, Any]) -> list[str]:
    notes = []
    with ExitStack() as undo:
        for group, new in proposed.items():
            assert group.on_change
            notes.append(group.on_change(new))
            undo.callback(group.on_change, group.settings)
        undo.pop_all()
    for group, new in proposed.items():
        group.settings = new
    return [note for note in notes if note]


def _fixed(name: str, reason: str) -> SettingError:
    return SettingError(name, f"cannot change while the node runs: {reason}. {_REMEDY}")


def declare(node: Node, defaults: T, on_change: OnChange[T] | None = None) -> T:
    """Declare a parameter per setting, and return the checked settings.

    With `on_change`, which takes a `SettingsNode`, the settings that are marked `live` can change.
    """
    given = {}
    for name, (default, _) in describe(defaults).items():
        # Without a type at first, so that `-p rate_hz:=8` stands for 8.0.
        untyped = ParameterDescriptor(dynamic_typing=True)
        value = node.declare_parameter(name, default, untyped).value
        if value is not None and value is not default:
            given[name] = value
    try:
        settings = updated(defaults, nested(given))
    except SettingError as error:
        raise InputError(f"{node.get_fully_qualified_name()}: parameter {error}") from None
    described, kind_of = describe(settings), kinds(type(settings))
    for name, (value, limits) in described.items():
        kind = _type_of(kind_of[name])
        typed = Parameter(name, kind, value).get_parameter_value()
        node.set_descriptor(name, _descriptor(kind, limits, on_change is not None), typed)
    if isinstance(node, SettingsNode):
        node.groups |= dict.fromkeys(described, _Group(settings, on_change))
    return settings


def _type_of(kind: Any) -> Parameter.Type:
    return _TYPES[get_args(kind)[0]][1] if get_origin(kind) is tuple else _TYPES[kind][0]


def _descriptor(kind: Parameter.Type, limits: Limits, followed: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        type=kind.value,
        description=limits.doc,
        additional_constraints=limits.allowed,
        read_only=not (limits.live and followed),
    )
    low, high = limits.minimum, limits.maximum
    if math.isinf(low) and math.isinf(high):
        return descriptor
    if kind is Parameter.Type.DOUBLE:
        span = FloatingPointRange(from_value=float(low), to_value=float(high))
        descriptor.floating_point_range = [span]
    elif kind is Parameter.Type.INTEGER:
        low, high = max(low, -_LARGEST_INTEGER), min(high, _LARGEST_INTEGER)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    return descriptor
