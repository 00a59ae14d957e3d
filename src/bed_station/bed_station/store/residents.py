"""Residents, their care plans, and their stays.

Nights and alerts are stored by bed and time. A stay says whose a span of a bed is, so nothing is
copied when someone moves or is given a bed's earlier history.
"""

import json
import math
import secrets
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bed_alerts.care import Care
from bed_common.errors import InputError
from bed_station.errors import ConflictError, NotFoundError
from bed_station.store import audit
from bed_station.store.audit import Action
from bed_station.store.database import Database


@dataclass(frozen=True, slots=True)
class Stay:
    """A resident's time in a bed. The stays of a bed never overlap, nor do those of a resident.

    `start_s` is 0 for all of a bed's earlier history, and `end_s` is infinite while the stay lasts.
    While the resident is `away` the bed is kept for them, but what it measures is not theirs.
    """

    resident: str
    bed: str
    start_s: float
    end_s: float = math.inf
    away: bool = False

    @property
    def lasts(self) -> bool:
        return self.end_s == math.inf


@dataclass(frozen=True, slots=True)
class Plan:
    """`alerts` holds what differs from the bed's rules, shaped as in the facility file."""

    alerts: Mapping[str, Any] = field(default_factory=dict)
    revision: int = 0
    changed_s: float | None = None
    changed_by: str | None = None


@dataclass(frozen=True, slots=True)
class Resident:
    id: str
    name: str
    simulated: bool
    added_s: float
    plan: Plan
    # Oldest first.
    stays: tuple[Stay, ...]

    @property
    def stay(self) -> Stay | None:
        """Return the stay that lasts."""
        return next((stay for stay in self.stays if stay.lasts), None)

    @property
    def spans(self) -> list[Stay]:
        """Return the stays whose measurements are this resident's."""
        return [stay for stay in self.stays if not stay.away and stay.start_s < stay.end_s]


