"""The routes of `notify:` in the facility file, and the private file that takes them to a node."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import ClassVar
from urllib.parse import urlsplit

from bed_alerts.delivery.secrets import check_references, has_reference
from bed_alerts.hours import Hours
from bed_common.errors import InputError
from bed_common.settings import SettingError, setting, updated

FORMAT_VERSION = 1
_NAME = re.compile(r"\w[\w .-]{0,59}")


@dataclass(frozen=True)
class DeliverySettings:
    """The one parameter of a node that delivers. Routes hold secrets, so they are not ones."""

    routes_file: str = setting("", "File of the routes, as the plan writes it; empty for none.")


@dataclass(frozen=True, repr=False)
class Route:
    """Which alerts go to one receiver, and when. It has no repr, which would show its secrets."""

    kind: ClassVar[str]

    name: str = setting("", "The route's name in logs and alerts.")
    wings: tuple[str, ...] = setting((), "Only beds in these wings; by default all.")
    beds: tuple[str, ...] = setting((), "Only the beds with these ids; by default all.")
    min_priority: str = setting(
        "high", "The lowest priority that it takes.", choices=("high", "medium", "low")
    )
    hours: str = setting("always", "Local hours when it is used, such as 21:00-07:00.")
    after_s: float = setting(
        0.0, "Only alerts that nobody has acknowledged for this long.", minimum=0, maximum=43_200
    )
    resident_names: bool = setting(False, "Whether its messages name the resident.")

    def __post_init__(self) -> None:
        try:
            Hours.parse(self.hours)
        except ValueError as error:
            raise SettingError("hours", str(error)) from None

    def check(self) -> None:
        """Raise SettingError unless all that is required is there."""
        if not _NAME.fullmatch(self.name):
            raise SettingError("name", "must be a few words, such as phones or charge_nurse")

    def covers(self, bed: str, wing: str) -> bool:
        in_wing = not self.wings or wing.casefold() in (each.casefold() for each in self.wings)
        return in_wing and (not self.beds or bed in self.beds)


@dataclass(frozen=True, repr=False)
class WebhookRoute(Route):
    kind = "webhook"

    url: str = setting("", "Where to POST.")
    authorization: str = setting("", "The Authorization header, such as 'Bearer ${TOKEN}'.")
    ca_file: str = setting("", "PEM file of a private certificate authority.")

    def check(self) -> None:
        super().check()
        check_url(self.url, ("https", "http"))
        check_references("authorization", self.authorization)


@dataclass(frozen=True, repr=False)
class AppriseRoute(Route):
    kind = "apprise"

    url: str = setting("", "An Apprise URL, such as ntfys://ntfy.example/wing-a.")

    def check(self) -> None:
        super().check()
        check_url(self.url)


@dataclass(frozen=True, repr=False)
class MqttRoute(Route):
    kind = "mqtt"

    url: str = setting("", "The broker, as mqtts://user:password@host:port.")
    ca_file: str = setting("", "PEM file of a private certificate authority.")
    topic: str = setting("smartbed", "The first level of every topic.")
    vitals: bool = setting(True, "Whether presence and vitals are published besides alerts.")
    discovery: str = setting("homeassistant", "Home Assistant's discovery prefix; empty for none.")

    def check(self) -> None:
        super().check()
        check_url(self.url, ("mqtts", "mqtt"))
        for name, topic in (("topic", self.topic), ("discovery", self.discovery or "none")):
            if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", topic):
                raise SettingError(name, "must be words with / between them, and no + or #")


@dataclass(frozen=True, repr=False)
class RelayRoute(Route):
    kind = "relay"

    address: str = setting("", "Name or IP address of the Modbus TCP module.")
    port: int = setting(502, "Its TCP port.", minimum=1, maximum=65_535)
    unit: int = setting(1, "Its Modbus unit id.", minimum=0, maximum=255)
    coil: int = setting(0, "The relay's coil, counted from 0.", minimum=0, maximum=65_535)

    def check(self) -> None:
        super().check()
        if not re.fullmatch(
            r"[A-Za-z0-9_.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:]*", self.address
        ):
            raise SettingError("address", "must be a name or an IP address, without a port")


ROUTE_KINDS: dict[str, type[Route]] = {
    route.kind: route for route in (WebhookRoute, AppriseRoute, MqttRoute, RelayRoute)
}


@dataclass(frozen=True, repr=False)
class Heartbeat:
    url: str = setting("", "Fetched while the site is alive; {host} stands for the host's name.")
    every_s: float = setting(60.0, "How often, in s.", minimum=1, maximum=86_400)


def check_url(url: str, schemes: tuple[str, ...] = ()) -> None:
    """Raise a SettingError that does not repeat the URL."""
    if not url:
        raise SettingError("url", "is missing")
    check_references("url", url)
    if url.startswith("${"):
        return
    scheme, found, _ = url.partition("://")
    if not found or (schemes and scheme.lower() not in schemes):
        starts = " or ".join(f"{each}://" for each in schemes) or "a service, as in ntfys://"
        raise SettingError("url", f"must start with {starts}")
    if schemes and not has_reference(url):
        try:
            parts = urlsplit(url)
            whole = parts.hostname and parts.port != 0
        except ValueError:
            whole = False
        if not whole:
            cause = "has no valid host and port; in a password write / as %2F, ? as %3F, # as %23"
            raise SettingError("url", cause)


@dataclass(frozen=True)
class Routes:
    """What one process delivers to. Relative paths in it count from `folder`."""

    routes: tuple[Route, ...] = ()
    heartbeat: Heartbeat = Heartbeat()
    folder: Path = Path()

    def __bool__(self) -> bool:
        return bool(self.routes or self.heartbeat.url)

    def dump(self) -> str:
        return json.dumps(
            {
                "version": FORMAT_VERSION,
                "routes": [{"kind": route.kind, **asdict(route)} for route in self.routes],
                "heartbeat": asdict(self.heartbeat),
                "folder": str(self.folder),
            }
        )

    @classmethod
    def load(cls, path: str) -> "Routes":
        try:
            stored = json.loads(Path(path).read_text("utf-8"))
            if stored["version"] != FORMAT_VERSION:
                raise InputError(f"{path}: this smartbed reads routes of version {FORMAT_VERSION}")
            routes = [updated(ROUTE_KINDS[each.pop("kind")](), each) for each in stored["routes"]]
            heartbeat = updated(Heartbeat(), stored["heartbeat"])
            return cls(tuple(routes), heartbeat, Path(stored["folder"]))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (json.JSONDecodeError, UnicodeError, LookupError, TypeError, AttributeError):
            raise InputError(f"{path}: is not a file of routes") from None
