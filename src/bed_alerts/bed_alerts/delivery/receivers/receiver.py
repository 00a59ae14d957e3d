"""The one interface of the receivers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from bed_alerts.delivery.message import Document, Message

TIMEOUT_S = 10.0


@dataclass(frozen=True)
class Context:
    """Relative paths count from `folder`. `process` is the role and host that sends."""

    folder: Path
    zone: tzinfo
    process: str


@dataclass(frozen=True)
class State:
    """The bed of each unanswered alert, by its id, and each bed's vitals."""

    now_s: float
    calls: Mapping[str, str] = field(default_factory=dict)
    beds: Mapping[str, Document] = field(default_factory=dict)


class Receiver:
    """Called from one thread, which it may keep waiting. Any exception counts as a failure."""

    takes_messages = True
    takes_vitals = False

    def prepare(self) -> None:
        """Do now what would delay the first message, and fail if none could be sent."""

    def send(self, message: Message) -> None:
        """Return once the peer has taken the message."""

    def show(self, state: State) -> str:
        """Follow the state, which comes each second and at each change; return what to log."""
        return ""

    def test(self, message: Message) -> str:
        """Try the route for `smartbed doctor`, and return what was done."""
        self.send(message)
        return "took a test message"

    def close(self) -> None:
        """End the connection."""
