"""The Sleep Quality Index and the Environment Quality Index of Laurino et al. 2020.

Departures from the paper:
- A criterion that the data cannot settle is unknown, and is never counted as passed or failed.
- The paper gives no averaging time. The room is judged by its worst 5 min mean (for continuous
  noise, the equivalent level), and single noises by the loudest sample.
- The room counts from falling asleep to the last waking, while someone is in the bed, so that a
  reading lamp fails no night.
"""

import math
from typing import Any

import numpy as np

from bed_station.night import series
from bed_station.night.night import SLOT_S, Night
from bed_station.night.sleep_figures import LEAST_COVERAGE, SleepFigures

ROOM_AVERAGE_S = 300
CONTINUOUS_NOISE_DB = 35.0
SINGLE_NOISE_DB = 45.0
# The room's allowed ranges, and their units.
ROOM_RANGES = {
    "temperature": (17.0, 28.0, "°C"),
    "humidity": (40.0, 60.0, "%"),
    "light": (-math.inf, 10.0, "lux"),
}
_ENOUGH_SLEEP_MIN = 420.0
# Each criterion's figure, the bounds that it must lie strictly between, and these in words.
_SLEEP_CRITERIA = {
    "efficiency": ("efficiency_percent", 85.0, math.inf, "above 85%"),
    "latency": ("latency_min", -math.inf, 15.0, "under 15 min"),
    "rem_latency": ("rem_latency_min", 60.0, 120.0, "between 60 and 120 min"),
    "total_sleep": ("total_sleep_min", _ENOUGH_SLEEP_MIN, math.inf, "over 7 h"),
    "nrem_share": ("nrem_percent", 70.0, 95.0, "between 70 and 95%"),
    "wake_after_onset": ("wake_after_onset_min", -math.inf, 45.0, "under 45 min"),
}

Criterion = dict[str, Any]


def sleep_quality(figures: SleepFigures) -> dict[str, Any]:
    """Return the SQI, from 0 to 6, with its criteria. It is None unless all six are known."""
    criteria = []
    for name, (figure, low, high, target) in _SLEEP_CRITERIA.items():
        value = getattr(figures, figure)
        passed = None if value is None else low < value < high
        if figures.too_little_data:
            passed = None
        elif not figures.total_sleep_min or (name == "rem_latency" and figures.rem_min == 0):
            # What never happened did not happen in time.
            passed = False
        elif name == "total_sleep" and value + figures.unknown_min > low >= value:
            passed = None
        criteria.append({"name": name, "target": target, "value": value, "passed": passed})
    index = _index(criteria)
    return {"score": None if index["unknown"] else len(criteria) - len(index["failed"]), **index}


def environment_quality(night: Night, figures: SleepFigures, in_bed: series.Mask) -> dict[str, Any]:
    """Return the EQI with its criteria: 1 if all four pass, 0 if one fails, or else None."""
    span = figures.sleep_period if figures.total_sleep_min else figures.period
    counts = np.repeat(in_bed[span], series.SLOTS_PER_EPOCH)
    slots = slice(span.start * series.SLOTS_PER_EPOCH, span.stop * series.SLOTS_PER_EPOCH)

    def during_sleep(values: series.Series) -> series.Series:
        return np.where(counts, values[slots], np.nan)

    def covered(values: series.Series) -> bool:
        return bool(np.isfinite(values).sum() >= LEAST_COVERAGE * counts.sum())

    power = during_sleep(series.sound_power(night))
    peaks_db = during_sleep(night.sound_peak_db.astype(np.float64))
    criteria = [_sound(power, peaks_db, covered(power), "sound_uncalibrated" not in night.flags)]
    for name, values in series.room(night).items():
        criteria.append(_room(name, during_sleep(values), covered(during_sleep(values))))
    if not figures.whole_night:
        criteria = [criterion | {"passed": None} for criterion in criteria]
    index = _index(criteria)
    return {"score": 0 if index["failed"] else None if index["unknown"] else 1, **index}


def _sound(
    power: series.Series, peaks_db: series.Series, covered: bool, calibrated: bool
) -> Criterion:
    target = f"under {CONTINUOUS_NOISE_DB:g} dB, no single noise over {SINGLE_NOISE_DB:g} dB"
    levels_db = series.decibels(_averages(power))
    if not calibrated or not len(levels_db):
        return _ranged("sound", target, levels_db[:0], False, False, covered) | {"peak": None}
    peak_db = float(np.nanmax(peaks_db))
    loud = levels_db.max() >= CONTINUOUS_NOISE_DB or peak_db > SINGLE_NOISE_DB
    return _ranged("sound", target, levels_db, False, bool(loud), covered) | {"peak": peak_db}


def _room(name: str, values: series.Series, covered: bool) -> Criterion:
    low, high, unit = ROOM_RANGES[name]
    # Rounded, so that a humidity of 0.6 in single precision is not above 60%.
    averages = _averages(values).round(3)
    if low == -math.inf:
        target, above = f"under {high:g} {unit}", averages >= high
    else:
        target, above = f"{low:g} to {high:g} {unit}".replace(" %", "%"), averages > high
    return _ranged(name, target, averages, bool((averages < low).any()), bool(above.any()), covered)


def _averages(values: series.Series) -> series.Series:
    size = ROOM_AVERAGE_S // SLOT_S
    averages = series.means(values, size, least=size // 2)
    return averages[np.isfinite(averages)]


def _ranged(
    name: str, target: str, averages: series.Series, below: bool, above: bool, covered: bool
) -> Criterion:
    """A breach that was seen fails, however little was measured; a pass needs coverage."""
    measured = len(averages) > 0
    return {
        "name": name,
        "target": target,
        "lowest": float(averages.min()) if measured else None,
        "highest": float(averages.max()) if measured else None,
        "too_low": below,
        "too_high": above,
        "passed": False if below or above else True if measured and covered else None,
    }


def _index(criteria: list[Criterion]) -> dict[str, Any]:
    return {
        "failed": [criterion["name"] for criterion in criteria if criterion["passed"] is False],
        "unknown": [criterion["name"] for criterion in criteria if criterion["passed"] is None],
        "criteria": criteria,
    }
