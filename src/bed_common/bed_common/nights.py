"""Nights run from noon to noon on the facility's clock, and bear the date of their evening."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

# The year 2100. Later stamps are faults, and much later ones do not fit the calendar.
LATEST_S = 4_102_444_800.0
_NOON = time(12)
_DAY = timedelta(days=1)


def zone_of(timezone: str) -> ZoneInfo | None:
    """Return an IANA time zone. An empty name gives None, which to datetime is this machine's."""
    return ZoneInfo(timezone) if timezone else None


def night_of(time_s: float, timezone: str) -> date:
    """Return the night that holds a time since the Unix epoch."""
    zone = zone_of(timezone)
    # Whole seconds, because datetime would round the last microsecond of a night up to noon.
    local = datetime.fromtimestamp(time_s // 1, zone)
    return local.date() if local.time() >= _NOON else local.date() - _DAY


def night_span_s(night: date, timezone: str) -> tuple[float, float]:
    """Return a night's start and end since the Unix epoch: 23 or 25 h across a clock change."""
    zone = zone_of(timezone)
    return (
        datetime.combine(night, _NOON, zone).timestamp(),
        datetime.combine(night + _DAY, _NOON, zone).timestamp(),
    )
