"""Made-up results with known figures, for the tests of nights and reports."""

from datetime import date

import numpy as np

from bed_common.nights import night_span_s
from bed_common.results import (
    BreathingRate,
    Event,
    HeartRate,
    Hypnogram,
    Movement,
    Occupancy,
    Pose,
    Posture,
    Presence,
    Sleep,
)
from bed_common.samples import Environment, Sound
from bed_station.night.night import Night

ROME = "Europe/Rome"
EVENING = date(2026, 3, 10)
BEDTIME_S = night_span_s(EVENING, ROME)[0] + 10 * 3600
W, N, R, OUT, GAP = Sleep.WAKE, Sleep.NREM, Sleep.REM, Sleep.OUT_OF_BED, Sleep.UNKNOWN
# Stages with their minutes: 450 asleep, 90 of them REM, and 15 awake or up in between.
GOOD = ((W, 10), (N, 80), (R, 30), (W, 10), (OUT, 5), (N, 280), (R, 60), (W, 5))


def hypnogram(*runs, start_s=BEDTIME_S, method="auto"):
    stages = np.concatenate([np.full(round(2 * m), stage, np.uint8) for stage, m in runs])
    qualities = np.ones(len(stages), np.float32)
    return Hypnogram(time_s=start_s, stages=stages, qualities=qualities, method=method)


def room(minutes=480, start_s=BEDTIME_S, celsius=21.0, humidity=0.5, lux=1.0):
    times_s = start_s + np.arange(0, 60 * minutes, 5.0)
    return Environment(
        times_s, np.tile(np.float32([celsius, humidity, lux]), (len(times_s), 1)), 0.2
    )


def sound(minutes=480, start_s=BEDTIME_S, level_db=28.0, calibrated=True):
    times_s = start_s + np.arange(0, 60 * minutes, 1.0)
    return Sound(times_s, np.full(len(times_s), level_db, np.float32), 1.0, calibrated=calibrated)


def every_result(minutes, start_s=BEDTIME_S):
    """A person on their back for the first half, and on the left for the second."""
    results = []
    for second in range(60 * minutes):
        time_s = start_s + second
        pose = Pose.SUPINE if second < 30 * minutes else Pose.LEFT
        results += [
            Presence(time_s=time_s, state=Occupancy.IN_BED, quality=1),
            Posture(time_s=time_s, posture=pose, quality=1),
            Movement(time_s=time_s, level=0.8 if second % 900 == 0 else 0.0),
        ]
        if second % 5 == 0:
            results += [
                HeartRate(time_s=time_s, span_s=5, per_minute=60 + second // 60 % 3, quality=1),
                BreathingRate(time_s=time_s, span_s=30, per_minute=14.5, quality=1),
            ]
    return [*results, Event(time_s=start_s + 30 * minutes, kind="turn", duration_s=4)]


def night_with(*samples, evening=EVENING):
    night = Night.of(evening, ROME)
    for sample in samples:
        night.add(sample)
    return night
