"""Which route hears what of an alert, and when. There is no clock, disk or network here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from bed_alerts.delivery.message import (
    ACKNOWLEDGED,
    CLEARED,
    CLOSED,
    RAISED,
    Document,
    Message,
    Place,
)
from bed_alerts.delivery.settings import RelayRoute, Route
from bed_alerts.entry import REPLACED, Entry, alert_document
from bed_alerts.hours import Hours

_RANKS = {"low": 0, "medium": 1, "high": 2}
# An alert from before a restart that the rules no longer know cannot be acknowledged. It still
# escalates, but it holds a relay only this long, and is dropped once no route can be waiting.
UNCONFIRMED_CALL_S, UNCONFIRMED_KEPT_S = 60.0, 86_400.0


@dataclass
class Followed:
    """An open alert, and the events that each route has been told."""

    alert: Document
    resident: str
    # When it, or the alert that it replaced, began to wait for an acknowledgement.
    since_s: float
    open: bool = True
    # Which routes this process serves: "all", "relays" or "escalation".
    duty: str = "all"
    told: dict[str, list[str]] = field(default_factory=dict)
    restored_s: float | None = None

    @property
    def waiting(self) -> bool:
        return self.open and self.alert["acknowledged_s"] is None and not self.alert["suspended"]

    def unconfirmed_s(self, now_s: float) -> float:
        return 0.0 if self.restored_s is None else now_s - self.restored_s


class Router:
    """Compares each open alert with what each route has heard, so a repeated update is harmless."""

    def __init__(self, routes: Sequence[Route], zone: tzinfo, alerts: dict[str, Followed]) -> None:
        self._routes, self._zone, self._alerts = routes, zone, alerts
        self._hours = {route.name: Hours.parse(route.hours) for route in routes}
        self._replaced_since_s: dict[str, float] = {}

    def update(self, entry: Entry, place: Place, now_s: float, duty: str = "all") -> None:
        alert = alert_document(entry) | {"label": place.label or entry.bed, "wing": place.wing}
        if not (known := self._alerts.get(alert["id"])):
            # A worsening must not put off the escalation of what nobody has answered.
            since_s = self._replaced_since_s.pop(entry.follows, now_s)
            if duty == "escalation":
                since_s = min(since_s, entry.alert.raised_s)
            known = self._alerts[alert["id"]] = Followed(alert, place.resident, since_s)
        if entry.outcome == REPLACED and not entry.acknowledged:
            self._replaced_since_s[alert["id"]] = known.since_s
        known.alert, known.open, known.duty = alert, entry.open, duty
        known.restored_s = None

    def due(self, now_s: float, wall_s: float) -> list[tuple[Route, Message]]:
        """Return the messages that have become due. `wall_s` decides the routes' hours."""
        messages = []
        for alert_id, known in list(self._alerts.items()):
            for route in self._routes:
                for event in self._events(known, route, now_s, wall_s):
                    known.told.setdefault(route.name, []).append(event)
                    messages.append((route, Message(event, _for_route(known, route))))
            if not known.open or known.unconfirmed_s(now_s) > UNCONFIRMED_KEPT_S:
                del self._alerts[alert_id]
        return messages

    def calls(self, route: Route, now_s: float) -> dict[str, str]:
        """Return the bed of each alert that a route has heard of and nobody has answered."""
        return {
            alert_id: known.alert["bed"]
            for alert_id, known in self._alerts.items()
            if known.waiting
            and route.name in known.told
            and known.unconfirmed_s(now_s) <= UNCONFIRMED_CALL_S
        }

    def _events(self, known: Followed, route: Route, now_s: float, wall_s: float) -> Iterator[str]:
        alert, told = known.alert, known.told.get(route.name)
        if told is None:
            if known.waiting and self._takes(known, route, now_s, wall_s):
                yield RAISED
            return
        # A route that heard of an alert hears how it went, at any hour.
        happened = {
            ACKNOWLEDGED: alert["acknowledged_s"] is not None,
            CLEARED: alert["cleared_s"] is not None and not alert["outcome"],
            CLOSED: bool(alert["outcome"]),
        }
        yield from [event for event in happened if happened[event] and event not in told]

    def _takes(self, known: Followed, route: Route, now_s: float, wall_s: float) -> bool:
        alert = known.alert
        return (
            route.covers(alert["bed"], alert["wing"])
            and (isinstance(route, RelayRoute) or known.duty != "relays")
            and (route.after_s > 0 or known.duty != "escalation")
            and _RANKS[alert["priority"]] >= _RANKS[route.min_priority]
            and now_s - known.since_s >= route.after_s
            and self._hours[route.name].include(wall_s, self._zone)
        )


def _for_route(known: Followed, route: Route) -> Document:
    alert = known.alert
    if route.resident_names:
        return alert | {"resident": known.resident or None}
    # A nurse's note may name the resident.
    return alert | {"acknowledged_note": ""}
