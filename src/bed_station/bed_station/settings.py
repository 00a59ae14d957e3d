"""Settings of the station, and of each bed on it."""

import ipaddress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from bed_common.settings import SettingError, setting
from bed_station.alerts.hours import Hours

# Beyond this the breathing stage cannot tell a pause from a lost sensor, and stops reporting it.
LONGEST_BREATHING_PAUSE_S = 110.0


def _check_hours(text: str) -> None:
    try:
        Hours.parse(text)
    except ValueError as error:
        raise SettingError("hours", str(error)) from None


@dataclass(frozen=True)
class RuleSettings:
    """An alert about the person."""

    enabled: bool = setting(True, "Whether this alert is raised.")
    hours: str = setting("", "Local hours when this alert applies; empty for `alerts.hours`.")
    after_s: float = setting(0.0, "How long the cause must last, in s.", minimum=0.0)

    def __post_init__(self) -> None:
        if self.hours:
            _check_hours(self.hours)


@dataclass(frozen=True)
class RangeSettings(RuleSettings):
    """An alert about a rate that stays out of range."""

    low_per_minute: float = setting(0.0, "Lowest rate in range, per minute.", minimum=0.0)
    high_per_minute: float = setting(300.0, "Highest rate in range, per minute.", minimum=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low_per_minute >= self.high_per_minute:
            cause = f"must be below high_per_minute, which is {self.high_per_minute:g}"
            raise SettingError("low_per_minute", cause)


@dataclass(frozen=True)
class AlertSettings:
    """One bed's alerts. Those about the equipment apply at all hours."""

    hours: str = setting(
        "always", "Local hours when alerts about the person apply, such as 21:00-07:00, or always."
    )
    bed_exit: RuleSettings = RuleSettings()
    # Longer than it takes to reach for a glass, or to get straight up.
    on_edge: RuleSettings = RuleSettings(after_s=10.0)
    # Longer than a visit to the toilet.
    out_of_bed: RuleSettings = RuleSettings(after_s=1200.0)
    # The customary interval for someone at risk of pressure injury.
    turn_overdue: RuleSettings = RuleSettings(after_s=7200.0)
    # About where the National Early Warning Score 2 gives one sign its highest score.
    heart_rate: RangeSettings = RangeSettings(
        after_s=120.0, low_per_minute=40.0, high_per_minute=130.0
    )
    breathing_rate: RangeSettings = RangeSettings(
        after_s=120.0, low_per_minute=8.0, high_per_minute=25.0
    )
    # Most apneas of sleep end sooner, and belong in the night's report.
    breathing_pause: RuleSettings = RuleSettings(after_s=60.0)
    silent_after_s: float = setting(
        15.0, "How long a sensor, recorder or host must fail before its alert, in s.", minimum=0.0
    )

    def __post_init__(self) -> None:
        _check_hours(self.hours)
        if self.breathing_pause.after_s > LONGEST_BREATHING_PAUSE_S:
            cause = f"must be at most {LONGEST_BREATHING_PAUSE_S:g}, the longest pause measured"
            raise SettingError("breathing_pause.after_s", cause)


@dataclass(frozen=True)
class BedSettings:
    """Parameters of the node `/<bed>/station`."""

    label: str = setting("", "The bed's name on the page; by default its id.")
    host: str = setting("", "Name of the machine that the bed's sensors plug into.")
    alerts: AlertSettings = AlertSettings()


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
    pause_s: float = setting(900.0, "Length of a pause when none is given, in s.", minimum=1.0)
    longest_pause_s: float = setting(43200.0, "Longest pause allowed, in s.", minimum=1.0)
    keep_days: int = setting(
        0, "Days after which stored nights and ended alerts are deleted; 0 for never.", minimum=0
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
    def url(self) -> str:
        """Return where a browser finds the page."""
        address = ipaddress.ip_address(self.address)
        host = f"[{address}]" if address.version == 6 else str(address)
        if address.is_unspecified:
            host = "localhost"
        if self.allowed_hosts and not address.is_loopback:
            host = self.allowed_hosts[0]
        return f"{'https' if self.tls_certificate else 'http'}://{host}:{self.port}/"
