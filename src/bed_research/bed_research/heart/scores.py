"""One method's errors on a group of recordings: by window, by row and by beat."""

import math
from dataclasses import dataclass, field

import numpy as np

from bed_processing.dsp.arrays import Floats
from bed_research.heart.answers import Answers, beat_rates
from bed_research.heart.recordings import Take
from bed_research.scoring.windows import Pairs, RateSeries, mean_rates

# An answer further off than this is wrong.
WRONG_PER_MINUTE = 5.0
# A sensor feels a beat up to this long after the ECG's R wave, and never much before it.
BEAT_DELAY_S = (-0.05, 0.6)


def true_rates(truth: Floats | RateSeries, found: Answers) -> Floats:
    """Return the true mean rate over each row's own span."""
    times_s = found.rates.times_s
    if isinstance(truth, RateSeries):
        return np.interp(times_s, truth.times_s, truth.per_minute, np.nan, np.nan)
    return beat_rates(truth, times_s, found.spans_s)


def share_wrong(errors: Floats) -> float:
    errors = errors[np.isfinite(errors)]
    return float(np.mean(np.abs(errors) > WRONG_PER_MINUTE)) if len(errors) else math.nan


@dataclass
class Scores:
    windows: list[Pairs] = field(default_factory=list)
    # NaN for a row without an answer.
    row_errors: list[float] = field(default_factory=list)
    true_beats: int = 0
    interval_errors_s: list[float] = field(default_factory=list)
    rmssd_errors_s: list[float] = field(default_factory=list)
    sdnn_errors_s: list[float] = field(default_factory=list)

    @property
    def pairs(self) -> Pairs:
        return Pairs.join(self.windows)

    def add(self, take: Take, found: Answers) -> None:
        starts_s, rates = take.starts_s, found.rates
        self.windows.append(Pairs(starts_s, mean_rates(rates, starts_s), take.reference()))
        truth = true_rates(take.truth, found)
        valid = (rates.times_s >= take.valid_s[0]) & (rates.times_s <= take.valid_s[1])
        self.row_errors += (rates.per_minute - truth)[valid & np.isfinite(truth)].tolist()
        if not isinstance(take.truth, RateSeries) and len(take.truth) > 2:
            self._add_beats(take.truth, found)

    def _add_beats(self, truth_s: Floats, found: Answers) -> None:
        self.true_beats += len(truth_s) - 1
        true_intervals_s = np.diff(truth_s, prepend=np.nan)
        for beats in found.beats:
            times_s = beats.time_s + beats.offsets_s
            inside = (times_s > truth_s[1]) & (times_s < truth_s[-1] + BEAT_DELAY_S[1])
            latest = np.searchsorted(truth_s, times_s - BEAT_DELAY_S[0]) - 1
            errors_s = (beats.intervals_s - true_intervals_s[latest])[inside]
            self.interval_errors_s += errors_s[np.isfinite(errors_s)].tolist()
            minute_s = np.diff(truth_s[(truth_s > times_s[-1] - 60) & (truth_s <= times_s[-1])])
            if inside[-1] and len(minute_s) > 2 and not math.isnan(beats.rmssd_s):
                rmssd_s = math.sqrt(np.mean(np.diff(minute_s) ** 2))
                self.rmssd_errors_s.append(beats.rmssd_s - rmssd_s)
                self.sdnn_errors_s.append(beats.sdnn_s - float(minute_s.std(ddof=1)))
