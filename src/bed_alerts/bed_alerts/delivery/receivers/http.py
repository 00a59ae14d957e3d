"""One HTTP request, for the webhook and the heartbeat."""

from typing import Any
from urllib.parse import urlsplit

from bed_alerts.delivery.errors import DeliveryError
from bed_alerts.delivery.receivers.receiver import TIMEOUT_S

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def request(method: str, url: str, **options: Any) -> None:
    """Raise unless the answer is a success."""
    import requests

    with requests.Session() as session:
        session.trust_env = urlsplit(url).hostname not in _THIS_MACHINE
        # A redirect would turn a POST into a GET, whose success says nothing of the alert.
        with session.request(
            method, url, timeout=TIMEOUT_S, allow_redirects=False, stream=True, **options
        ) as answer:
            if not 200 <= answer.status_code < 300:
                hint = ", a redirect; give the final URL" if answer.is_redirect else ""
                raise DeliveryError(f"it answered with status {answer.status_code}{hint}")
