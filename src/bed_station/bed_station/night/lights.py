"""Lights off and on, which bound the time in bed of a sleep study."""

import math
from datetime import date, datetime, time, timedelta

from bed_common.errors import InputError
from bed_common.nights import zone_of
from bed_station.night.night import Night

# A sample time, a date and time, or a time of day, which holds for every night.
Mark = float | datetime | time | None


def read_mark(text: str, origin_s: float, dated: bool, option: str) -> Mark:
    """Read seconds from the tables' zero, `23:05`, or `2026-03-02 23:05`."""
    try:
        if ":" not in text:
            if not math.isfinite(seconds := float(text)):
                raise ValueError(text)
            return origin_s + seconds
        whole = "-" in text.partition(":")[0]
        mark = datetime.fromisoformat(text) if whole else time.fromisoformat(_padded(text))
    except ValueError:
        forms = "seconds, a time such as 23:05, or a date and time such as 2026-03-02T23:05"
        raise InputError(f"{option} must be {forms}, not {text!r}") from None
    if not dated:
        raise InputError(f"{option} {text}: the recording has no date; give it in seconds")
    return mark


def set_lights(night: Night, off: Mark, on: Mark) -> None:
    """Give a night the marks that fall within it."""
    off_s, on_s = _sample_time(night, off), _sample_time(night, on)
    if off_s is not None and on_s is not None and off_s >= on_s:
        raise InputError("the lights must go off before they go on; check --lights-off")
    night.lights_off_s = (
        off_s if off_s is not None and night.start_s <= off_s < night.end_s else None
    )
    night.lights_on_s = on_s if on_s is not None and night.start_s < on_s <= night.end_s else None


def _padded(text: str) -> str:
    return "0" + text if text.index(":") == 1 else text


def _sample_time(night: Night, mark: Mark) -> float | None:
    if isinstance(mark, time):
        day = date.fromisoformat(night.name) + timedelta(days=mark.hour < 12)
        mark = datetime.combine(day, mark)
    if not isinstance(mark, datetime):
        return mark
    aware = mark if mark.tzinfo else mark.replace(tzinfo=zone_of(night.timezone))
    return aware.timestamp() - (night.to_epoch_s or 0.0)
