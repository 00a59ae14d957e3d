"""One declaration gives a setting its type, default, limits and documentation.

A settings class is a frozen dataclass. A field is a `setting(...)` of type bool, int, float or
str, a tuple of one of them, or another settings class. The same class declares a node's parameters
and checks its section of the facility file. Checks across fields go in `__post_init__`, and raise
`SettingError`.
"""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from bed_common.errors import InputError

T = TypeVar("T")
_TYPE_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class SettingError(InputError):
    """A bad setting. `name` is its dotted name, by which a file's reader finds the line."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name} {cause}")
        self.name, self.cause = name, cause


@dataclass(frozen=True)
class Limits:
    doc: str
    minimum: float
    maximum: float
    choices: Sequence[object]
    # Whether a running node may take a new value, and if not why, where that is not plain.
    live: bool = False
    fixed_because: str = ""

    @property
    def span(self) -> str:
        """Return the range in words; empty if there is none."""
        if self.maximum < math.inf:
            return f"from {self.minimum:g} to {self.maximum:g}"
        return f"at least {self.minimum:g}" if self.minimum > -math.inf else ""

    @property
    def allowed(self) -> str:
        """Return the choices or the range in words."""
        listed = ", ".join(map(str, self.choices))
        return f"{'one of' if len(self.choices) > 1 else 'only'} {listed}" if listed else self.span


def setting(
    default: T,
    doc: str,
    *,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    choices: Sequence[object] = (),
    live: bool = False,
    fixed_because: str = "",
) -> T:
    """Declare a field of a settings class."""
    limits = Limits(doc, minimum, maximum, choices, live, fixed_because)
    return field(default=default, metadata={"limits": limits})


def section(default: T, **narrowed: Mapping[str, Any]) -> T:
    """Declare a nested class, with other `Limits` for some of its fields.

    They are for `describe`. The outer class checks them, and so can say why they hold.
    """
    return field(default=default, metadata={"narrowed": narrowed})


def suggest(word: object, choices: Iterable[object]) -> str:
    """Return the words that point from a wrong name to the right ones."""
    names = [str(choice) for choice in choices]
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"


def updated(base: T, values: Mapping[str, Any]) -> T:
    """Return `base` with checked `values` in place; a nested class takes a nested mapping."""
    settings: Any = base
    known = {entry.name: entry for entry in fields(settings)}
    hints = _hints(type(settings))
    changes = {}
    for name, value in values.items():
        if name not in known:
            raise SettingError(str(name), f"is not a setting; {suggest(name, known)}")
        if not is_dataclass(hints[name]):
            changes[name] = _checked(name, value, hints[name], known[name].metadata["limits"])
        elif not isinstance(value, Mapping):
            raise SettingError(name, f"must hold names with values, not {value!r}")
        else:
            try:
                changes[name] = updated(getattr(base, name), value)
            except SettingError as error:
                raise SettingError(f"{name}.{error.name}", error.cause) from None
    result: T = replace(settings, **changes)
    return result


def describe(settings: Any, prefix: str = "") -> dict[str, tuple[Any, Limits]]:
    """Return the value and limits of every setting by its dotted name."""
    found = {}
    for entry in fields(settings):
        value = getattr(settings, entry.name)
        if is_dataclass(value):
            found.update(describe(value, f"{prefix}{entry.name}."))
            for leaf, other in entry.metadata.get("narrowed", {}).items():
                name = f"{prefix}{entry.name}.{leaf}"
                found[name] = found[name][0], replace(found[name][1], **other)
        else:
            found[prefix + entry.name] = value, entry.metadata["limits"]
    return found


def differences(old: Any, new: Any) -> dict[str, tuple[Any, Any]]:
    """Return the old and the new value of each setting that differs, by its dotted name."""
    before, after = describe(old), describe(new)
    return {x: (before[x][0], after[x][0]) for x in after if before[x][0] != after[x][0]}


def kinds(settings_class: type) -> dict[str, Any]:
    """Return the type of every setting by its dotted name."""
    found: dict[str, Any] = {}
    for entry in fields(settings_class):
        kind: Any = _hints(settings_class)[entry.name]
        if isinstance(kind, type) and is_dataclass(kind):
            found |= {f"{entry.name}.{name}": inner for name, inner in kinds(kind).items()}
        else:
            found[entry.name] = kind
    return found


_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted names into nested mappings."""
    tree: dict[str, Any] = {}
    for name, value in flat.items():
        *parents, leaf = name.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = value
    return tree


def _checked(name: str, value: Any, kind: Any, limits: Limits) -> Any:
    if get_origin(kind) is tuple:
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            raise SettingError(name, f"must be a list, not {value!r}")
        return tuple(_checked(name, item, get_args(kind)[0], limits) for item in value)
    if type(value) is int and kind in (float, str):
        value = kind(value)
    if type(value) is not kind:
        raise SettingError(name, f"must be {_TYPE_WORDS[kind]}, not {value!r}")
    if limits.choices and value not in limits.choices:
        raise SettingError(name, f"cannot be {value!r}; {suggest(value, limits.choices)}")
    if kind in (int, float) and limits.span and not limits.minimum <= value <= limits.maximum:
        raise SettingError(name, f"must be {limits.span}, not {value:g}")
    return value
