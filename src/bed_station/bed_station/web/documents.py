"""The JSON documents of the API. Unknown is null, and a stale value is never given."""

import math
from typing import Any

import numpy as np

from bed_alerts.entry import alert_document as alert_document
from bed_alerts.equipment import LONGEST_LAG_S, UNHEARD_S
from bed_alerts.kinds import KINDS
from bed_alerts.settings import AlertSettings, RuleSettings
from bed_common.overload import shed_stages
from bed_common.pauses import is_private, typed_note
from bed_common.results import (
    BreathingRate,
    Estimate,
    HeartRate,
    Labelled,
    Monitoring,
    Posture,
    Presence,
    SignsOfLife,
    SleepStage,
)
from bed_common.samples import Pressure, Values
from bed_station.bed import Bed
from bed_station.ward import Ward

API_VERSION = 1
FRAME_STALE_S = 3.0
WAVE_STALE_S = 15.0

Document = dict[str, Any]

# Each reading's result, its field, and the time in which three or more of them should have come.
_READINGS: dict[str, tuple[type[Estimate], str, float]] = {
    "presence": (Presence, "state", UNHEARD_S),
    "posture": (Posture, "posture", UNHEARD_S),
    "heart_rate": (HeartRate, "per_minute", 20.0),
    "breathing_rate": (BreathingRate, "per_minute", 20.0),
    "sleep_stage": (SleepStage, "stage", 100.0),
}


def number(value: float, digits: int = 3) -> float | None:
    return round(value, digits) if math.isfinite(value) else None


def numbers(values: Values, digits: int) -> list[float | None]:
    rounded = np.round(values.astype(np.float64), digits).ravel().tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def pause_document(change: Monitoring) -> Document:
    return {
        "time_s": change.time_s,
        "paused": change.paused,
        "until_s": number(change.until_s),
        "by": change.by or None,
        "note": typed_note(change),
        "privacy": is_private(change),
    }


def ward_document(ward: Ward) -> Document:
    steady_s = ward.steady_s()
    with ward.lock:
        beds = [_bed(bed, steady_s) for bed in ward.beds.values()]
    health = ward.health()
    station = {
        "level": health.level.name.lower(),
        "summary": health.summary,
        "overloaded": ward.overloaded,
        "timezone": ward.settings.timezone,
        "pause_s": ward.settings.pause_s,
        "longest_pause_s": ward.settings.longest_pause_s,
    }
    return {"version": API_VERSION, "time_s": ward.now_s(), "station": station, "beds": beds}


def in_wings(document: Document, wings: tuple[str, ...] | None) -> Document:
    """Return what a login with these wings may see of `ward_document`."""
    if wings is None:
        return document
    return document | {"beds": [bed for bed in document["beds"] if bed["wing"] in wings]}


def rules_document(alerts: AlertSettings) -> Document:
    return {
        kind: vars(rule) | {"title": KINDS[kind].title, "hours": alerts.hours_of(kind)}
        for kind, rule in vars(alerts).items()
        if isinstance(rule, RuleSettings)
    }


def bed_document(ward: Ward, bed_id: str) -> Document:
    bed, steady_s = ward.bed(bed_id), ward.steady_s()
    with ward.lock:
        document, parts = _bed(bed, steady_s), bed.equipment.parts(steady_s)
    document["parts"] = [
        {"name": name, "level": health.level.name.lower(), "summary": health.summary}
        for name, health in sorted(parts.items())
    ]
    document["rules"] = rules_document(bed.alert_settings)
    document["gaps"] = ward.keeper.gaps(bed_id)
    return document


def pictures_document(ward: Ward, bed_id: str) -> Document:
    """Return the pressure map and the breathing wave, and keep them coming for a while."""
    bed, steady_s = ward.bed(bed_id), ward.steady_s()
    with ward.lock:
        pictures = bed.pictures
        pictures.ask(steady_s)
        frame = pictures.frame if steady_s - pictures.frame_heard_s < FRAME_STALE_S else None
        wave = list(pictures.wave) if steady_s - pictures.wave_heard_s < WAVE_STALE_S else []
        withheld = "paused" if bed.paused else "overloaded" if ward.overloaded else None
    if withheld:
        frame, wave = None, []
    blocks = [
        {"time_s": block.times_s[0], "rate_hz": block.rate_hz, "values": _significant(block.values)}
        for block in wave
    ]
    pressure = None if frame is None else _pressure(frame)
    return {"withheld": withheld, "pressure": pressure, "breathing_wave": blocks}


