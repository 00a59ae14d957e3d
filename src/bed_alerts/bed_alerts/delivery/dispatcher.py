"""What a process that raises alerts holds in order to deliver them."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from bed_alerts.delivery.log import DeliveryLog
from bed_alerts.delivery.message import Document, Place
from bed_alerts.delivery.outbox import Outbox
from bed_alerts.delivery.receivers import make_receiver
from bed_alerts.delivery.receivers.heartbeat import HeartbeatReceiver
from bed_alerts.delivery.receivers.receiver import Context, State
from bed_alerts.delivery.routing import Router
from bed_alerts.delivery.sender import Sender
from bed_alerts.delivery.settings import Route, Routes
from bed_alerts.delivery.vitals import Vitals
from bed_alerts.entry import Entry
from bed_common.drafts import replace_text

# No route's name can begin so.
HEARTBEAT = "(heartbeat)"
CLOSE_S = 3.0
_Span = tuple[str, float, float]


def steady_wall_clock() -> Callable[[], float]:
    """Return a clock that starts at the wall clock, to outlast a restart, and never steps."""
    offset_s = time.time() - time.monotonic()
    return lambda: offset_s + time.monotonic()


class Dispatcher:
    """Safe from any thread. Only `close` waits for a disk or a network."""

    def __init__(
        self,
        routes: Routes,
        data_dir: Path,
        *,
        sender: str = "alerts",
        host: str = "",
        timezone: str = "UTC",
        warn: Callable[[str], object] = logging.getLogger(__name__).warning,
        now_s: Callable[[], float] | None = None,
    ) -> None:
        self._routes, self._warn = routes.routes, warn
        self._now_s = now_s or steady_wall_clock()
        self._lock = threading.Lock()
        # Hosts that are tried out on one machine share a data folder.
        name = "-".join(filter(None, [sender, "".join(c for c in host if c not in "/.\0")]))
        folder = data_dir / "delivery"
        names = [route.name for route in self._routes]
        self._outbox = Outbox(folder / f"{name}-outbox.json", [*names, HEARTBEAT])
        self._log = DeliveryLog(folder / f"{name}-log.jsonl")
        if trouble := self._outbox.load(self._now_s()):
            warn(trouble)
        context = Context(routes.folder, ZoneInfo(timezone), name)
        self._router = Router(self._routes, context.zone, self._outbox.alerts)
        self._vitals: dict[str, Vitals] = {}
        self._erasures: dict[_Span, bool] = {}
        self._unsaved, self._closing = threading.Event(), False
        self._saved, self._disk_trouble = self._outbox.dump(), ""
        self._saver = threading.Thread(target=self._keep_saving, name="outbox", daemon=True)
        self._saver.start()
        start = partial(
            Sender,
            outbox=self._outbox,
            log=self._log,
            lock=self._lock,
            now_s=self._now_s,
            changed=self._unsaved.set,
            warn=warn,
        )
        self._senders = {r.name: start(r.name, make_receiver(r, context)) for r in self._routes}
        if routes.heartbeat.url:
            beat = HeartbeatReceiver(routes.heartbeat, context)
            self._senders[HEARTBEAT] = start(HEARTBEAT, beat)

    @classmethod
    def open(
        cls,
        routes_file: str,
        data_dir: Path,
        *,
        sender: str = "alerts",
        host: str = "",
        timezone: str = "UTC",
        warn: Callable[[str], object] = logging.getLogger(__name__).warning,
    ) -> "Dispatcher":
        """Deliver to the routes of the plan's file. Without one, nothing is sent."""
        routes = Routes.load(routes_file) if routes_file else Routes()
        return cls(routes, data_dir, sender=sender, host=host, timezone=timezone, warn=warn)

    @property
    def wants_names(self) -> bool:
        return any(route.resident_names for route in self._routes)

    def update(
        self, entry: Entry, place: Place, *, relays_only: bool = False, inherited: bool = False
    ) -> None:
        """Take an alert's present state: at each change, and again after a restart.

        `relays_only` is for an alert that another process sends, since that one drives no relay.
        `inherited` is for one whose host has gone silent, and takes over only its escalation.
        """
        if not self._routes:
            return
        with self._lock:
            duty = "relays" if relays_only else "escalation" if inherited else "all"
            self._router.update(entry, place, self._now_s(), duty)
            self._dispatch()
        self._unsaved.set()

    def see(self, bed: str, place: Place, result: object) -> None:
        """Take a result or a pause, for the routes that show a bed's state."""
        if not self._routes:
            return
        with self._lock:
            vitals = self._vitals.get(bed) or self._vitals.setdefault(bed, Vitals(place))
            vitals.place = place
            vitals.see(result, self._now_s())

    def forget(self, bed: str) -> None:
        """Stop showing and escalating a bed that is gone. What is queued is still sent."""
        with self._lock:
            self._vitals.pop(bed, None)
            for known in self._outbox.alerts.values():
                known.open = known.open and known.alert["bed"] != bed
            self._dispatch()
        self._unsaved.set()

    def tick(self) -> None:
        """Call this each second from the thread that raises alerts, as proof that it runs."""
        with self._lock:
            self._dispatch()
            if beat := self._senders.get(HEARTBEAT):
                beat.offer(State(self._now_s()))
        if self._disk_trouble:
            self._unsaved.set()

    def failing(self, bed: str | None = None, place: Place = Place()) -> dict[str, str]:
        """Return a sentence for each route that keeps failing: all, or those of one bed."""
        with self._lock:
            return {
                route.name: f"Alerts do not reach {route.name}: {cause}."
                for route in self._routes
                if bed is None or route.covers(bed, place.wing)
                if (cause := self._senders[route.name].trouble())
            }

    def erase(self, bed: str, start_s: float, end_s: float) -> bool:
        """Drop all trace of a bed's alerts in a span. Ask again until the disk is done too."""
        span = bed, start_s, end_s
        with self._lock:
            if span not in self._erasures:
                self._outbox.erase(partial(_within, span))
            done = self._erasures.setdefault(span, False)
        self._unsaved.set()
        return done

    def close(self) -> None:
        """Stop. What has not arrived is sent after the next start."""
        with self._lock:
            for sender in self._senders.values():
                sender.stop()
        end_s = time.monotonic() + CLOSE_S
        for sender in self._senders.values():
            sender.thread.join(max(0.0, end_s - time.monotonic()))
        self._closing = True
        self._unsaved.set()
        self._saver.join(CLOSE_S)

    def _dispatch(self) -> None:
        now_s = self._now_s()
        for route, message in self._router.due(now_s, time.time()):
            if self._senders[route.name].receiver.takes_messages and (
                dropped := self._outbox.put(route.name, message, now_s)
            ):
                self._log.add(route.name, "given_up", dropped.message, "the outbox is full")
            self._unsaved.set()
        for route in self._routes:
            self._senders[route.name].offer(self._state(route, now_s))

    def _state(self, route: Route, now_s: float) -> State:
        beds: dict[str, Document] = {}
        if self._senders[route.name].receiver.takes_vitals:
            for bed, vitals in self._vitals.items():
                if route.covers(bed, vitals.place.wing):
                    beds[bed] = vitals.document(now_s)
        return State(now_s, self._router.calls(route, now_s), beds)

    def _keep_saving(self) -> None:
        last = False
        while not last:
            self._unsaved.wait()
            self._unsaved.clear()
            last = self._closing
            try:
                self._save()
                self._disk_trouble = ""
            except OSError as error:
                trouble = f"{self._outbox.path} cannot be saved: {error.strerror}"
                if trouble != self._disk_trouble:
                    self._warn(f"{trouble}; alerts are still sent")
                self._disk_trouble = trouble

    def _save(self) -> None:
        with self._lock:
            text = self._outbox.dump()
            spans = [span for span, done in self._erasures.items() if not done]
        if text != self._saved or (spans and self._outbox.path.exists()):
            replace_text(self._outbox.path, text, private=True)
            self._saved = text
        self._log.write()
        for span in spans:
            self._log.erase(partial(_within, span))
            self._erasures[span] = True


def _within(span: _Span, alert: Document) -> bool:
    bed, start_s, end_s = span
    return bool(alert["bed"] == bed and start_s <= alert["raised_s"] < end_s)
