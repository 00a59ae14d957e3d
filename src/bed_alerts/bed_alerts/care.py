"""Who has a bed, as far as the rules need to know."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Care:
    """`resident` is an id, or empty while nobody is admitted; `since_s` is when that began.

    `plan` is shaped as `alerts:` in the facility file, and is laid over the bed's own settings.
    `repositioned_s` is the last repositioning that the staff recorded, or 0.
    `name` is for the routes that ask for it, and is never put on a topic.
    """

    resident: str = ""
    since_s: float = 0.0
    away: bool = False
    plan: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    repositioned_s: float = 0.0
