"""A night's slots as plain series, with NaN for what is unknown."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.nights import zone_of
from bed_common.results import EPOCH_S, Labelled, Occupancy, Sleep
from bed_station.night.night import MOVEMENT_SCALE, RATE_PAUSED, RATE_SCALE, SLOT_S, Night

Series = NDArray[np.float64]
Mask = NDArray[np.bool_]

EPOCH_SECONDS = round(EPOCH_S)
SLOTS_PER_EPOCH = EPOCH_SECONDS // SLOT_S
EPOCH_MIN = EPOCH_S / 60
_HOUR = 3600 // EPOCH_SECONDS
_EVENING_HOUR, _MORNING_HOUR = 21, 7


def rates_per_minute(codes: NDArray[np.uint16]) -> Series:
    return np.where(codes > RATE_PAUSED, codes / RATE_SCALE, np.nan)


def movement_levels(night: Night) -> Series:
    return np.where(night.movement > 0, (night.movement - 1.0) / MOVEMENT_SCALE, np.nan)


def room(night: Night) -> dict[str, Series]:
    """Return the temperature, humidity and light of each slot."""
    middle = (night.room_low.astype(np.float64) + night.room_high) / 2
    return {"temperature": middle[:, 0], "humidity": 100 * middle[:, 1], "light": middle[:, 2]}


def sound_power(night: Night) -> Series:
    """Return each slot's mean power, which can be averaged where decibels cannot."""
    return _ratio(night.sound_energy, night.sound_count)


def decibels(power: Series) -> Series:
    return 10 * np.log10(power)


def grouped(values: Series, size: int) -> Series:
    """Return rows of `size` consecutive values, the last one filled with NaN."""
    return np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)


def means(values: Series, size: int, least: int = 1) -> Series:
    """Return the mean of each `size` values, of which at least `least` must be known."""
    rows = grouped(values, size)
    counts = np.isfinite(rows).sum(axis=1)
    return _ratio(np.nansum(rows, axis=1), np.where(counts >= least, counts, 0))


def mean_rates(codes: NDArray[np.uint16], size: int) -> list[float | None]:
    """Return the mean rate in each `size` seconds, for JSON."""
    found = means(rates_per_minute(codes), size)
    return [round(mean, 1) if mean > 0 else None for mean in found.tolist()]


def commonest(codes: NDArray[Any], size: int, kind: type[Labelled]) -> list[str | None]:
    """Return the label of the commonest code in each `size`; None where that is unknown."""
    rows = grouped(codes.astype(np.float64), size)
    labels = [member.label if member else None for member in kind]
    return [labels[at] for at in np.argmax([(rows == x).sum(axis=1) for x in kind], axis=0)]


def any_in(mask: Mask, size: int) -> Mask:
    return np.asarray(mask.reshape(-1, size).any(axis=1))


def runs(values: NDArray[Any]) -> list[tuple[int, int, int]]:
    """Return (start, stop, value) of each run of equal whole numbers."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [(start, stop, int(values[start])) for start, stop in pairwise(edges) if stop > start]


def stages_and_in_bed(night: Night) -> tuple[NDArray[np.uint8], Mask]:
    """Return each epoch's stage, and whether someone was in bed, be the stage known or not."""
    seconds = night.occupancy.reshape(-1, EPOCH_SECONDS)
    empty = (seconds == Occupancy.EMPTY).sum(axis=1)
    occupied = (seconds >= Occupancy.IN_BED).sum(axis=1)
    stages = night.stages
    unknown = stages == Sleep.UNKNOWN
    stages[unknown & (2 * empty > EPOCH_SECONDS)] = Sleep.OUT_OF_BED
    return stages, (stages >= Sleep.WAKE) | (unknown & (2 * occupied >= EPOCH_SECONDS))


def unwatched(stages: NDArray[np.uint8], in_bed: Mask) -> Mask:
    """Tell for each epoch whether the bed's sensors said nothing, so that events went unseen."""
    return (stages == Sleep.UNKNOWN) & ~in_bed


def recorded_epochs(night: Night) -> Mask:
    """Tell for each epoch whether anything at all is known of it."""
    seconds = (night.occupancy | night.pose | night.movement | night.heart | night.breathing) > 0
    slots = np.isfinite(night.room_low).any(axis=1) | (night.sound_count > 0)
    staged: Mask = night.stages != Sleep.UNKNOWN
    return staged | any_in(seconds, EPOCH_SECONDS) | any_in(slots, SLOTS_PER_EPOCH)


def local_time(night: Night, offset_s: float) -> datetime | None:
    """Return the facility's time `offset_s` into the night, where the date is known."""
    if night.to_epoch_s is None:
        return None
    unix_s = round(night.start_s + offset_s + night.to_epoch_s)
    return datetime.fromtimestamp(unix_s, UTC).astimezone(zone_of(night.timezone))


def night_hours(night: Night) -> slice:
    """Return the epochs of the hours when people sleep; none where the clock is unknown."""
    if night.to_epoch_s is None:
        return slice(0, 0)
    # Counted from either noon, so that a clock change between them moves neither.
    epochs = round((night.end_s - night.start_s) / EPOCH_S)
    return slice((_EVENING_HOUR - 12) * _HOUR, epochs - (12 - _MORNING_HOUR) * _HOUR)


def lights(night: Night) -> slice:
    """Return the epochs from lights off to lights on, open at an end that is not known."""
    marks_s = night.lights_off_s, night.lights_on_s
    return slice(*(None if s is None else round((s - night.start_s) / EPOCH_S) for s in marks_s))


def _ratio(sums: NDArray[Any], counts: NDArray[Any]) -> Series:
    return np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
