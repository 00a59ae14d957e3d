"""What the ward's picture shows of each bed, and where."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_alerts.kinds import KINDS
from bed_common import results
from bed_common.mats import Mat
from bed_common.pauses import is_private
from bed_common.topics import Sample
from bed_station.views.settings import PlaceSettings

BED_LENGTH_M, BED_WIDTH_M = 2.0, 1.0
# The caption stands beyond the foot end.
CAPTION_Y_M = -1.85
ROW_PITCH_M, COLUMN_PITCH_M = 4.0, 2.5
# Real seconds after which a value is no longer shown: two of its periods, and then some.
STALE_S = 12.0
STALE_SLOW_S = 70.0
# More would cover the next row of beds.
MOST_ALERT_LINES = 2


def stale_after_s(kind: type[Sample]) -> float:
    return STALE_SLOW_S if kind in (results.SleepStage, results.ConfidenceMap) else STALE_S


def laid_out(places: Sequence[PlaceSettings]) -> list[PlaceSettings]:
    """Return the places, with the beds that share the origin in rows, clear of the others."""
    unplaced = [number for number, place in enumerate(places) if not (place.x_m or place.y_m)]
    result = list(places)
    if len(unplaced) < 2:
        return result
    columns = min(len(unplaced), math.ceil(math.sqrt(2.5 * len(unplaced))))
    top_m = (math.ceil(len(unplaced) / columns) - 1) / 2 * ROW_PITCH_M
    if len(unplaced) < len(places):
        top_m = min(place.y_m for place in places if place.x_m or place.y_m) - ROW_PITCH_M
    for turn, number in enumerate(unplaced):
        x_m = (turn % columns - (columns - 1) / 2) * COLUMN_PITCH_M
        result[number] = replace(places[number], x_m=x_m, y_m=top_m - turn // columns * ROW_PITCH_M)
    return result


def in_ward_m(place: PlaceSettings, x_m: float, y_m: float) -> tuple[float, float]:
    """Return x and y in the ward's frame of a point in the bed's."""
    cos, sin = math.cos(math.radians(place.yaw_deg)), math.sin(math.radians(place.yaw_deg))
    return place.x_m + x_m * cos - y_m * sin, place.y_m + x_m * sin + y_m * cos


def cell_size_m(mat: Mat) -> tuple[float, float]:
    """Return a cell's width and length; a mat of unknown size fills the bed."""
    width_m, length_m = np.nan_to_num([mat.width_m, mat.length_m]).tolist()
    return (width_m or BED_WIDTH_M) / mat.columns, (length_m or BED_LENGTH_M) / mat.rows


def cell_centres_m(mat: Mat) -> NDArray[np.float64]:
    """Return x and y of each cell from the bed's middle, with the head towards +y."""
    width_m, length_m = cell_size_m(mat)
    rows, columns = np.indices((mat.rows, mat.columns)).reshape(2, -1)
    x_m = (columns - (mat.columns - 1) / 2) * width_m
    return np.column_stack([x_m, ((mat.rows - 1) / 2 - rows) * length_m])


class Latest:
    """The newest sample of each type, for as long as it is fresh, and the alerts that last."""

    def __init__(self) -> None:
        self._samples: dict[type[Sample], tuple[Sample, float]] = {}
        self._alerts: dict[str, results.Alert] = {}

    def put(self, sample: Sample, now_s: float) -> None:
        if not isinstance(sample, results.Alert):
            self._samples[type(sample)] = sample, now_s
        elif math.isnan(sample.cleared_s):
            self._alerts[sample.alert_id] = sample
        else:
            self._alerts.pop(sample.alert_id, None)

    @property
    def alerts(self) -> list[results.Alert]:
        """Return those whose cause lasts, the most urgent first."""
        return sorted(self._alerts.values(), key=lambda alert: -alert.priority)

    @property
    def private(self) -> bool:
        """Tell whether a pause for privacy runs. Only the station ends it."""
        monitoring = self.get(results.Monitoring, -math.inf)
        return bool(monitoring and is_private(monitoring))

    def get(self, kind: type[Sample], now_s: float) -> Any:
        sample, heard_s = self._samples.get(kind, (None, -math.inf))
        return sample if now_s - heard_s <= stale_after_s(kind) else None


def caption(label: str, latest: Latest, now_s: float) -> str:
    """Return the lines that stand beside a bed."""
    kinds = (results.Posture, results.HeartRate, results.BreathingRate, results.SleepStage)
    posture, heart, breathing, sleep = found = [latest.get(kind, now_s) for kind in kinds]
    monitoring = latest.get(results.Monitoring, -math.inf)
    label = "\n".join([label, *map(_alert_line, latest.alerts[:MOST_ALERT_LINES])])
    if monitoring and monitoring.paused:
        return f"{label}\nPAUSED"
    if not (posture or heart or breathing):
        return f"{label}\nNO DATA"
    lines = [
        label,
        "SIMULATED" if any(result and result.simulated for result in found) else "",
        f"posture {posture.posture.label}" if posture else "",
        f"heart {_per_minute(heart)}",
        f"breathing {_per_minute(breathing)}",
        f"stage {sleep.stage.label if sleep else 'unknown'}",
    ]
    return "\n".join(filter(None, lines))


def _alert_line(alert: results.Alert) -> str:
    # The title, since the text may hold a rate.
    title = KINDS[alert.kind].title if alert.kind in KINDS else alert.kind
    return f"ALERT {title}" if math.isnan(alert.acknowledged_s) else f"{title} (acknowledged)"


def _per_minute(rate: results.Rate | None) -> str:
    return (
        "unknown" if rate is None or math.isnan(rate.per_minute) else f"{rate.per_minute:.0f}/min"
    )
