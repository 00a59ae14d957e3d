"""One route's thread, which sends and retries. A route that hangs thereby delays no other."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from bed_alerts.delivery.errors import cause_of
from bed_alerts.delivery.log import DeliveryLog
from bed_alerts.delivery.outbox import Outbox, Pending
from bed_alerts.delivery.receivers.receiver import Receiver, State

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 30.0
GIVE_UP_S = 86_400.0
# A peer's restart passes without an alert.
FAILING_S = 30.0


class Sender:
    """`lock` guards the outbox and this object, and is never held while a peer is waited for."""

    def __init__(
        self,
        name: str,
        receiver: Receiver,
        *,
        outbox: Outbox,
        log: DeliveryLog,
        lock: threading.Lock,
        now_s: Callable[[], float],
        changed: Callable[[], None],
        warn: Callable[[str], object],
    ) -> None:
        self._name, self.receiver, self._outbox, self._log = name, receiver, outbox, log
        self._now_s, self._changed, self._warn = now_s, changed, warn
        self._wake = threading.Condition(lock)
        self._state: State | None = None
        self._stopping = False
        self._retry_s, self._delay_s = -math.inf, FIRST_RETRY_S
        self._busy_s = math.inf
        # For preparing, sending and showing: since when it has failed, and why.
        self._faults: dict[str, tuple[float, str]] = {}
        self.thread = threading.Thread(target=self._work, name=f"route {name}", daemon=True)
        self.thread.start()

    def offer(self, state: State) -> None:
        """With the lock held: show this state, and send what is due."""
        self._state = state
        self._wake.notify()

    def stop(self) -> None:
        """With the lock held."""
        self._stopping = True
        self._wake.notify()

    def trouble(self) -> str:
        """With the lock held: return why the route has kept failing, if it has."""
        if not self._outbox.queues[self._name]:
            self._faults.pop("send", None)
        faults = [*self._faults.values(), (self._busy_s, "no answer in time")]
        since_s, cause = min(faults)
        return cause if self._now_s() - since_s >= FAILING_S else ""

    def _work(self) -> None:
        self._attempt("prepare", self.receiver.prepare)
        while True:
            with self._wake:
                self._wake.wait_for(lambda: self._stopping or self._state or self._due())
                if self._stopping:
                    break
                state, self._state, pending = self._state, None, self._due()
            if pending:
                self._send(pending)
            if state:
                self._show(state)
            if "prepare" in self._faults:
                self._attempt("prepare", self.receiver.prepare)
        with suppress(Exception):
            self.receiver.close()

    def _due(self) -> Pending | None:
        pending = self._outbox.next(self._name)
        # A new message is tried at once, since the peer may be back.
        waits = pending and pending.attempts and self._now_s() < self._retry_s
        return None if waits else pending

    def _show(self, state: State) -> None:
        def show() -> None:
            if outcome := self.receiver.show(state):
                self._log.add(self._name, outcome)
                self._changed()

        failed_before = "show" in self._faults
        cause = self._attempt("show", show)
        if cause and not failed_before:
            self._log.add(self._name, "failed", cause=cause)
            self._changed()

    def _send(self, pending: Pending) -> None:
        cause = self._attempt("send", lambda: self.receiver.send(pending.message))
        with self._wake:
            now_s, queue = self._now_s(), self._outbox.queues[self._name]
            if pending not in queue:
                return  # It was erased meanwhile.
            pending.attempts += 1
            outcome = "failed" if cause else "sent"
            if cause and now_s - pending.queued_s > GIVE_UP_S:
                outcome = "given_up"
            if outcome != "failed":
                queue.remove(pending)
            if cause:
                self._retry_s = now_s + self._delay_s
                self._delay_s = min(2 * self._delay_s, LONGEST_RETRY_S)
            else:
                self._retry_s, self._delay_s = now_s, FIRST_RETRY_S
                if not any(other.attempts for other in queue):
                    self._faults.pop("send", None)
            self._log.add(self._name, outcome, pending.message, cause)
        self._changed()

    def _attempt(self, work: str, act: Callable[[], None]) -> str:
        """Return why it failed, if it did."""
        self._busy_s = began_s = self._now_s()
        try:
            act()
        except Exception as error:  # Whatever a library raises, the route must be tried again.
            cause = cause_of(error)
            with self._wake:
                since_s, known = self._faults.get(work, (began_s, ""))
                self._faults[work] = since_s, cause
            if cause != known:
                self._warn(f"route {self._name}: {cause}")
            return cause
        finally:
            self._busy_s = math.inf
        # Sending is mended only once every failed message has gone.
        if work != "send":
            with self._wake:
                self._faults.pop(work, None)
        return ""
