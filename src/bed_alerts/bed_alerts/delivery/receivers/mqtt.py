"""Alerts, each bed's state and the sender's availability, on an MQTT broker."""

import json
import queue
import secrets
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.message import Document, Message
from bed_alerts.delivery.receivers.home_assistant import announcements
from bed_alerts.delivery.receivers.receiver import TIMEOUT_S, Context, Receiver, State
from bed_alerts.delivery.secrets import resolve
from bed_alerts.delivery.settings import MqttRoute

# The broker says "offline" for a sender that is silent for one and a half times this.
KEEPALIVE_S = 15
# A state goes out this often, and at once when more than a rate has changed.
STATE_S = 5.0
_RATES = ("heart_rate", "breathing_rate")


class MqttReceiver(Receiver):
    takes_vitals = True

    def __init__(self, route: MqttRoute, context: Context) -> None:
        self._route, self._folder = route, context.folder
        process = "".join(c if c.isalnum() or c in "-_" else "_" for c in context.process)
        self._availability = f"{route.topic}/availability/{process}"
        self._client: Client | None = None
        self._announced: dict[str, str | None] = {}
        self._shown: dict[str, tuple[Document, float]] = {}

    def prepare(self) -> None:
        resolve(self._route.url, self._folder)

    def send(self, message: Message) -> None:
        topic = f"{self._route.topic}/{message.alert['bed']}/alert"
        self._confirm(topic, json.dumps(message.document()))

    def test(self, message: Message) -> str:
        # A test must not leave a retained message.
        self._availability = ""
        self._confirm(f"{self._route.topic}/test", json.dumps(message.document()))
        return f"took a test message on {self._route.topic}/test"

    def show(self, state: State) -> str:
        client = self._connected()
        for bed in self._announced.keys() - state.beds.keys():
            self._announce(client, bed, None)
            del self._announced[bed]
        calling = set(state.calls.values())
        for bed, vitals in state.beds.items():
            if self._announced.get(bed) != vitals["label"]:
                self._announce(client, bed, vitals["label"])
            document = {name: vitals[name] for name in ("label", "wing", "paused")}
            if self._route.vitals:
                presence = vitals["presence"]
                document = vitals | {"occupied": presence and presence != "empty"}
            document["alert"] = bed in calling
            steady = {name: value for name, value in document.items() if name not in _RATES}
            before, shown_s = self._shown.get(bed, ({}, 0.0))
            if steady != before or state.now_s - shown_s >= STATE_S:
                # Not retained: an old state must never pass for the present one.
                client.publish(f"{self._route.topic}/{bed}/state", json.dumps(document))
                self._shown[bed] = steady, state.now_s
        return ""

    def close(self) -> None:
        if self._client and self._client.is_connected() and self._availability:
            goodbye = self._client.publish(self._availability, "offline", qos=1, retain=True)
            goodbye.wait_for_publish(1.0)
        self._drop()

    def _announce(self, client: Client, bed: str, label: str | None) -> None:
        self._announced[bed] = label
        if self._route.discovery:
            for topic, text in announcements(self._route, bed, label, self._availability).items():
                # At QoS 1 a ward's announcements would queue ahead of an alert.
                client.publish(topic, text, retain=True)

    def _confirm(self, topic: str, text: str) -> None:
        receipt = self._connected().publish(topic, text, qos=1)
        if not receipt.rc:
            receipt.wait_for_publish(TIMEOUT_S)
        if receipt.rc or not receipt.is_published():
            self._drop()
            raise DeliveryError("the broker did not confirm the message")

    def _connected(self) -> Client:
        if self._client and self._client.is_connected():
            return self._client
        self._drop()
        url = urlsplit(resolve(self._route.url, self._folder))
        # The outbox retries. paho doing so too would send messages twice.
        name = f"smartbed{secrets.token_hex(6)}"
        client = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname:
            raise DeliveryError("its url is not mqtt://host or mqtts://host")
        if secure := url.scheme == "mqtts":
            client.tls_set(str(self._folder / self._route.ca_file) if self._route.ca_file else None)
        if url.username:
            client.username_pw_set(unquote(url.username), url.password and unquote(url.password))
        if self._availability:
            client.will_set(self._availability, "offline", qos=1, retain=True)
        answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        client.on_connect = lambda _client, _data, _flags, code, _properties: answers.put(code)
        client.connect(url.hostname, url.port or (8883 if secure else 1883), KEEPALIVE_S)
        client.loop_start()
        self._client = client
        try:
            code = answers.get(timeout=TIMEOUT_S)
        except queue.Empty:
            raise DeliveryError("the broker does not answer") from None
        if code.is_failure:
            raise DeliveryError(f"the broker refuses the connection ({str(code).lower()})")
        if self._availability:
            client.publish(self._availability, "online", qos=1, retain=True)
        # A broker that has restarted may have lost what it retained.
        self._announced, self._shown = dict.fromkeys(self._announced), {}
        return client

    def _drop(self) -> None:
        client, self._client = self._client, None
        if client:
            client.disconnect()
            client.loop_stop()
