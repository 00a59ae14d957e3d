"""The messages that have yet to arrive, and the file that keeps them and the open alerts."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from bed_alerts.delivery.message import Document, Message
from bed_alerts.delivery.routing import Followed

FORMAT_VERSION = 1
# More than a ward raises in the day for which a message is tried.
MOST_WAITING = 2000


@dataclass(eq=False)
class Pending:
    message: Message
    queued_s: float
    attempts: int = 0


class Outbox:
    """Memory holds the truth and the file follows it, so a full disk stops no message."""

    def __init__(self, path: Path, routes: Iterable[str]) -> None:
        self.path = path
        self.alerts: dict[str, Followed] = {}
        self.queues: dict[str, list[Pending]] = {name: [] for name in routes}

    def put(self, route: str, message: Message, now_s: float) -> Pending | None:
        """Queue a message, and return the oldest if that had to make room."""
        queue = self.queues[route]
        queue.append(Pending(message, now_s))
        return queue.pop(0) if len(queue) > MOST_WAITING else None

    def next(self, route: str) -> Pending | None:
        """Return what to try next.

        One alert's messages keep their order. Among alerts the least tried goes first, so one that
        the peer refuses holds up no other, and a call goes before news of an older one.
        """
        firsts: dict[str, Pending] = {}
        for pending in self.queues[route]:
            firsts.setdefault(pending.message.alert["id"], pending)
        return min(firsts.values(), key=lambda x: (x.attempts, not x.message.calls), default=None)

    def erase(self, erased: Callable[[Document], bool]) -> None:
        for alert_id in [key for key, known in self.alerts.items() if erased(known.alert)]:
            del self.alerts[alert_id]
        for queue in self.queues.values():
            queue[:] = [pending for pending in queue if not erased(pending.message.alert)]

    def dump(self) -> str:
        queues = {
            route: [[x.message.id, x.message.event, x.message.alert, x.queued_s] for x in queue]
            for route, queue in self.queues.items()
        }
        alerts = [asdict(known) for known in self.alerts.values()]
        return json.dumps({"version": FORMAT_VERSION, "alerts": alerts, "queues": queues})

    def load(self, now_s: float) -> str:
        """Take up what the last run left, and return what was wrong with it."""
        try:
            stored = json.loads(self.path.read_text("utf-8"))
            if stored["version"] != FORMAT_VERSION:
                raise ValueError("a later smartbed wrote it")
            alerts = {each["alert"]["id"]: Followed(**each) for each in stored["alerts"]}
            for known in alerts.values():
                # A clock that starts in the past must not put an escalation off.
                known.since_s, known.restored_s = min(known.since_s, now_s), now_s
            queues = {
                route: [
                    Pending(Message(event, alert, key), min(queued_s, now_s))
                    for key, event, alert, queued_s in stored["queues"].get(route, ())
                ]
                for route in self.queues
            }
        except (FileNotFoundError, NotADirectoryError):
            return ""
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            return f"{self.path} cannot be read ({error}), so open alerts are sent again"
        self.alerts.update(alerts)
        self.queues.update(queues)
        return ""
