"""A night's figures as strict JSON. What is unknown is None."""

import math
from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, LYING, Depth, Occupancy, Pose, Sleep
from bed_station.night import series, words
from bed_station.night.indices import environment_quality, sleep_quality
from bed_station.night.night import RATE_PAUSED, SCORED, SLOT_S, Night
from bed_station.night.sleep_figures import LEAST_COVERAGE, SleepFigures, sleep_figures

FORMAT_VERSION = 1
# An index per hour from less than an hour would multiply chance.
LEAST_BREATHING_MIN = 60
# An apnea and the stir that ends it hide the breathing rate this long, though all was seen.
_EVENT_HIDES_RATE_S = 30
BREATHING_EVENTS = ("apnea", "hypopnea")
# A posture that is unknown for longer may hide a turn and the turn back.
_HIDES_TURN_S = 300
# A shorter silence hides no return to bed.
_HIDES_RETURN_S = 60
# A night's rate at rest, or its movements an hour, need this much of the night.
LEAST_RESTING_MIN = 60
_DECIMALS = 2


def summarize(night: Night) -> dict[str, Any]:
    """Return the figures of a night.

    `sleep`, `resting`, the exits and the indices describe the main period in bed; the rest
    describes the whole night.
    """
    stages, in_bed = series.stages_and_in_bed(night)
    figures = sleep_figures(stages, in_bed, series.night_hours(night), series.lights(night))
    if "sleep_only" in night.flags:
        figures = replace(
            figures, nrem_min=None, rem_min=None, nrem_percent=None, rem_latency_min=None
        )
    heart, breathing = _rates(night.heart, in_bed), _rates(night.breathing, in_bed)
    kinds = Counter(kind for start_s, _, kind in night.events if start_s >= night.start_s)
    has_posture = bool(np.isin(night.pose, LYING).any())
    sees_exits = "presence_measured" in night.flags
    sleep = asdict(figures)
    period, sleep_period = sleep.pop("period"), sleep.pop("sleep_period")
    coverage = sleep.pop("coverage")
    exits, other_exits = _exits(night, period)
    unwatched = series.unwatched(stages, in_bed)
    summary = {
        "format_version": FORMAT_VERSION,
        "night": night.name,
        "timezone": None if night.to_epoch_s is None else night.timezone or "local",
        "start": _moment(night, 0.0),
        "end": _moment(night, night.end_s - night.start_s),
        "simulated": night.simulated,
        "scored": figures.too_little_data is None,
        "too_little_data": figures.too_little_data,
        "notes": _notes(night, figures, heart["coverage_percent"]),
        "sleep": {
            **sleep,
            **_depths(night.depths[period], figures.nrem_min),
            "in_bed": _span(night, period),
            "asleep": _span(night, sleep_period),
            "methods": [SCORED] if SCORED in night.methods else sorted(night.methods),
        },
        "sqi": sleep_quality(figures),
        "eqi": environment_quality(night, figures, in_bed),
        "bed_exits": len(exits) if sees_exits or kinds["bed_exit"] else None,
        "exits": exits,
        "other_exits": other_exits,
        "turns": kinds["turn"] if has_posture or kinds["turn"] else None,
        "longest_unturned": _longest_unturned(night) if has_posture else None,
        "posture_min": _postures(night) if has_posture else None,
        "events": dict(sorted(kinds.items())),
        "heart_rate": heart | {"rmssd_ms": _percentile(1000 * night.rmssd_s, 50)},
        "breathing_rate": breathing,
        "resting": _resting(night, period),
        "apnea": _apnea(night, stages, figures, kinds),
        "room": _room(night),
        "coverage": {
            "recorded_min": series.recorded_epochs(night).sum() * series.EPOCH_MIN,
            "unwatched_min": unwatched[period].sum() * series.EPOCH_MIN,
            "begins_in_bed": period.start > 0 and unwatched[period.start - 1],
            "ends_in_bed": 0 < period.stop < len(unwatched) and unwatched[period.stop],
            "sleep_stage_percent": None if coverage is None else 100 * coverage,
        },
    }
    return _plain(summary)


def _moment(night: Night, offset_s: float) -> str | None:
    moment = series.local_time(night, offset_s)
    return None if moment is None else moment.isoformat()


def _span(night: Night, epochs: slice) -> dict[str, Any] | None:
    if epochs.stop == epochs.start:
        return None
    return span_between(night, epochs.start * EPOCH_S, epochs.stop * EPOCH_S)


