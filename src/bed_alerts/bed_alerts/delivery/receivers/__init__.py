"""A receiver for each kind of route. Each is imported, with its library, only where it is used."""

import pkgutil

from bed_alerts.delivery.receivers.receiver import Context, Receiver
from bed_alerts.delivery.settings import Route

_RECEIVERS = {
    "webhook": "webhook:WebhookReceiver",
    "apprise": "apprise:AppriseReceiver",
    "mqtt": "mqtt:MqttReceiver",
    "relay": "relay:RelayReceiver",
}


def make_receiver(route: Route, context: Context) -> Receiver:
    kind = pkgutil.resolve_name(f"{__name__}.{_RECEIVERS[route.kind]}")
    return kind(route, context)
