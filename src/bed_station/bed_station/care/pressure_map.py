"""The map of accumulated pressure, as the page draws it."""

from typing import Any

import numpy as np

from bed_station.archive.spans import spans_of
from bed_station.care.people import Person
from bed_station.night import words
from bed_station.ward import Ward

# Four means in a row have not come.
STALE_S = 150.0
# Less than this is a restart, which changes no sum that anyone acts on.
LEAST_UNSEEN_S = 300.0
_PA_PER_MMHG = 133.322


def pressure_map(ward: Ward, person: Person) -> dict[str, Any]:
    """Return each cell's sum as a share of what the highest load gives in a turning interval."""
    bed = ward.bed(person.bed or "")
    if bed.paused:
        return {"withheld": "paused", "map": None}
    found = ward.keeper.pressure(bed.id)
    fresh = found is not None and abs(ward.now_s() - found.time_s) <= STALE_S
    if found is None or not fresh or not spans_of(person.whose, found.time_s):
        return {"withheld": None, "map": None}
    interval_s = max(bed.alert_settings.turn_overdue.after_s, found.last.span_s)
    full = float(found.mean_loads().max()) * interval_s
    shares = np.minimum(found.sums / (full or 1.0), 1.0).round(3)
    known = np.isfinite(found.last.values)
    calibrated = found.last.unit == "Pa"
    peak = round(float(found.sums.max()) / 3600 / _PA_PER_MMHG, 1) if calibrated else None
    longest_s, unseen_s = float(found.loaded_s.max()), float(found.unseen_s.max())
    caption = [
        f"The brightest colour is the highest load held for {words.duration(interval_s / 60)}.",
        f"Longest without relief: {words.duration(round(longest_s / 60))}." if longest_s else "",
        f"Highest sum: {peak} mmHg·h." if calibrated else "Relative: the mat is not calibrated.",
    ]
    if unseen_s >= LEAST_UNSEEN_S:
        caption.append(f"{words.duration(round(unseen_s / 60))} without data count as loaded.")
    sizes = {name: getattr(found.last, name) for name in ("length_m", "width_m")}
    return {
        "withheld": None,
        "map": {
            "time_s": found.time_s,
            "rows": shares.shape[0],
            "columns": shares.shape[1],
            **{name: round(size, 3) if np.isfinite(size) else None for name, size in sizes.items()},
            "values": [
                share if seen else None
                for share, seen in zip(shares.ravel().tolist(), known.ravel(), strict=True)
            ],
            "full_scale": 1,
            "since_s": found.time_s - longest_s,
            "relative": not calibrated,
            "unit": "mmHg·h" if calibrated else "",
            "peak": peak,
            "caption": " ".join(filter(None, caption)),
        },
    }