def span_between(night: Night, start_s: float, end_s: float) -> dict[str, Any]:
    """Return a span, given from the night's start, in the tables' time and by the clock."""
    zero_s = night.start_s - night.origin_s
    return {
        "start_s": zero_s + start_s,
        "end_s": zero_s + end_s,
        "start": _moment(night, start_s),
        "end": _moment(night, end_s),
    }


def _exits(night: Night, period: slice) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the exits from the main period in bed, getting up included, and the others."""
    within: list[dict[str, Any]] = []
    others: list[dict[str, Any]] = []
    for time_s, duration_s, kind in night.events:
        if kind == "bed_exit" and time_s >= night.start_s:
            start_s = time_s - night.start_s
            # The epoch in which someone gets up may already count as out of bed.
            inside = period.start <= start_s / EPOCH_S < period.stop + 1
            (within if inside else others).append(_exit(night, start_s, start_s + duration_s))
    return within, others


def _exit(night: Night, start_s: float, end_s: float) -> dict[str, Any]:
    """Return an exit up to the return, or else for as long as the bed was seen empty.

    With `gap`, the person came back at some time that the data lack.
    """
    # An event that a restart cut off, or whose end was missed, ends before the return.
    after = night.occupancy[int(end_s) :]
    back = np.flatnonzero(after >= Occupancy.IN_BED)
    if len(back):
        end_s += int(back[0])
    away = night.occupancy[int(start_s) : int(end_s) if len(back) else None]
    gaps = [
        first
        for first, stop, state in series.runs(away)
        if state == Occupancy.UNKNOWN and stop - first >= _HIDES_RETURN_S
    ]
    if not len(back):
        end_s = start_s + (gaps[0] if gaps else len(away))
    return span_between(night, start_s, end_s) | {
        "returned": len(back) > 0,
        "gap": len(back) > 0 and len(gaps) > 0,
    }


def _depths(depths: NDArray[np.uint8], nrem_min: float | None) -> dict[str, float | None]:
    """Return the minutes of light and deep sleep, if most NREM sleep has a depth."""
    light = np.isin(depths, (Depth.LIGHT, Depth.N1, Depth.N2)).sum() * series.EPOCH_MIN
    deep = np.isin(depths, (Depth.DEEP, Depth.N3)).sum() * series.EPOCH_MIN
    known = bool(nrem_min and light + deep >= LEAST_COVERAGE * nrem_min)
    return {"light_min": light if known else None, "deep_min": deep if known else None}


def _resting(night: Night, period: slice) -> dict[str, float | None]:
    """Return the figures by which nights are compared. Rates are known only at rest."""
    seconds = slice(period.start * series.EPOCH_SECONDS, period.stop * series.EPOCH_SECONDS)

    def median(codes: NDArray[np.uint16]) -> float | None:
        rates = series.rates_per_minute(codes[seconds])
        known_min = series.any_in(np.isfinite(rates), SLOT_S).sum() * SLOT_S / 60
        return _percentile(rates, 50) if known_min >= LEAST_RESTING_MIN else None

    watched_min = np.count_nonzero(night.movement[seconds]) / 60
    movements = sum(
        kind == "movement" and seconds.start <= time_s - night.start_s < seconds.stop
        for time_s, _, kind in night.events
    )
    enough = watched_min >= LEAST_RESTING_MIN
    return {
        "heart_per_minute": median(night.heart),
        "breathing_per_minute": median(night.breathing),
        "movements_per_hour": 60 * movements / watched_min if enough else None,
    }


def _longest_unturned(night: Night) -> dict[str, Any]:
    """Return the longest stretch of lying without a turn or an exit."""
    seconds = np.flatnonzero(np.isin(night.pose, LYING))
    reliefs_s = [s - night.start_s for s, _, kind in night.events if kind in ("turn", "bed_exit")]
    relieved = np.diff(np.searchsorted(reliefs_s, seconds, "right")) > 0
    ends = np.flatnonzero(relieved | (np.diff(seconds) > _HIDES_TURN_S)) + 1
    longest = max(np.split(seconds, ends), key=np.ptp)
    return span_between(night, float(longest[0]), float(longest[-1] + 1))


def _percentile(values: NDArray[Any], percent: float) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, percent)) if len(known) else None


def _rates(codes: NDArray[np.uint16], in_bed: series.Mask) -> dict[str, float | None]:
    rates = series.rates_per_minute(codes)
    known = series.any_in(np.isfinite(rates), SLOT_S)
    expected = np.repeat(in_bed, series.SLOTS_PER_EPOCH) | known
    measured = codes.any() and expected.any()
    return {
        "median_per_minute": _percentile(rates, 50),
        "p5_per_minute": _percentile(rates, 5),
        "p95_per_minute": _percentile(rates, 95),
        "coverage_percent": 100 * float(known.sum() / expected.sum()) if measured else None,
    }


def _postures(night: Night) -> dict[str, float]:
    minutes = {pose.label: float((night.pose == pose).sum()) / 60 for pose in (*LYING, Pose.MOVING)}
    unknown = (night.pose == Pose.UNKNOWN) & (night.occupancy >= Occupancy.IN_BED)
    return minutes | {"unknown": float(unknown.sum()) / 60}


def _apnea(
    night: Night, stages: NDArray[np.uint8], figures: SleepFigures, kinds: Counter[str]
) -> dict[str, Any]:
    """Count events per hour of watched breathing: in sleep, or in all where sleep is unknown."""
    seconds, scored = night.breathing >= RATE_PAUSED, "events_scored" in night.flags
    if scored:
        # A scorer has watched the breathing in every epoch.
        seconds |= np.repeat(stages >= Sleep.WAKE, series.EPOCH_SECONDS)
    epochs = []
    for start_s, duration_s, kind in night.events:
        if kind in BREATHING_EVENTS and start_s >= night.start_s:
            first = min(int(start_s - night.start_s), len(seconds) - 1)
            seconds[first : first + int(min(duration_s, len(seconds))) + _EVENT_HIDES_RATE_S] = True
            epochs.append(first // series.EPOCH_SECONDS)
    if not seconds.any() or ("pauses_unwatched" in night.flags and not scored):
        return dict.fromkeys(("apneas", "hypopneas", "index_per_hour", "basis", "basis_min"))
    watched = series.any_in(seconds, series.EPOCH_SECONDS)
    basis = "monitoring"
    if figures.total_sleep_min and (figures.coverage or 0) >= LEAST_COVERAGE:
        basis = "sleep"
        watched &= stages >= Sleep.NREM
        # The waking that ends an event often turns its epoch into wake.
        counted = watched | np.append(False, watched[:-1])
        epochs = [epoch for epoch in epochs if counted[epoch]]
    basis_min = float(watched.sum()) * series.EPOCH_MIN
    enough = basis_min > 0 if scored else basis_min >= LEAST_BREATHING_MIN
    return {
        "apneas": kinds["apnea"],
        "hypopneas": kinds["hypopnea"],
        "index_per_hour": 60 * len(epochs) / basis_min if enough else None,
        "basis": basis,
        "basis_min": basis_min,
    }


def _room(night: Night) -> dict[str, Any]:
    room = series.room(night)
    heard = night.sound_count.any()
    return {
        "median_temperature_c": _percentile(room["temperature"], 50),
        "median_humidity_percent": _percentile(room["humidity"], 50),
        "median_light_lx": _percentile(room["light"], 50),
        "median_sound_db": _percentile(series.decibels(series.sound_power(night)), 50),
        "sound_calibrated": "sound_uncalibrated" not in night.flags if heard else None,
    }


def _notes(night: Night, figures: SleepFigures, heart_percent: float | None) -> list[str]:
    notes = []
    marks_s = {"off": night.lights_off_s, "on": night.lights_on_s}
    marks = [
        f"lights {name} at {words.clock(span_between(night, 0.0, time_s - night.start_s), 'end')}"
        for name, time_s in marks_s.items()
        if time_s is not None
    ]
    if marks:
        notes.append(f"Time in bed and latency go by {' and '.join(marks)}.")
    if "sleep_only" in night.flags:
        notes.append("The scoring tells only sleep from wake, so NREM and REM are unknown.")
    if "events_scored" in night.flags:
        notes.append("Apneas and hypopneas are the scorer's.")
    if figures.time_in_bed_min and "presence_measured" not in night.flags and len(marks) < 2:
        notes.append(
            "Presence was not measured, so the bed is taken to be occupied throughout the "
            "recording. Time in bed, efficiency and latency are right only if it was."
        )
    if figures.total_sleep_min and SCORED not in night.methods:
        notes.append(
            "Sleep stages are estimated without EEG. Quiet waking is often taken for sleep, so "
            "sleep tends to look longer and less broken than it was."
        )
        if (heart_percent or 0) < 50:
            notes.append(
                "The heart rate is mostly unknown, so the stages rest largely on movement and "
                "breathing. That method has not been validated."
            )
    if "sound_uncalibrated" in night.flags:
        notes.append("The microphone is not calibrated, so noise cannot be judged.")
    return notes


def _plain(value: Any) -> Any:
    """Return the value in Python's own types, rounded, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, _DECIMALS) if math.isfinite(value) else None
    return value
