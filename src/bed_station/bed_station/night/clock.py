"""Sample times as the tables write them."""

from datetime import UTC, datetime

from bed_common.nights import zone_of


class Clock:
    """`origin_s` is the tables' zero. `to_epoch_s` gives Unix time, and is None without a date."""

    def __init__(
        self, origin_s: float, to_epoch_s: float | None = None, timezone: str = ""
    ) -> None:
        self.origin_s, self.to_epoch_s, self._zone = origin_s, to_epoch_s, zone_of(timezone)
        self._minute: int | None = None
        self._start = self._offset = ""

    def seconds(self, time_s: float) -> str:
        text = f"{time_s - self.origin_s:.3f}".rstrip("0").rstrip(".")
        return "0" if text == "-0" else text

    def iso(self, time_s: float) -> str | None:
        """Return ISO 8601 with milliseconds and the zone's offset."""
        if self.to_epoch_s is None:
            return None
        minute, ms = divmod(round((time_s + self.to_epoch_s) * 1000), 60_000)
        # A datetime for each row would take longer than the rest of the row.
        if minute != self._minute:
            text = datetime.fromtimestamp(60 * minute, UTC).astimezone(self._zone).isoformat()
            self._minute, self._start, self._offset = minute, text[:17], text[19:]
        return f"{self._start}{ms / 1000:06.3f}{self._offset}"
