"""NeuroKit2, as a yardstick from outside."""

import warnings

import numpy as np

from bed_common.samples import Block
from bed_research.rates.scores import Answers, beat_rates
from bed_research.scoring.windows import Floats, RateSeries

# Its pipelines for breathing: the default one, and the one that does better on chest impedance.
PIPELINES = {"neurokit2": "khodadad2018", "neurokit2-biosppy": "biosppy"}
# NeuroKit2 has no method for bed sensors. Its detectors for the ECG and the pulse wave are nearest.
NEUROKIT = ("neurokit2-ecg", "neurokit2-ppg")
NEUROKIT_SPAN_S = 4.0
# Its thresholds follow the whole signal, so one movement would spoil a recording given at once.
NEUROKIT_PIECE_S = 30.0
NEUROKIT_MARGIN_S = 4.0
# Its breathing rate runs from one breath to the next.
_BREATHS_SPAN_S = 4.0


def neurokit_rates(pipeline: str, block: Block) -> RateSeries:
    """Return its breathing rate at each sample. It takes one signal: the channels' mean."""
    import neurokit2

    wave = block.values.reshape(len(block), -1).mean(axis=1, dtype=np.float64)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Its default filter reaches 3 Hz, which needs faster samples than a slow sensor's.
            rate_hz = max(round(block.rate_hz), 8)
            times_s = np.arange(block.times_s[0], block.times_s[-1], 1 / rate_hz)
            cleaned = neurokit2.rsp_clean(
                np.interp(times_s, block.times_s, wave), rate_hz, pipeline
            )
            rates = neurokit2.rsp_rate(cleaned, sampling_rate=rate_hz, peak_method=pipeline)
    except (IndexError, ValueError):
        # This is how it says that it found too few breaths.
        return RateSeries(block.times_s, np.full(len(block), np.nan))
    return RateSeries(times_s, np.asarray(rates, dtype=np.float64))


def neurokit_heart(method: str, block: Block) -> Answers:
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


def neurokit_breathing(method: str, block: Block) -> Answers:
    rates = neurokit_rates(PIPELINES[method], block)
    return Answers(rates, np.full(len(rates.times_s), _BREATHS_SPAN_S))
