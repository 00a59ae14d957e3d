"""Phones, e-mail and chat, through Apprise."""

import logging
import re
import threading
from typing import TYPE_CHECKING

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.message import CLOSED, Message
from bed_alerts.delivery.receivers.receiver import Context, Receiver
from bed_alerts.delivery.secrets import resolve
from bed_alerts.delivery.settings import AppriseRoute

if TYPE_CHECKING:
    from apprise import Apprise


class _Complaints(logging.Handler):
    """Keeps Apprise's log, which repeats URLs, out of ours, and each thread's last warning."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.last = threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        self.last.text = record.getMessage()

    def cause(self) -> str:
        text = getattr(self.last, "text", "")
        if status := re.search(r"error=([1-5][0-9]{2})\b", text):
            return f"it answered with status {status[1]}"
        return "the connection failed" if "connection" in text.lower() else "it refused the message"


_COMPLAINTS = _Complaints()
logging.getLogger("apprise").addHandler(_COMPLAINTS)
logging.getLogger("apprise").propagate = False


class AppriseReceiver(Receiver):
    def __init__(self, route: AppriseRoute, context: Context) -> None:
        self._route, self._context = route, context

    def prepare(self) -> None:
        self._service()

    def send(self, message: Message) -> None:
        from apprise import NotifyFormat, NotifyType

        if message.alert.get("outcome") == "replaced" and message.event == CLOSED:
            return  # The alert that replaces it is the news.
        kind = NotifyType.FAILURE if message.alert["priority"] == "high" else NotifyType.WARNING
        _COMPLAINTS.last.text = ""
        # Declared as text, a label is escaped for the services that take HTML.
        if not self._service().notify(
            title=message.title(),
            body=message.body(self._context.zone),
            notify_type=kind if message.calls else NotifyType.INFO,
            body_format=NotifyFormat.TEXT,
        ):
            raise DeliveryError(_COMPLAINTS.cause())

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
