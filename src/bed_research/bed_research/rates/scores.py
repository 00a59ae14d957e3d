"""A method's answers, and their errors by window, by row and by beat."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from bed_common.results import Beats, HeartRate, Rate
from bed_common.topics import Sample
from bed_research.rates.recordings import Case, Take
from bed_research.scoring.windows import Floats, Pairs, RateSeries

# A heart rate further off than this is wrong.
WRONG_PER_MINUTE = 5.0
# A sensor feels a beat up to this long after the ECG's R wave, and never much before it.
BEAT_DELAY_S = (-0.05, 0.6)


@dataclass(frozen=True)
class Answers:
    """Rows, each the mean over its `spans_s`, and beats and qualities if the method gives any."""

    rates: RateSeries
    spans_s: Floats
    beats: list[Beats] = field(default_factory=list)
    qualities: Floats | float = math.nan

    @classmethod
    def from_results(cls, results: Iterable[Sample], kind: type[Rate] = HeartRate) -> Self:
        kept = [result for result in results if isinstance(result, kind | Beats)]
        rows = [result for result in kept if isinstance(result, kind)]
        beats = [result for result in kept if isinstance(result, Beats) and kind is HeartRate]
        spans_s, qualities = np.array([(row.span_s, row.quality) for row in rows]).reshape(-1, 2).T
        return cls(RateSeries.from_results(rows), spans_s, beats, qualities)


def beat_rates(beats_s: Floats, times_s: Floats, spans_s: Floats) -> Floats:
    """Return the mean rate of the beats or breaths around each time, or NaN outside them."""
    if len(beats_s) < 2:
        return np.full(len(times_s), np.nan)
    edges_s = np.clip([times_s - spans_s / 2, times_s + spans_s / 2], beats_s[0], beats_s[-1])
    before, after = np.interp(edges_s, beats_s, np.arange(len(beats_s)))
    within = (times_s > beats_s[0]) & (times_s < beats_s[-1])
    return np.asarray(60 * (after - before) / np.where(within, edges_s[1] - edges_s[0], np.nan))


def true_rates(truth: Floats | RateSeries, found: Answers) -> Floats:
    """Return the true mean rate over each row's own span."""
    times_s = found.rates.times_s
    if isinstance(truth, RateSeries):
        return np.interp(times_s, truth.times_s, truth.per_minute, np.nan, np.nan)
    return beat_rates(truth, times_s, found.spans_s)


def share_wrong(errors: Floats, limit: float = WRONG_PER_MINUTE) -> float:
    errors = errors[np.isfinite(errors)]
    return float(np.mean(np.abs(errors) > limit)) if len(errors) else math.nan


@dataclass
class Scores:
    windows: list[Pairs] = field(default_factory=list)
    # NaN for a row without an answer.
    row_errors: list[float] = field(default_factory=list)
    true_beats: int = 0
    interval_errors_s: list[float] = field(default_factory=list)
    rmssd_errors_s: list[float] = field(default_factory=list)
    sdnn_errors_s: list[float] = field(default_factory=list)
    row_qualities: list[float] = field(default_factory=list)

    @property
    def pairs(self) -> Pairs:
        return Pairs.join(self.windows)

    def add(self, take: Take | Case, found: Answers) -> None:
        case, rates = take.case() if isinstance(take, Take) else take, found.rates
        self.windows.append(case.pairs(rates))
        truth = true_rates(case.truth, found)
        valid = (rates.times_s >= case.valid_s[0]) & (rates.times_s <= case.valid_s[1])
        valid &= np.isfinite(truth)
        self.row_errors += (rates.per_minute - truth)[valid].tolist()
        self.row_qualities += np.broadcast_to(found.qualities, valid.shape)[valid].tolist()
        if not isinstance(case.truth, RateSeries) and len(case.truth) > 2:
            self._add_beats(case.truth, found)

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
