"""The health of one part, as it goes out on /diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


@dataclass(frozen=True, slots=True)
class Health:
    """`summary` says what is wrong and what to do about it."""

    level: Level
    summary: str
    values: Mapping[str, object] = field(default_factory=dict)
