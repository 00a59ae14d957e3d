"""Settings of the station, and of each bed on it."""

import ipaddress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from bed_alerts.settings import AlertSettings
from bed_common.settings import SettingError, setting


@dataclass(frozen=True)
class BedSettings:
    """Parameters of the node `/<bed>/station`."""

    label: str = setting("", "The bed's name on the page; by default its id.")
    host: str = setting("", "Name of the machine that the bed's sensors plug into.")
    alerts: AlertSettings = AlertSettings()
    wing: str = setting("", "The bed's wing, which logins and routes can be limited to.")
    sensors: tuple[str, ...] = setting((), "Names of the raw topics that the bed's devices give.")


@dataclass(frozen=True)
class StationSettings:
    """Parameters of the node `smartbed_station`."""

    data_dir: str = setting("data", "Folder of the store, station.sqlite.")
    timezone: str = setting("UTC", "IANA time zone of the facility.")
    address: str = setting(
        "127.0.0.1", "IP address to listen on; any but loopback requires TLS and a login."
    )
    port: int = setting(8080, "TCP port of the page; 0 for any free one.", minimum=0, maximum=65535)
    tls_certificate: str = setting("", "PEM file with the certificate chain.")
    tls_key: str = setting("", "PEM file with the certificate's private key.")
    allowed_hosts: tuple[str, ...] = setting(
        (), "Names by which browsers may reach the station, besides its IP address."
    )
    require_login: bool = setting(False, "Whether to ask for a login on loopback too.")
    pause_s: float = setting(
        900.0, "Length of a pause when none is given, in s.", minimum=1.0, live=True
    )
    longest_pause_s: float = setting(
        43200.0, "Longest pause allowed, in s.", minimum=1.0, live=True
    )
    keep_days: int = setting(
        0,
        "Days after which stored nights and ended alerts are deleted; 0 for never.",
        minimum=0,
        live=True,
    )

    def __post_init__(self) -> None:
        try:
            loopback = self.loopback
        except ValueError:
            cause = f"must be an IP address such as 127.0.0.1, not {self.address!r}"
            raise SettingError("address", cause) from None
        if bool(self.tls_certificate) != bool(self.tls_key):
            given = "tls_key" if self.tls_key else "tls_certificate"
            raise SettingError(given, "is half of a pair; set both tls_certificate and tls_key")
        if not loopback and not self.tls_certificate:
            cause = f"{self.address} is not loopback, so it requires tls_certificate and tls_key"
            raise SettingError("address", cause)
        if self.pause_s > self.longest_pause_s:
            raise SettingError("pause_s", "must not be above longest_pause_s")
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            cause = f"must be an IANA name such as Europe/Rome, not {self.timezone!r}"
            raise SettingError("timezone", cause) from None

    @property
    def loopback(self) -> bool:
        return ipaddress.ip_address(self.address).is_loopback

    @property
    def asks_for_login(self) -> bool:
        return self.require_login or not self.loopback

    @property
    def url(self) -> str:
        """Return where a browser finds the page."""
        address = ipaddress.ip_address(self.address)
        host = f"[{address}]" if address.version == 6 else str(address)
        if address.is_unspecified:
            host = "localhost"
        if self.allowed_hosts and not address.is_loopback:
            host = self.allowed_hosts[0]
        return f"{'https' if self.tls_certificate else 'http'}://{host}:{self.port}/"