def _significant(values: Values) -> list[float | None]:
    """Round to about four digits of the largest value, since the unit is arbitrary."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
    return numbers(values, 3 - math.floor(math.log10(largest)) if largest > 0 else 0)


def _pressure(frame: Pressure) -> Document:
    mat = frame.mat
    return {
        "time_s": frame.times_s[-1],
        "rows": mat.rows,
        "columns": mat.columns,
        "length_m": number(mat.length_m),
        "width_m": number(mat.width_m),
        "unit": mat.unit,
        "full_scale": number(mat.full_scale),
        "values": _significant(frame.masked().values[-1]),
    }


def _bed(bed: Bed, steady_s: float) -> Document:
    reachable, heard_s = bed.equipment.reachable(steady_s), bed.equipment.heard_s
    readings = {name: _reading(bed, name, steady_s, reachable) for name in _READINGS}
    presence = bed.latest.get(Presence, (None, 0.0))[0]
    readings["presence"]["assumed"] = isinstance(presence, Presence) and presence.assumed
    _name_overload(readings, bed, steady_s)
    _agree_with_presence(readings)
    empty = readings["presence"]["value"] == "empty"
    lying = readings["posture"]["value"] not in (None, "empty")
    entries = sorted(bed.alerts, key=lambda entry: -entry.alert.priority)
    return {
        "id": bed.id,
        "label": bed.settings.label or bed.id,
        "wing": bed.settings.wing,
        "resident": _resident(bed),
        "host": bed.settings.host,
        "simulated": bed.simulated,
        "reachable": reachable,
        "unheard_s": None if heard_s is None else round(steady_s - heard_s, 1),
        "paused": bed.paused,
        "pause": pause_document(bed.monitoring) if bed.paused else None,
        **readings,
        "life": None if readings["presence"]["time_s"] is None else _life(bed, steady_s),
        "since_turn_s": number(bed.since_turn_s, 0) if lying else None,
        "left_s": bed.left_s if empty else None,
        "warnings": bed.warnings(steady_s) if reachable else [],
        "unavailable_alerts": [
            {"kind": kind, "title": KINDS[kind].title, "reason": reason}
            for kind, reason in bed.unavailable.items()
        ],
        "alerts": [alert_document(entry) for entry in entries],
    }


def _resident(bed: Bed) -> Document | None:
    care = bed.care
    if not care.resident:
        return None
    # The name is empty for as long as the store has not been readable.
    return {"id": care.resident, "name": care.name, "away": care.away, "since_s": care.since_s}


def _life(bed: Bed, steady_s: float) -> Document | None:
    life, heard_s = bed.latest.get(SignsOfLife, (None, 0.0))
    if not isinstance(life, SignsOfLife) or steady_s - heard_s > UNHEARD_S:
        return None
    return {
        "lifeless_s": number(life.lifeless_s, 0),
        "may_have_left": life.may_have_left,
        "shaking_s": number(life.shaking_s, 0),
    }


def _name_overload(readings: dict[str, Document], bed: Bed, steady_s: float) -> None:
    """A stage that its host has shed reports a silent sensor, since messages have no other word."""
    if readings["presence"]["reason"] == "sensor_silent":
        return
    shed = shed_stages(bed.equipment.parts(steady_s).get("processing"))
    for name in _READINGS:
        if name.partition("_")[0] in shed and readings[name]["reason"] == "sensor_silent":
            readings[name]["reason"] = "overloaded"


def _agree_with_presence(readings: dict[str, Document]) -> None:
    """Rates and stages describe a past span, which getting up or lying down has overtaken."""
    presence = readings["presence"]["value"]
    for name in ("heart_rate", "breathing_rate", "sleep_stage"):
        reading = readings[name]
        away = reading["value"] == "out_of_bed"
        if presence == "empty":
            reason = None if away else "empty_bed"
        elif presence == "on_edge" and reading["value"] in ("nrem", "rem"):
            reason = "movement"
        else:
            reason = "warming_up" if away or reading["reason"] == "empty_bed" else None
        if reason:
            reading |= {"value": None, "quality": 0.0, "reason": reason}


def _reading(bed: Bed, name: str, steady_s: float, reachable: bool) -> Document:
    kind, field, stale_after_s = _READINGS[name]
    result, heard_s = bed.latest.get(kind, (None, 0.0))
    withheld = None
    if bed.paused:
        withheld = "paused"
    elif not reachable:
        withheld = "unreachable"
    elif result is None:
        withheld = "no_data"
    elif steady_s - heard_s > stale_after_s or _processing_stopped(bed, steady_s):
        withheld = "stale"
    elif bed.equipment.lag_s > LONGEST_LAG_S:
        withheld = "delayed"
    if withheld or not isinstance(result, Estimate):
        stale = withheld not in ("paused", "no_data")
        return {"value": None, "quality": 0.0, "reason": withheld, "stale": stale, "time_s": None}
    value = getattr(result, field)
    return {
        "value": _word(value) if isinstance(value, Labelled) else number(value, 1),
        "quality": number(result.quality, 2),
        "reason": result.reason.label if result.reason else None,
        "stale": False,
        "time_s": result.time_s,
    }


def _word(value: Labelled) -> str | None:
    return None if value.name == "UNKNOWN" else value.label


def _processing_stopped(bed: Bed, steady_s: float) -> bool:
    return Presence in bed.latest and steady_s - bed.latest[Presence][1] > UNHEARD_S
