"""Phones, e-mail and chat, through Apprise."""

import logging
import re
from typing import TYPE_CHECKING

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.message import CLOSED, Message
from bed_alerts.delivery.receivers.receiver import Context, Receiver
from bed_alerts.delivery.secrets import resolve
from bed_alerts.delivery.settings import AppriseRoute
from bed_alerts.entry import REPLACED

if TYPE_CHECKING:
    from apprise import Apprise

# Its log repeats URLs.
logging.getLogger("apprise").propagate = False


class AppriseReceiver(Receiver):
    def __init__(self, route: AppriseRoute, context: Context) -> None:
        self._route, self._context = route, context

    def prepare(self) -> None:
        self._service()

    def send(self, message: Message) -> None:
        from apprise import NotifyFormat, NotifyType

        if message.alert.get("outcome") == REPLACED and message.event == CLOSED:
            return  # The alert that replaces it is the news.
        kind = NotifyType.FAILURE if message.alert["priority"] == "high" else NotifyType.WARNING
        # Declared as text, a label is escaped for the services that take HTML.
        result = self._service().notify(
            title=message.title(),
            body=message.body(self._context.zone),
            notify_type=kind if message.calls else NotifyType.INFO,
            body_format=NotifyFormat.TEXT,
        )
        if not result:
            raise DeliveryError(_cause(" ".join(entry.message for entry in result.logs())))

    def _service(self) -> "Apprise":
        """Return a new one each time; a used one waits between messages, up to several seconds."""
        # Loading Apprise takes a second or more, which the route's own thread can spare.
        from apprise import Apprise, AppriseAsset

        # Without a picture, no phone is made to fetch one from Apprise's site.
        asset = AppriseAsset(app_id="smartbed", app_desc="smartbed", async_mode=False)
        asset.image_url_mask = asset.image_url_logo = ""
        service = Apprise(asset=asset)
        if not service.add([resolve(self._route.url, self._context.folder)]):
            raise DeliveryError("Apprise does not understand its url")
        return service


def _cause(complaints: str) -> str:
    """Take from Apprise's complaints only what cannot be a secret."""
    if status := re.search(r"error=([1-5][0-9]{2})\b", complaints):
        return f"it answered with status {status[1]}"
    return "the connection failed" if "connection" in complaints.lower() else "it was refused"
