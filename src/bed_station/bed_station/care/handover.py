"""The handover: everyone's last night, with those who need attention first."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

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

Point = tuple[Priority, str]


def handover(ward: Ward, people: Iterable[Person]) -> list[dict[str, Any]]:
    """Return a row for each person. Equals keep their order."""
    ranked = [_row(ward, person) for person in people]
    return [row for _, row in sorted(ranked, key=lambda pair: pair[0], reverse=True)]


def weeks_of(ward: Ward, person: Person, shown: int) -> dict[str, Any]:
    summaries = reading.summaries(ward.keeper, person.whose, max(shown, JUDGED_NIGHTS) + 1)
    last = reading.last_night(ward.keeper, summaries)
    return person.heading() | weeks(summaries, date.fromisoformat(last), shown)


def _row(ward: Ward, person: Person) -> tuple[list[Priority], dict[str, Any]]:
    summaries = reading.summaries(ward.keeper, person.whose, JUDGED_NIGHTS + 1)
    last = date.fromisoformat(reading.last_night(ward.keeper, summaries))
    night = next((x for x in summaries if x["night"] == last.isoformat()), None)
    notices = weeks(summaries, last, 1)["notices"]
    points = [
        *_alerts(ward, person, night_span_s(last, ward.settings.timezone)[0]),
        *((Priority.MEDIUM, notice["text"]) for notice in notices),
        *(() if person.away else _night(person, night, ward.now_s())),
    ]
    points.sort(key=lambda point: -point[0])
    return [level for level, _ in points], person.heading() | {
        "away": person.away,
        "level": points[0][0].label if points else None,
        "attention": [text for _, text in points],
        "notices": notices,
        "night": night,
        "report_url": night and person.report_url(night["night"]),
    }


def _alerts(ward: Ward, person: Person, start_s: float) -> Iterator[Point]:
    with ward.lock:
        still_open = [entry.alert for entry in ward.bed(person.bed or "").alerts]
    for alert in still_open:
        if alert.kind != "turn_overdue":
            state = "Now" if math.isnan(alert.cleared_s) else "Not acknowledged"
            yield alert.priority, f"{state}: {alert.text}"
    turn = turning.due(ward, person)
    if turn["overdue"]:
        minutes = round((ward.now_s() - turn["last_turn_s"]) / 60)
        yield Priority.MEDIUM, f"Turn overdue: none for {words.duration(minutes)}."
    # Exits have a figure of their own, and an alert that called again is one episode.
    left_out = {"bed_exit", *(alert.kind for alert in still_open)}
    earlier = Counter(
        entry.alert.kind
        for entry in reading.alert_entries(ward.keeper, person.whose, start_s, math.inf)
        if entry.alert.priority is Priority.HIGH and not entry.follows
    )
    for kind, count in earlier.items():
        if kind not in left_out and not KINDS[kind].technical:
            times = "" if count == 1 else f", {count} times"
            level = Priority.MEDIUM if kind == "out_of_bed" else Priority.HIGH
            yield level, f"Earlier alert: {KINDS[kind].title.lower()}{times}."


def _night(person: Person, night: Summary | None, now_s: float) -> Iterator[Point]:
    if night is None or not night["sleep"]["in_bed"]:
        # A bed that is nobody's may well stand empty.
        if person.resident:
            yield Priority.LOW, "Not seen in bed last night." if night else "No data last night."
        return
    said, sleep = night["words"], night["sleep"]
    partial = incomplete(night) and said["missing"]
    if partial:
        yield Priority.LOW, f"{said['missing']}."
    over = now_s >= words.unix_s(night["end"]) - _MORNING_S
    known = over and not partial and sleep["efficiency_percent"] is not None
    if known and sleep["total_sleep_min"] < LEAST_SLEEP_MIN:
        yield Priority.LOW, f"Slept only {said['sleep']}."
    if (night["bed_exits"] or 0) >= MANY_EXITS:
        yield Priority.LOW, f"Got up {night['bed_exits']} times."
