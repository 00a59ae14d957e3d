"""Reads a ROS parameter file into settings, so that a mistake is told before any node starts."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from yaml import MappingNode

from bed_bringup.facility.document import Entry, parse_document
from bed_bringup.facility.reader import MAX_BYTES
from bed_common.settings import SettingError, kinds, nested, suggest, updated
from bed_recording.text import read_text

T = TypeVar("T")

# Deeper than any namespace or dotted name. It stops a mapping that holds an alias of itself.
MAX_DEPTH = 8
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


@dataclass
class Section:
    """The `ros__parameters` under one node name, which may hold the wildcards * and **."""

    pattern: str
    entries: Mapping[str, Entry]
    # The names that the nodes which it matches have; filled as they are read.
    known: set[str] = field(default_factory=set)

    def matches(self, node: str) -> bool:
        parts = filter(None, self.pattern.split("/"))
        expression = "".join(_WILDCARDS.get(part) or re.escape(f"/{part}") for part in parts)
        return bool(re.fullmatch(expression, node))


def load_sections(path: Path) -> list[Section]:
    text = read_text(path, limit_bytes=MAX_BYTES)
    if not re.search(r"^\s*[^#\s]", text, re.MULTILINE):
        return []
    return list(_sections(parse_document(text, str(path)), "", MAX_DEPTH))


def _sections(entry: Entry, pattern: str, depth: int) -> Iterator[Section]:
    for name, item in entry.keys().items():
        if name == "ros__parameters" and pattern:
            yield Section(pattern, dict(_flat(item, "", MAX_DEPTH)))
        elif name == "ros__parameters" or not depth or not isinstance(item.node, MappingNode):
            raise item.error("a parameter stands under a node's name and then 'ros__parameters:'")
        else:
            yield from _sections(item, f"{pattern}/{name.strip('/')}", depth - 1)


def _flat(entry: Entry, prefix: str, depth: int) -> Iterator[tuple[str, Entry]]:
    for name, item in entry.keys().items():
        if depth and isinstance(item.node, MappingNode):
            yield from _flat(item, f"{prefix}{name}.", depth - 1)
        else:
            yield prefix + name, item


class Overrides:
    """Sections, of which a later one wins over an earlier one for the same node."""

    def __init__(self, sections: list[Section]) -> None:
        self._sections = sections

    def entries(self, node: str, names: Collection[str]) -> dict[str, Entry]:
        """Return what the sections give a node whose parameters are `names`."""
        found: dict[str, Entry] = {}
        for section in self._sections:
            if section.matches(node):
                section.known.update(names)
                found |= {name: it for name, it in section.entries.items() if name in names}
        return found

    def applied(self, base: T, *nodes: str, without: Collection[str] = ()) -> T:
        """Return `base` with what is given to any of `nodes`, which must not disagree."""
        entries: dict[str, Entry] = {}
        values: dict[str, Any] = {}
        kind_of = kinds(type(base))
        for node in nodes:
            for name, entry in self.entries(node, kind_of.keys() - without).items():
                value = entry.value(kind_of[name])
                if values.setdefault(name, value) != value:
                    cause = f"differs from line {entries[name].line}, and the nodes must agree"
                    raise entry.error(f"{name} {cause}")
                entries[name] = entry
        try:
            return updated(base, nested(values))
        except SettingError as error:
            raise self.blame(error, *nodes) from None

    def blame(self, error: SettingError, *nodes: str) -> Exception:
        """Return the error with the line of its setting, if that was given."""
        lines = [it for node in nodes for it in self.entries(node, [error.name]).values()]
        return lines[0].error(str(error)) if lines else error

    def unused(self) -> list[str]:
        """Return a note on each section that no node took, and refuse a misspelt parameter.

        A section for any node, such as /**, may be meant for other packages' nodes too.
        """
        for section in self._sections:
            for name in section.entries.keys() - section.known:
                if section.known and not section.pattern.endswith("*"):
                    cause = f"is no parameter of {section.pattern}"
                    hint = suggest(name, sorted(section.known))
                    raise section.entries[name].error(f"{name!r} {cause}; {hint}")
        return [
            f"No node takes {', '.join(sorted(left))} under {section.pattern}."
            for section in self._sections
            if (left := section.entries.keys() - section.known)
        ]
