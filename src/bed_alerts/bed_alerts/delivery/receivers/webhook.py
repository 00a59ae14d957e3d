"""A JSON POST for each event."""

import importlib

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.message import Message
from bed_alerts.delivery.receivers.http import request
from bed_alerts.delivery.receivers.receiver import Context, Receiver
from bed_alerts.delivery.secrets import resolve
from bed_alerts.delivery.settings import WebhookRoute


class WebhookReceiver(Receiver):
    def __init__(self, route: WebhookRoute, context: Context) -> None:
        self._route, self._folder = route, context.folder

    def prepare(self) -> None:
        importlib.import_module("requests")
        resolve(self._route.url + self._route.authorization, self._folder)

    def send(self, message: Message) -> None:
        route, folder = self._route, self._folder
        headers = {"Idempotency-Key": message.id}
        if route.authorization:
            headers["Authorization"] = resolve(route.authorization, folder)
        if route.ca_file and not (folder / route.ca_file).is_file():
            raise DeliveryError("its ca_file does not exist")
        verify = str(folder / route.ca_file) if route.ca_file else True
        url = resolve(route.url, folder)
        request("POST", url, json=message.document(), headers=headers, verify=verify)
