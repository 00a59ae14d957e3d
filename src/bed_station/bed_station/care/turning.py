"""The turning chart: detected turns, those that staff record, and when the next is due."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bed_alerts.equipment import UNHEARD_S
from bed_common.errors import InputError
from bed_common.results import LYING, Occupancy, Pose, Posture, Presence, Reason
from bed_station.archive import reading
from bed_station.archive.spans import spans_of
from bed_station.care.people import Person
from bed_station.names import LONGEST_NOTE, one_line
from bed_station.night.night import Night
from bed_station.store import audit
from bed_station.ward import Ward

POSTURES = (*(pose.label for pose in LYING), "sitting")
# A turn's posture is the one that is held this long after it.
_SETTLING_S = 60

Row = dict[str, Any]


def record(ward: Ward, bed: str, by: str, posture: object, note: object) -> None:
    """Store that staff have repositioned whoever is in the bed, and restart the turn clock."""
    ward.bed(bed)
    if posture not in ("", None, *POSTURES):
        raise InputError(f"posture must be one of {', '.join(POSTURES)}")
    posture, line, now_s = posture or "", one_line(note, "the note", LONGEST_NOTE), ward.now_s()
    with ward.database.transaction(write=True) as connection:
        row = bed, now_s, by, posture, line
        connection.execute("INSERT INTO repositionings VALUES (?, ?, ?, ?, ?)", row)
        audit.write(connection, audit.Action(now_s, by, "reposition", bed, detail=str(posture)))
    ward.reposition(bed, by)


def chart(ward: Ward, people: Iterable[Person], start_s: float) -> list[Row]:
    """Return a row for each person, with those who are due first."""
    rows = [
        person.heading() | due(ward, person) | {"turns": _turns(ward, person, start_s)}
        for person in people
    ]
    return sorted(rows, key=lambda row: math.inf if row["due_s"] is None else row["due_s"])


def due(ward: Ward, person: Person) -> Row:
    """Return when the next turn is due, by the same clock as the alert."""
    bed, steady_s = ward.bed(person.bed or ""), ward.steady_s()
    with ward.lock:
        rule, last_s = bed.alert_settings.turn_overdue, bed.last_turn_s
        posture, presence = (
            result if steady_s - heard_s <= UNHEARD_S and not bed.paused else None
            for result, heard_s in (bed.latest.get(x, (None, 0.0)) for x in (Posture, Presence))
        )
        newest = bed.latest.get(Posture, (None, 0.0))[0]
    why_not = None
    if person.away:
        why_not = "away"
    elif isinstance(presence, Presence) and presence.state is Occupancy.EMPTY:
        why_not = "empty"
    elif not rule.enabled:
        why_not = "no_plan"
    elif math.isnan(last_s):
        why_not = "unknown"
    lying = isinstance(posture, Posture) and posture.posture in LYING
    seen = isinstance(presence, Presence) and presence.state is not Occupancy.UNKNOWN
    # An overloaded host sheds posture before presence.
    shed = isinstance(posture, Posture) and posture.reason is Reason.SENSOR_SILENT
    return {
        "interval_s": rule.after_s if rule.enabled else None,
        "last_turn_s": None if math.isnan(last_s) else last_s,
        "due_s": None if why_not else last_s + rule.after_s,
        "overdue": not why_not and ward.now_s() >= last_s + rule.after_s,
        "why_not": why_not,
        "posture": posture.posture.label if lying and isinstance(posture, Posture) else None,
        "seen": seen and not shed,
        "detects_turns": isinstance(newest, Posture) and newest.reason is not Reason.NO_SENSOR,
    }


def _turns(ward: Ward, person: Person, start_s: float) -> list[Row]:
    nights = reading.nights_between(ward.keeper, person.whose, start_s, ward.now_s())
    found = [turn for night in nights for turn in _detected(night) if turn["time_s"] >= start_s]
    with ward.database.transaction() as connection:
        query = "SELECT * FROM repositionings WHERE bed = ? AND time_s >= ? AND time_s < ?"
        found += [
            _turn(row["time_s"], "recorded", row["posture"], row["recorded_by"], row["note"])
            for span in spans_of(person.whose, start_s)
            for row in connection.execute(query, span)
        ]
    return sorted(found, key=lambda turn: -turn["time_s"])


def _detected(night: Night) -> Iterator[Row]:
    for time_s, duration_s, kind in night.events:
        if time_s < night.start_s:
            continue
        if kind == "bed_exit":
            yield _turn(time_s, "got_up")
        elif kind == "turn":
            after = night.pose[int(time_s + duration_s - night.start_s) :][:_SETTLING_S]
            lying = after[np.isin(after, LYING)]
            yield _turn(time_s, "detected", Pose(lying[-1]).label if len(lying) else "")


def _turn(time_s: float, source: str, posture: str = "", by: str = "", note: str = "") -> Row:
    known = {"posture": posture or None, "by": by or None}
    return {"time_s": time_s, "source": source, **known, "note": note}
