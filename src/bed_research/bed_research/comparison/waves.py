"""How closely the bed's breathing wave follows a reference channel, as Chang measured it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bed_recording.psg.alignment import Alignment
from bed_recording.psg.breaths import BAND_HZ
from bed_recording.psg.traces import RATE_HZ, Floats, band
from bed_research.scoring.windows import WINDOW_S

# Over fewer breaths, any two waves correlate.
MIN_KNOWN_S = 20.0


@dataclass(frozen=True)
class WaveMatch:
    """A row of samples for each window, and their Pearson correlation; NaN where unknown."""

    bed: Floats
    reference: Floats
    correlations: Floats

    @classmethod
    def of(cls, bed: Floats, reference: Floats, alignment: Alignment, starts_s: Floats) -> Self:
        """Filter both traces alike, and shift neither by more than the alignment."""
        times_s = starts_s[:, None] + np.arange(round(WINDOW_S * RATE_HZ)) / RATE_HZ
        ours, theirs = _at(bed, times_s), _at(reference, alignment.to_reference_s(times_s))
        return cls(ours, theirs, _correlations(ours, theirs))

    def figures(self) -> dict[str, float]:
        """Sum up the correlations' sizes, since a sensor's sign is a matter of its wiring."""
        windows = int((np.isfinite(self.reference).sum(axis=1) >= MIN_KNOWN_S * RATE_HZ).sum())
        known = self.correlations[np.isfinite(self.correlations)]
        low, median, high = np.percentile(np.abs(known) if len(known) else math.nan, (25, 50, 75))
        return {
            "windows": windows,
            "coverage": len(known) / windows if windows else math.nan,
            "median_r": float(median),
            "lower_quartile_r": float(low),
            "upper_quartile_r": float(high),
            "same_sign": float((known > 0).mean()) if len(known) else math.nan,
        }


def _at(trace: Floats, times_s: Floats) -> Floats:
    if not len(trace):
        return np.full(times_s.shape, np.nan)
    return np.interp(
        times_s * RATE_HZ, np.arange(len(trace)), band(trace, *BAND_HZ), np.nan, np.nan
    )


def _correlations(ours: Floats, theirs: Floats) -> Floats:
    found = np.full(len(ours), np.nan)
    for window, (first, second) in enumerate(zip(ours, theirs, strict=True)):
        known = np.isfinite(first + second)
        if known.sum() >= MIN_KNOWN_S * RATE_HZ and first[known].std() * second[known].std() > 0:
            found[window] = np.corrcoef(first[known], second[known])[0, 1]
    return found
