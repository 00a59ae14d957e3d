"""The standard sleep figures of a night's main period in bed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Sleep
from bed_station.night.series import EPOCH_MIN, Mask

# Someone who is up this long has ended a period in bed; a visit to the bathroom has not.
LONGEST_ABSENCE_MIN = 120
# A silent sensor ends no period, or half a night would pass for a whole one; but after this long
# the next data belong to another.
LONGEST_SILENCE_MIN = 360
# A sleepless night outweighs an afternoon's nap, and a day's sleep outweighs an hour at night.
NIGHT_WEIGHT = 2.0
# The indices were made for a night's sleep, and would call every nap a bad night.
LEAST_STAGED_MIN = 180
# With more than a fifth of the period unknown, its sums say too little.
LEAST_COVERAGE = 0.8
# A longer gap could hide the start of sleep or of REM: a third of the 15 min that latency may be.
LONGEST_LATENCY_GAP_MIN = 5


@dataclass(frozen=True)
class SleepFigures:
    """Epoch ranges within the night, and figures that are None where unknown."""

    period: slice
    sleep_period: slice
    coverage: float | None = None
    time_in_bed_min: float | None = None
    unknown_min: float | None = None
    total_sleep_min: float | None = None
    nrem_min: float | None = None
    rem_min: float | None = None
    nap_min: float | None = None
    efficiency_percent: float | None = None
    latency_min: float | None = None
    rem_latency_min: float | None = None
    wake_after_onset_min: float | None = None
    nrem_percent: float | None = None

    @property
    def whole_night(self) -> bool:
        """Tell whether the period is long enough for an index, be its stages known or not."""
        return bool((self.period.stop - self.period.start) * EPOCH_MIN >= LEAST_STAGED_MIN)

    @property
    def too_little_data(self) -> str | None:
        """Say why the night cannot be scored, if so."""
        if self.coverage is None:
            return "Nobody was seen in the bed."
        if self.total_sleep_min is None:
            return "No sleep stage is known."
        if self.coverage < LEAST_COVERAGE:
            return (
                f"The sleep stage is known for {int(100 * self.coverage)}% of the period in bed; "
                f"a score needs {LEAST_COVERAGE:.0%}."
            )
        staged_min = self.coverage * (self.period.stop - self.period.start) * EPOCH_MIN
        if round(staged_min, 1) < LEAST_STAGED_MIN:
            return (
                f"The sleep stage is known for {round(staged_min, 1):g} min; "
                f"a score needs {LEAST_STAGED_MIN // 60} h."
            )
        return None


def sleep_figures(
    stages: NDArray[np.uint8],
    in_bed: Mask,
    night_hours: slice = slice(0, 0),
    lights: slice = slice(None),
) -> SleepFigures:
    """Describe the main period in bed. Sleep in the others counts as naps.

    It is the one with most sleep, where time in bed within the epochs `night_hours` counts too.
    The epochs of `lights`, off and on, are its ends where they are known.
    """
    dark = np.zeros_like(in_bed)
    dark[lights] = True
    in_bed = in_bed & dark
    if not in_bed.any():
        return SleepFigures(slice(0, 0), slice(0, 0))
    asleep, unknown = stages >= Sleep.NREM, stages == Sleep.UNKNOWN
    weights = asleep.astype(np.float64)
    weights[night_hours] += NIGHT_WEIGHT * in_bed[night_hours]
    periods = _periods(stages, in_bed, night_hours)
    period = max(periods, key=lambda one: (weights[one].sum(), in_bed[one].sum()))
    marked = lights.start is not None
    period = slice(lights.start if marked else period.start, lights.stop or period.stop)
    coverage = 1 - float(unknown[period].mean())
    figures = {
        "time_in_bed_min": _minutes(in_bed[period]),
        "unknown_min": _minutes(unknown[period]),
    }
    sleep_period = slice(period.start, period.start)
    staged_min = _minutes(stages[period] >= Sleep.WAKE)
    if staged_min:
        figures |= {
            "total_sleep_min": _minutes(asleep[period]),
            "nrem_min": _minutes(stages[period] == Sleep.NREM),
            "rem_min": _minutes(stages[period] == Sleep.REM),
            "nap_min": _minutes(asleep) - _minutes(asleep[period]),
        }
    if asleep[period].any():
        epochs = period.start + np.flatnonzero(asleep[period])
        sleep_period = slice(int(epochs[0]), int(epochs[-1]) + 1)
    if staged_min and coverage >= LEAST_COVERAGE:
        figures["efficiency_percent"] = 100 * figures["total_sleep_min"] / staged_min
        if figures["total_sleep_min"]:
            figures["nrem_percent"] = 100 * figures["nrem_min"] / figures["total_sleep_min"]
            figures["wake_after_onset_min"] = _minutes(~(asleep | unknown)[sleep_period])
            figures |= _latencies(stages, period, sleep_period.start, marked)
    return SleepFigures(period, sleep_period, coverage, **figures)


def _periods(stages: NDArray[np.uint8], in_bed: Mask, night_hours: slice) -> list[slice]:
    epochs = np.flatnonzero(in_bed)
    away_min = np.diff(np.cumsum(stages == Sleep.OUT_OF_BED)[epochs]) * EPOCH_MIN
    apart_min = np.diff(epochs) * EPOCH_MIN
    apart = (away_min >= LONGEST_ABSENCE_MIN) | (apart_min > LONGEST_SILENCE_MIN)
    # Someone who is up for hours in the night has had one bad night, and not two short ones.
    ends = np.flatnonzero(
        apart & ~((epochs[:-1] >= night_hours.start) & (epochs[1:] < night_hours.stop))
    )
    return [slice(int(part[0]), int(part[-1]) + 1) for part in np.split(epochs, ends + 1)]


def _latencies(
    stages: NDArray[np.uint8], period: slice, onset: int, marked: bool
) -> dict[str, float]:
    def seen(start: int, stop: int) -> bool:
        return _minutes(stages[start:stop] == Sleep.UNKNOWN) <= LONGEST_LATENCY_GAP_MIN

    # Data that begin with someone asleep do not show when sleep began.
    began_asleep = onset == period.start and (onset == 0 or stages[onset - 1] == Sleep.UNKNOWN)
    if (began_asleep and not marked) or not seen(period.start, onset):
        return {}
    found = {"latency_min": (onset - period.start) * EPOCH_MIN}
    rem = np.flatnonzero(stages[onset : period.stop] == Sleep.REM)
    if len(rem) and seen(onset, onset + rem[0]):
        found["rem_latency_min"] = float(rem[0]) * EPOCH_MIN
    return found


def _minutes(epochs: Mask) -> float:
    return float(epochs.sum()) * EPOCH_MIN
