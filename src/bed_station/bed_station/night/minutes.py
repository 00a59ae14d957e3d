"""A night minute by minute, for export."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bed_common.results import Occupancy, Pose, Sleep
from bed_station.night import series
from bed_station.night.night import Night


def minute_rows(night: Night) -> Iterator[dict[str, Any]]:
    """Yield each minute of which anything is known: commonest states and mean rates, or None."""
    columns: dict[str, list[Any]] = {
        "presence": series.commonest(night.occupancy, 60, Occupancy),
        "posture": series.commonest(night.pose, 60, Pose),
        "sleep_stage": series.commonest(np.repeat(night.stages, series.EPOCH_SECONDS), 60, Sleep),
        "heart_rate": series.mean_rates(night.heart, 60),
        "breathing_rate": series.mean_rates(night.breathing, 60),
    }
    for minute, values in enumerate(zip(*columns.values(), strict=True)):
        if any(value is not None for value in values):
            yield {"time_s": night.start_s + 60 * minute, **dict(zip(columns, values, strict=True))}
