"""The handover: everyone's last night, with those who need attention first."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from bed_alerts.kinds import KINDS
from bed_common.nights import night_span_s
from bed_common.results import Priority
from bed_station.archive import reading
from bed_station.care import turning
from bed_station.care.people import Person
from bed_station.care.weeks import JUDGED_NIGHTS, incomplete, weeks
from bed_station.night import words
from bed_station.night.words import Summary
from bed_station.ward import Ward

# A night that the next shift should know of, whatever is usual for the person.
LEAST_SLEEP_MIN = 240
MANY_EXITS = 4
# Until this long before noon, a short night may just be one that has not ended.
_MORNING_S = 7 * 3600


class Point(NamedTuple):
    """A reason for attention."""

    level: Priority
    text: str
    # Within a level: an alert whose cause lasts, and above all one for no sign of life.
    weight: int = 0


def handover(ward: Ward, people: Iterable[Person]) -> list[dict[str, Any]]:
    """Return a row for each person. Equals keep their order."""
    ranked = [_row(ward, person) for person in people]
    return [row for _, row in sorted(ranked, key=lambda pair: pair[0], reverse=True)]


def weeks_of(ward: Ward, person: Person, shown: int) -> dict[str, Any]:
    summaries = reading.summaries(ward.keeper, person.whose, max(shown, JUDGED_NIGHTS) + 1)
    last = reading.last_night(ward.keeper, summaries)
    return person.heading() | weeks(summaries, date.fromisoformat(last), shown)


def _row(ward: Ward, person: Person) -> tuple[list[tuple[int, int]], dict[str, Any]]:
    summaries = reading.summaries(ward.keeper, person.whose, JUDGED_NIGHTS + 1)
    last = date.fromisoformat(reading.last_night(ward.keeper, summaries))
    night = next((x for x in summaries if x["night"] == last.isoformat()), None)
    notices = weeks(summaries, last, 1)["notices"]
    points = [
        *_alerts(ward, person, night_span_s(last, ward.settings.timezone)[0]),
        *(Point(Priority.MEDIUM, notice["text"]) for notice in notices),
        *(() if person.away else _night(person, night, ward.now_s())),
    ]
    points.sort(key=lambda point: (point.level, point.weight), reverse=True)
    return [(point.level, point.weight) for point in points], person.heading() | {
        "away": person.away,
        "level": points[0].level.label if points else None,
        "attention": [point.text for point in points],
        "notices": notices,
        "night": night,
        "report_url": night and person.report_url(night["night"]),
    }


def _alerts(ward: Ward, person: Person, start_s: float) -> Iterator[Point]:
    with ward.lock:
        still_open = list(ward.bed(person.bed or "").alerts)
    for entry in still_open:
        alert = entry.alert
        if alert.kind != "turn_overdue":
            state = (
                "Suspended" if entry.suspended else "Now" if entry.active else "Not acknowledged"
            )
            weight = entry.active * (1 + (alert.kind == "no_vitals"))
            yield Point(alert.priority, f"{state}: {alert.text}", weight)
    turn = turning.due(ward, person)
    if turn["overdue"]:
        minutes = round((ward.now_s() - turn["last_turn_s"]) / 60)
        yield Point(Priority.MEDIUM, f"Turn overdue: none for {words.duration(minutes)}.")
    # Exits have a figure of their own, and an alert that called again is one episode.
    left_out = {"bed_exit", *(entry.alert.kind for entry in still_open)}
    earlier = Counter(
        entry.alert.kind
        for entry in reading.alert_entries(ward.keeper, person.whose, start_s, math.inf)
        if entry.alert.priority is Priority.HIGH and not entry.follows
    )
    for kind, count in earlier.items():
        if kind not in left_out and not KINDS[kind].technical:
            times = "" if count == 1 else f", {count} times"
            level = Priority.MEDIUM if kind == "out_of_bed" else Priority.HIGH
            yield Point(level, f"Earlier alert: {KINDS[kind].title.lower()}{times}.")


def _night(person: Person, night: Summary | None, now_s: float) -> Iterator[Point]:
    if night is None or not night["sleep"]["in_bed"]:
        # A bed that is nobody's may well stand empty.
        if person.resident:
            yield Point(
                Priority.LOW, "Not seen in bed last night." if night else "No data last night."
            )
        return
    said, sleep = night["words"], night["sleep"]
    partial = incomplete(night) and said["missing"]
    if partial:
        yield Point(Priority.LOW, f"{said['missing']}.")
    over = now_s >= words.unix_s(night["end"]) - _MORNING_S
    known = over and not partial and sleep["efficiency_percent"] is not None
    if known and sleep["total_sleep_min"] < LEAST_SLEEP_MIN:
        yield Point(Priority.LOW, f"Slept only {said['sleep']}.")
    if (night["bed_exits"] or 0) >= MANY_EXITS:
        yield Point(Priority.LOW, f"Got up {night['bed_exits']} times.")
