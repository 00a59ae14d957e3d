"""A person's weeks at a glance, and the notices of lasting change in them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from bed_station.care.changes import MOST_DAYS_APART, Judged, Limit, judge
from bed_station.night import words
from bed_station.night.words import Summary

# Notices are found in this many nights, whatever is shown: the usual ones, a change, and gaps.
JUDGED_NIGHTS = 70
# A night's sums say little with more missing, or with data that begin or end in the small hours.
MOST_MISSING_MIN = 30
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


@dataclass(frozen=True, slots=True)
class Measure:
    """A `summed` measure grows through the night, so it needs a whole one."""

    title: str
    unit: str
    decimals: int
    read: Callable[[Summary], float | None]
    limit: Limit
    # How a notice begins, around its value and the usual range.
    phrase: str
    summed: bool = False


def _hours(minutes: float | None) -> float | None:
    return None if minutes is None else minutes / 60


def _sleep_h(night: Summary) -> float | None:
    staged = night["sleep"]["efficiency_percent"] is not None
    return _hours(night["sleep"]["total_sleep_min"]) if staged else None


# Rising rates are the early signs of an infection or a failing heart, so two nights suffice. All
# else waits for a third, which keeps false notices rare.
MEASURES = {
    "breathing_rate": Measure(
        *("Breathing at rest", "/min", 1, lambda night: night["resting"]["breathing_per_minute"]),
        Limit(least=2.5, deviations=2.5, rise_nights=2, fall_nights=3),
        "Breathing {}, usually {}",
    ),
    "heart_rate": Measure(
        *("Heart rate at rest", "/min", 0, lambda night: night["resting"]["heart_per_minute"]),
        Limit(least=7.0, deviations=2.5, rise_nights=2, fall_nights=3),
        "Heart rate {}, usually {}",
    ),
    "sleep": Measure(
        *("Sleep", "h", 1, _sleep_h),
        Limit(least=2.0, deviations=3.0, rise_nights=3, fall_nights=3),
        "Sleep {} h, usually {} h",
        summed=True,
    ),
    "time_in_bed": Measure(
        *("Time in bed", "h", 1, lambda night: _hours(night["sleep"]["time_in_bed_min"])),
        Limit(least=2.0, deviations=3.0, rise_nights=3, fall_nights=3),
        "In bed {} h, usually {} h",
        summed=True,
    ),
    "exits": Measure(
        *("Bed exits", "", 0, lambda night: night["bed_exits"]),
        Limit(least=3.0, deviations=3.0, rise_nights=3, fall_nights=0),
        "Up {} times a night, usually {}",
        summed=True,
    ),
    "restlessness": Measure(
        *("Restlessness", "movements/h", 0, lambda night: night["resting"]["movements_per_hour"]),
        Limit(least=3.0, deviations=3.0, rise_nights=3, fall_nights=3, share=0.6),
        "{} movements an hour, usually {}",
    ),
    "apneas": Measure(
        *("Apneas and hypopneas", "/h", 0, lambda night: night["apnea"]["index_per_hour"]),
        Limit(least=10.0, deviations=3.0, rise_nights=3, fall_nights=0, share=0.6),
        "{} apneas and hypopneas an hour, usually {}",
    ),
}


def incomplete(night: Summary) -> bool:
    """Tell whether so much of a night is missing that its sums would mislead."""
    coverage, in_bed = night["coverage"], night["sleep"]["in_bed"]
    return (
        in_bed is None
        or coverage["unwatched_min"] > MOST_MISSING_MIN
        or (coverage["begins_in_bed"] and _hour(in_bed["start"]) in range(12))
        or (coverage["ends_in_bed"] and _hour(in_bed["end"]) not in range(5, 13))
    )


def weeks(summaries: Iterable[Summary], last: date, shown: int) -> dict[str, Any]:
    """Return the measures of the `shown` nights up to `last`, and the notices that stand then."""
    by_date = {summary["night"]: summary for summary in summaries}
    count = max(shown, JUDGED_NIGHTS)
    dates = [(last - timedelta(days=back)).isoformat() for back in reversed(range(count))]
    nights = [by_date.get(name) for name in dates]
    measures, notices = [], []
    for key, measure in MEASURES.items():
        values = [_value(measure, night) for night in nights]
        judged = list(judge(values[-JUDGED_NIGHTS:], measure.limit))
        if notice := _notice(key, judged, dates[-JUDGED_NIGHTS:]):
            notices.append(notice)
        every = judged if count == JUDGED_NIGHTS else judge(values, measure.limit)
        usual = judged[-1].usual if judged else None
        # A night that was odd at the time is not marked once the range shown has come to hold it.
        low, high = (round(end, measure.decimals) for end in usual or (math.inf, math.inf))
        unusual = {
            night.index
            for night in every
            if night.unusual
            and not low <= round(values[night.index] or 0, measure.decimals) <= high
        }
        measures.append(
            {
                "key": key,
                "title": measure.title,
                "unit": measure.unit,
                "decimals": measure.decimals,
                "values": [None if x is None else round(x, 2) for x in values[-shown:]],
                "usual": usual and {"low": round(usual[0], 2), "high": round(usual[1], 2)},
                "unusual": [index in unusual for index in range(count - shown, count)],
            }
        )
    return {
        "simulated": any(night["simulated"] for night in nights[-shown:] if night),
        "dates": dates[-shown:],
        "measures": measures,
        "notices": notices,
    }


def _hour(moment: str) -> int:
    return datetime.fromisoformat(moment).hour


def _value(measure: Measure, night: Summary | None) -> float | None:
    if night is None or (measure.summed and (night.get("unfinished") or incomplete(night))):
        return None
    return measure.read(night)


def _notice(key: str, judged: Sequence[Judged], dates: Sequence[str]) -> Mapping[str, Any] | None:
    if not judged or len(dates) - 1 - judged[-1].index > MOST_DAYS_APART:
        return None
    change, usual, measure = judged[-1].change, judged[-1].usual, MEASURES[key]
    if change is None or usual is None:
        return None
    decimals = int(measure.unit == "h")
    figures = words.number(change.value, "", decimals), words.between(*usual, "", decimals)
    count = _COUNTS[change.nights] if change.nights < len(_COUNTS) else change.nights
    return {
        "measure": key,
        "text": f"{measure.phrase.format(*figures)}, for {count} nights.",
        "since": dates[change.first],
        "nights": change.nights,
        "direction": "up" if change.rise else "down",
    }