class Residents:
    """Each change is one transaction, which also writes the audit log."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Resident]:
        with self._database.transaction() as connection:
            rows = connection.execute("SELECT * FROM residents ORDER BY added_s, rowid").fetchall()
            return [_resident(connection, row) for row in rows]

    def get(self, resident: str) -> Resident:
        with self._database.transaction() as connection:
            return find(connection, resident)

    def add(self, name: str, by: str, now_s: float, simulated: bool = False) -> Resident:
        # Ids are random so that none is ever used again, not even after a backup is restored.
        resident = secrets.token_hex(6)
        with self._database.transaction(write=True) as connection:
            connection.execute(
                "INSERT INTO residents (id, name, simulated, added_s) VALUES (?, ?, ?, ?)",
                (resident, name, simulated, now_s),
            )
            audit.write(connection, Action(now_s, by, "add_resident", resident=resident))
            return find(connection, resident)

    def rename(self, resident: str, name: str, by: str, now_s: float) -> None:
        with self._database.transaction(write=True) as connection:
            find(connection, resident)
            connection.execute("UPDATE residents SET name = ? WHERE id = ?", (name, resident))
            audit.write(connection, Action(now_s, by, "rename", resident=resident))

    def set_plan(
        self,
        resident: str,
        alerts: Mapping[str, Any],
        by: str,
        now_s: float,
        revision: int | None = None,
    ) -> None:
        """Replace a plan with a checked one. `revision` is that of the plan that was edited."""
        text = json.dumps(alerts)
        with self._database.transaction(write=True) as connection:
            plan = find(connection, resident).plan
            if revision not in (None, plan.revision):
                raise ConflictError(
                    f"{plan.changed_by or 'someone'} has changed this plan meanwhile;"
                    " look at it before you save yours"
                )
            connection.execute(
                "UPDATE residents SET plan = ?, revision = revision + 1, planned_s = ?,"
                " planned_by = ? WHERE id = ?",
                (text, now_s, by, resident),
            )
            detail = _differences(plan.alerts, alerts)
            audit.write(connection, Action(now_s, by, "plan", resident=resident, detail=detail))

    def admit(self, resident: str, bed: str, by: str, now_s: float) -> None:
        """Give a resident a bed. This also moves one who has another, or brings them back."""
        with self._database.transaction(write=True) as connection:
            before = find(connection, resident).stay
            if (taken := _lasting(connection, bed)) and taken.resident != resident:
                raise ConflictError(f"{bed} has a resident; move or discharge them first")
            if taken and not taken.away:
                return
            _begin(connection, Stay(resident, bed, now_s))
            action, detail = "admit", ""
            if before:
                action, detail = ("return", "") if taken else ("move", f"from {before.bed}")
            audit.write(connection, Action(now_s, by, action, bed, resident, detail))

    def set_away(self, bed: str, away: bool, by: str, now_s: float) -> None:
        with self._database.transaction(write=True) as connection:
            stay = _occupied(connection, bed)
            if stay.away != away:
                _begin(connection, Stay(stay.resident, bed, now_s, away=away))
                action = "away" if away else "return"
                audit.write(connection, Action(now_s, by, action, bed, stay.resident))

    def discharge(self, bed: str, by: str, now_s: float) -> None:
        with self._database.transaction(write=True) as connection:
            stay = _occupied(connection, bed)
            _end(connection, stay.resident, now_s)
            audit.write(connection, Action(now_s, by, "discharge", bed, stay.resident))

    def assign(
        self,
        resident: str,
        bed: str,
        by: str,
        now_s: float,
        since_s: float | None = None,
        before_s: float | None = None,
    ) -> None:
        """Give a resident a span of a bed's history that is nobody's.

        By default it ends at their first stay in that bed, and goes back as far as it can.
        """
        with self._database.transaction(write=True) as connection:
            own = find(connection, resident).stays
            others = [*own, *_stays(connection, "bed", bed)]
            if before_s is None:
                before_s = next((stay.start_s for stay in own if stay.bed == bed), now_s)
            elif before_s > now_s:
                raise InputError("before_s must not be in the future")
            if since_s is None:
                since_s = max((x.end_s for x in others if x.start_s < before_s), default=0.0)
                if since_s >= before_s:
                    raise ConflictError(f"{bed} has no earlier history that could be theirs")
            if not 0 <= since_s < before_s:
                raise InputError("since_s must be a time before before_s, or before the admission")
            for stay in others:
                if max(stay.start_s, since_s) < min(stay.end_s, before_s):
                    whose = "this resident's" if stay.resident == resident else "someone else's"
                    raise ConflictError(f"that span overlaps {whose} stay in {stay.bed}")
            connection.execute(
                "INSERT INTO stays VALUES (?, ?, ?, ?, 0)", (resident, bed, since_s, before_s)
            )
            detail = audit.span_text(since_s, before_s)
            audit.write(connection, Action(now_s, by, "assign", bed, resident, detail))


def cares(database: Database) -> dict[str, Care]:
    """Return who has each bed. A bed that the store knows nothing of is left out."""
    found: dict[str, Care] = {}
    with database.transaction() as connection:
        # In the order of writing, so that history assigned later does not move an arrival.
        query = "SELECT * FROM stays JOIN residents ON id = resident ORDER BY stays.rowid"
        arrivals_s: dict[tuple[str, str, float], float] = {}
        for row in connection.execute(query):
            bed, resident, start_s, end_s = (
                row[x] for x in ("bed", "resident", "start_s", "end_s")
            )
            since_s = arrivals_s[bed, resident, end_s] = arrivals_s.get(
                (bed, resident, start_s), start_s
            )
            before = found.get(bed, Care())
            if end_s is None:
                plan = json.loads(row["plan"])
                found[bed] = Care(resident, since_s, bool(row["away"]), plan, row["name"])
            elif not before.resident:
                found[bed] = Care(since_s=max(end_s, before.since_s))
        query = "SELECT bed, max(time_s) FROM repositionings GROUP BY bed"
        for bed, time_s in connection.execute(query):
            if time_s >= (care := found.get(bed, Care())).since_s:
                found[bed] = replace(care, repositioned_s=time_s)
    return found


def find(connection: sqlite3.Connection, resident: str) -> Resident:
    row = connection.execute("SELECT * FROM residents WHERE id = ?", (resident,)).fetchone()
    if row is None:
        raise NotFoundError(f"there is no resident {resident!r}")
    return _resident(connection, row)


def _resident(connection: sqlite3.Connection, row: sqlite3.Row) -> Resident:
    plan = Plan(json.loads(row["plan"]), row["revision"], row["planned_s"], row["planned_by"])
    stays = tuple(_stays(connection, "resident", row["id"]))
    return Resident(row["id"], row["name"], bool(row["simulated"]), row["added_s"], plan, stays)


def _stays(connection: sqlite3.Connection, column: str, value: str) -> list[Stay]:
    query = f"SELECT * FROM stays WHERE {column} = ? ORDER BY start_s, rowid"
    return [
        Stay(who, where, start_s, math.inf if end_s is None else end_s, bool(away))
        for who, where, start_s, end_s, away in connection.execute(query, (value,))
    ]


def _lasting(connection: sqlite3.Connection, bed: str) -> Stay | None:
    return next((stay for stay in _stays(connection, "bed", bed) if stay.lasts), None)


def _occupied(connection: sqlite3.Connection, bed: str) -> Stay:
    if stay := _lasting(connection, bed):
        return stay
    raise ConflictError(f"nobody is admitted to {bed}")


def _end(connection: sqlite3.Connection, resident: str, time_s: float) -> None:
    query = "UPDATE stays SET end_s = max(start_s, ?) WHERE resident = ? AND end_s IS NULL"
    connection.execute(query, (time_s, resident))


def _begin(connection: sqlite3.Connection, stay: Stay) -> None:
    _end(connection, stay.resident, stay.start_s)
    # A clock that has stepped back must not make stays overlap.
    query = "SELECT coalesce(max(end_s), 0) FROM stays WHERE resident = ? OR bed = ?"
    (free_s,) = connection.execute(query, (stay.resident, stay.bed)).fetchone()
    row = stay.resident, stay.bed, max(stay.start_s, free_s), stay.away
    connection.execute("INSERT INTO stays VALUES (?, ?, ?, NULL, ?)", row)


def _flat(plan: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    found: dict[str, str] = {}
    for name, value in plan.items():
        if isinstance(value, Mapping):
            found |= _flat(value, f"{prefix}{name}.")
        else:
            found[prefix + name] = json.dumps(value)
    return found


def _differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    old, new = _flat(before), _flat(after)
    return "; ".join(
        f"{name} from {old.get(name, 'default')} to {new.get(name, 'default')}"
        for name in old | new
        if old.get(name) != new.get(name)
    )
