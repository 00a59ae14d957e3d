"""Heart beats from an ECG channel, found by SleepECG."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bed_common.errors import InputError
from bed_common.samples import Times, Waveform
from bed_recording.edf.reader import Channel, EdfFile
from bed_recording.text import shown

# SleepECG filters up to 30 Hz.
MIN_ECG_RATE_HZ = 61.0
_PIECE_S = 300.0
# The detector learns its thresholds in the first seconds that it sees.
_MARGIN_S = 10.0
_SHORTEST_S = 5.0
_HALF_BEAT_S = 0.25
# Long enough to hold a beat at any usual rate.
_WITH_A_BEAT_S = 2.0
# A lead counts as inverted when its troughs are this much deeper than its peaks are high.
_INVERTED = 1.2
# The detector finds beats in noise too, but those do not look like each other.
_LEAST_LIKENESS = 0.7
_NEIGHBOURS = 4


def ecg_beats(edf: EdfFile, channel: Channel) -> Times:
    """Return the times of the R waves. There are none where a lead is off or holds only noise."""
    if channel.rate_hz < MIN_ECG_RATE_HZ:
        raise InputError(
            f"{edf.path}: {shown(channel.label)} has {channel.rate_hz:g} samples a second, and "
            f"finding beats takes {MIN_ECG_RATE_HZ:g}"
        )
    found = [np.zeros(0)]
    for first_s, last_s in edf.stretches():
        for start_s in np.arange(first_s, last_s, _PIECE_S):
            end_s = start_s + _PIECE_S
            span = max(first_s, start_s - _MARGIN_S), min(last_s, end_s + _MARGIN_S)
            beats_s = _detect(edf.read(channel, *span))
            found.append(beats_s[(beats_s >= start_s) & (beats_s < end_s)])
    beats_s = np.concatenate(found)
    # Two pieces may each claim a beat that lies on their border.
    return beats_s[np.diff(beats_s, prepend=-np.inf) > 0.1]


def _detect(ecg: Waveform) -> Times:
    from scipy.signal import butter, sosfiltfilt
    from sleepecg import detect_heartbeats

    values = ecg.values.astype(float)
    changes = np.flatnonzero(np.abs(np.diff(values)) > 0)
    if not len(changes) or len(values) - changes[0] < _SHORTEST_S * ecg.rate_hz:
        return np.zeros(0)
    values = (values - values.mean()) / values.std()
    half = round(_HALF_BEAT_S * ecg.rate_hz)
    band = sosfiltfilt(butter(2, (5, 30), "bandpass", fs=ecg.rate_hz, output="sos"), values)
    # The detector marks maxima, which in an inverted lead lie now before the R wave, now after.
    size = round(_WITH_A_BEAT_S * ecg.rate_hz)
    spans = band[: len(band) // size * size].reshape(-1, size)
    inverted = np.median(-spans.min(axis=1)) > _INVERTED * np.median(spans.max(axis=1))
    peaks = detect_heartbeats(-values if inverted else values, ecg.rate_hz)
    peaks = peaks[(peaks >= half) & (peaks < len(values) - half)]
    if len(peaks) <= _NEIGHBOURS:
        return np.zeros(0)
    shapes = sliding_window_view(band, 2 * half + 1)[peaks - half]
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)
    usual = np.median(shapes, axis=0)
    likeness = shapes @ usual / (np.linalg.norm(usual) + 1e-12)
    # Judged with its neighbours, so that an ectopic beat among normal ones is kept.
    around = sliding_window_view(np.pad(likeness, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    peaks = peaks[np.median(around, axis=1) >= _LEAST_LIKENESS]
    # A parabola through three samples places the peak between them.
    before, top, after = band[peaks - 1], band[peaks], band[peaks + 1]
    bend = before - 2 * top + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend != 0)
    return np.asarray(ecg.times_s[peaks] + np.clip(shift, -1, 1) / ecg.rate_hz)
