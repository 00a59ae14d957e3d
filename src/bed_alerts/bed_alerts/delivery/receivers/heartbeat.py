"""A request at intervals, whose absence tells an outside monitor that the site is dead."""

import math

from bed_alerts.delivery.errors import DeliveryError, cause_of
from bed_alerts.delivery.message import Message
from bed_alerts.delivery.receivers.http import request
from bed_alerts.delivery.receivers.receiver import Context, Receiver, State
from bed_alerts.delivery.secrets import resolve
from bed_alerts.delivery.settings import Heartbeat

RETRY_S = 10.0


class HeartbeatReceiver(Receiver):
    takes_messages = False

    def __init__(self, heartbeat: Heartbeat, context: Context) -> None:
        self._heartbeat, self._folder = heartbeat, context.folder
        self._due_s, self._cause = -math.inf, ""

    def show(self, state: State) -> str:
        if state.now_s >= self._due_s:
            try:
                self._beat()
            except Exception as error:
                self._due_s, self._cause = state.now_s + RETRY_S, cause_of(error)
            else:
                self._due_s, self._cause = state.now_s + self._heartbeat.every_s, ""
        if self._cause:
            raise DeliveryError(self._cause)
        return ""

    def test(self, message: Message) -> str:
        self._beat()
        return "took a beat"

    def _beat(self) -> None:
        request("GET", resolve(self._heartbeat.url, self._folder))
