"""What each method, ours or NeuroKit2's, answers for one sensor's samples."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Self

import numpy as np

from bed_common.results import Beats, HeartRate
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.dsp.arrays import Floats
from bed_processing.heart.settings import METHODS, HeartSettings
from bed_processing.pipeline import StageBuilder, run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import STAGES, stage_builder
from bed_research.scoring.windows import RateSeries

# NeuroKit2 has no method for bed sensors. Its detectors for the ECG and the pulse wave are nearest.
NEUROKIT = ("neurokit2-ecg", "neurokit2-ppg")
NEUROKIT_SPAN_S = 4.0
# Its thresholds follow the whole signal, so one movement would spoil a recording given at once.
NEUROKIT_PIECE_S = 30.0
NEUROKIT_MARGIN_S = 4.0


@dataclass(frozen=True)
class Answers:
    """A row a second, each the mean over its `spans_s`, and the beats if the method gives any."""

    rates: RateSeries
    spans_s: Floats
    beats: list[Beats] = field(default_factory=list)

    @classmethod
    def from_results(cls, results: Iterable[Sample]) -> Self:
        kept = [result for result in results if isinstance(result, HeartRate | Beats)]
        rows = [result for result in kept if isinstance(result, HeartRate)]
        beats = [result for result in kept if isinstance(result, Beats)]
        return cls(RateSeries.from_results(rows), np.array([row.span_s for row in rows]), beats)


def installed_methods() -> tuple[str, ...]:
    return METHODS + (NEUROKIT if find_spec("neurokit2") else ())


def heart_stages(method: str) -> StageBuilder:
    """Return the heart stage with those that it reads, as `smartbed analyze` runs them."""
    settings = ProcessingSettings(heart=HeartSettings(method))
    return stage_builder(settings, only=("heart", *STAGES["heart"]))


def answers(block: Block, method: str) -> Answers:
    if method in NEUROKIT:
        return _by_neurokit(block, method)
    return Answers.from_results(run_stages(heart_stages(method), [block]))


def beat_rates(beats_s: Floats, times_s: Floats, spans_s: Floats) -> Floats:
    """Return the mean rate of the beats around each time, or NaN outside them."""
    if len(beats_s) < 2:
        return np.full(len(times_s), np.nan)
    edges_s = np.clip([times_s - spans_s / 2, times_s + spans_s / 2], beats_s[0], beats_s[-1])
    before, after = np.interp(edges_s, beats_s, np.arange(len(beats_s)))
    within = (times_s > beats_s[0]) & (times_s < beats_s[-1])
    return np.asarray(60 * (after - before) / np.where(within, edges_s[1] - edges_s[0], np.nan))


def _by_neurokit(block: Block, method: str) -> Answers:
    times_s = np.arange(block.times_s[0], block.times_s[-1]) + 0.5
    spans_s, rates = np.full(len(times_s), NEUROKIT_SPAN_S), np.full(len(times_s), np.nan)
    for start_s in np.arange(block.times_s[0], block.times_s[-1], NEUROKIT_PIECE_S):
        end_s = start_s + NEUROKIT_PIECE_S
        edges = block.times_s.searchsorted([start_s - NEUROKIT_MARGIN_S, end_s + NEUROKIT_MARGIN_S])
        own = (times_s >= start_s) & (times_s < end_s)
        beats_s = _steadiest_beats_s(block.cut(*edges), method)
        rates[own] = beat_rates(beats_s, times_s[own], spans_s[own])
    return Answers(RateSeries(times_s, rates), spans_s)


def _steadiest_beats_s(block: Block, method: str) -> Floats:
    """Use the default settings, and the channel whose intervals scatter least."""
    channels = block.values.reshape(len(block), -1).T.astype(np.float64)
    trains_s = [block.times_s[_peaks(channel, block.rate_hz, method)] for channel in channels]
    return min(
        (train_s for train_s in trains_s if len(train_s) > 2),
        key=lambda train_s: np.diff(train_s).std() / np.diff(train_s).mean(),
        default=np.empty(0),
    )


def _peaks(channel: Floats, rate_hz: float, method: str) -> list[int]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2 as nk

        clean, find, key = (
            (nk.ecg_clean, nk.ecg_findpeaks, "ECG_R_Peaks")
            if method == NEUROKIT[0]
            else (nk.ppg_clean, nk.ppg_findpeaks, "PPG_Peaks")
        )
        try:
            found = find(clean(channel, sampling_rate=rate_hz), sampling_rate=rate_hz)
        except (IndexError, ValueError):  # its way of saying that it found no beat
            return []
    return [int(peak) for peak in found[key]]
