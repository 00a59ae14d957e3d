"""Weeks of made-up nights for a station's store, built directly and so within seconds."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bed_common.results import EPOCH_S, Depth, Event, Hypnogram, Occupancy, Pose, Sleep, SleepDepth
from bed_research.trends.months import person
from bed_station.night import series
from bed_station.night.night import MOVEMENT_SCALE, RATE_SCALE, RATE_UNKNOWN, Night
from bed_station.store.database import Database
from bed_station.store.nights import NightStore

# The morning's rise, in seconds from the noon before.
_RISING_S = 18.75 * 3600
_CYCLE_EPOCHS, _REM_EPOCHS = 190, 40
_ABSENCE_S, _MOVEMENT_S, _APNEA_S = 300, 8, 20
_TURN_EVERY_S = 4500


def store_history(
    data_dir: Path,
    bed: str,
    timezone: str,
    last_night: date,
    nights: int = 28,
    seed: int = 0,
    rise: Mapping[str, float] | None = None,
    rise_nights: int = 3,
) -> None:
    """Store one simulated person's nights up to `last_night`, with `rise` added to the last few.

    `rise` is by the measures' keys. The nights of the rise are never missing; others may be.
    """
    figures = person(seed, nights, away_share=0.0)
    random, store = np.random.default_rng(seed), NightStore(Database(data_dir))
    for index in range(nights):
        own = {name: float(values[index]) for name, values in figures.items()}
        if index >= nights - rise_nights:
            for name, values in figures.items():
                value = own[name] if math.isfinite(own[name]) else float(np.nanmedian(values))
                own[name] = value + (rise or {}).get(name, 0.0)
        if math.isfinite(own["sleep"]):
            day = last_night - timedelta(days=nights - 1 - index)
            store.save(bed, [made_up_night(day, timezone, own, random)])


def made_up_night(
    day: date, timezone: str, figures: Mapping[str, float], random: np.random.Generator
) -> Night:
    """Return a night whose summary has about these figures."""
    night = Night.of(day, timezone)
    night.flags |= {"simulated", "presence_measured"}
    absences = round(figures["exits"]) - 1
    end_s = int(EPOCH_S * round((_RISING_S + random.normal(0, 900)) / EPOCH_S))
    length_s = int(EPOCH_S * round(figures["time_in_bed"] * 120)) + absences * _ABSENCE_S
    start_s = end_s - length_s

    def event(kind: str, second: int, duration_s: float) -> None:
        night.add(Event(time_s=night.start_s + second, kind=kind, duration_s=duration_s))

    night.occupancy[:], night.pose[:] = Occupancy.EMPTY, Pose.EMPTY
    night.occupancy[start_s:end_s] = Occupancy.IN_BED
    for count, second in enumerate(range(start_s, end_s, _TURN_EVERY_S)):
        night.pose[second:end_s] = (Pose.SUPINE, Pose.LEFT, Pose.SUPINE, Pose.RIGHT)[count % 4]
        if count:
            event("turn", second, _MOVEMENT_S)
    for share in (np.arange(absences) + random.uniform(0.4, 0.9, absences)) / max(absences, 1):
        second = start_s + int(EPOCH_S * round(0.9 * share * length_s / EPOCH_S))
        night.occupancy[second:][:_ABSENCE_S] = Occupancy.EMPTY
        event("bed_exit", second, _ABSENCE_S)
    event("bed_exit", end_s, len(night.occupancy) - end_s - 1)
    in_bed = night.occupancy == Occupancy.IN_BED
    night.pose[~in_bed], night.movement[in_bed] = Pose.EMPTY, 1

    seconds = np.arange(len(in_bed))
    for track, name, swing in (
        (night.heart, "heart_rate", 3),
        (night.breathing, "breathing_rate", 1),
    ):
        knots = seconds[::600]
        offsets = np.interp(seconds, knots, random.normal(0, swing / 2, len(knots)))
        rates = np.round((figures[name] + offsets) * RATE_SCALE)
        track[::5] = np.where(in_bed, rates, RATE_UNKNOWN)[::5]

    stages = _stages(series.any_in(in_bed, series.EPOCH_SECONDS), figures["sleep"])
    qualities = np.ones(len(stages), np.float32)
    night.add(Hypnogram(time_s=night.start_s, stages=stages, qualities=qualities))
    # Deep sleep comes early in a cycle, and less of it in each.
    cycle, phase = np.divmod(np.cumsum(stages >= Sleep.NREM), _CYCLE_EPOCHS)
    deep = (phase > 30) & (phase < 110 - 20 * cycle)
    depths = np.where(deep, Depth.DEEP, Depth.LIGHT).astype(np.uint8)
    night.add(SleepDepth(time_s=night.start_s, depths=depths, qualities=qualities))
    count = round(figures["restlessness"] * figures["time_in_bed"])
    for second in random.choice(seconds[in_bed], count, replace=False).tolist():
        night.movement[second:][:_MOVEMENT_S] = 1 + int(MOVEMENT_SCALE * random.uniform(0.1, 0.8))
        event("movement", second, _MOVEMENT_S)
    asleep = np.flatnonzero(stages >= Sleep.NREM)
    count = min(round(figures["apneas"] * figures["sleep"]), len(asleep))
    for epoch in random.choice(asleep, count, replace=False).tolist():
        event(("apnea", "hypopnea")[epoch % 2], epoch * series.EPOCH_SECONDS, _APNEA_S)
    return night


def _stages(in_bed: series.Mask, sleep_h: float) -> NDArray[np.uint8]:
    """Return cycles of NREM and REM, with the time awake at both ends and in the small hours."""
    epochs = np.flatnonzero(in_bed)
    awake = max(0, len(epochs) - round(120 * sleep_h))
    first, middle = awake // 5, awake // 2
    asleep = epochs[first : len(epochs) - (awake - first - middle)]
    waking = (len(asleep) - middle) * 3 // 5
    asleep = np.delete(asleep, slice(waking, waking + middle))
    stages = np.where(in_bed, Sleep.WAKE, Sleep.OUT_OF_BED).astype(np.uint8)
    rem = np.arange(len(asleep)) % _CYCLE_EPOCHS >= _CYCLE_EPOCHS - _REM_EPOCHS
    stages[asleep] = np.where(rem, Sleep.REM, Sleep.NREM)
    return stages
