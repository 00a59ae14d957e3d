"""Heart beats from an ECG, found by SleepECG."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bed_common.errors import InputError
from bed_common.samples import Times, Values, Waveform
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import Channel
from bed_recording.text import shown

# SleepECG filters up to 30 Hz.
MIN_ECG_RATE_HZ = 61.0
_PIECE_S = 300.0
# The detector learns its thresholds in the first seconds that it sees.
_MARGIN_S = 10.0
_SHORTEST_S = 5.0
# A shorter loss of samples hides no more than one R wave.
_GAP_S = 0.1
_HALF_BEAT_S = 0.25
# Long enough to hold a beat at any usual rate.
_WITH_A_BEAT_S = 2.0
# A lead counts as inverted when its troughs are this much deeper than its peaks are high.
_INVERTED = 1.2
# The detector finds beats in noise too, but those do not look like each other.
_LEAST_LIKENESS = 0.7
_NEIGHBOURS = 4
# No R wave is so many times as high as the high ones around it.
_WILD = 4.0


def ecg_beats(edf: ChannelFile, channel: Channel) -> Times:
    """Return the times of the R waves in a channel."""
    check_ecg_rate(edf.path, channel.label, channel.rate_hz)
    pieces = (edf.read_together([channel], *span) for span in edf.windows(_PIECE_S))
    return find_beats(pieces, channel.rate_hz)


def check_ecg_rate(path: Path, label: str, rate_hz: float) -> None:
    if rate_hz < MIN_ECG_RATE_HZ:
        raise InputError(
            f"{path}: {shown(label)} has {rate_hz:g} samples a second, and finding beats takes "
            f"{MIN_ECG_RATE_HZ:g}"
        )


def find_beats(pieces: Iterable[tuple[Times, Values]], rate_hz: float) -> Times:
    """Return the times of the R waves. There are none where a lead is off or holds only noise."""
    found = [np.zeros(0)]
    for ecg, start_s, end_s in _overlapping(pieces, rate_hz):
        beats_s = _detect(ecg)
        found.append(beats_s[(beats_s >= start_s) & (beats_s < end_s)])
    beats_s = np.concatenate(found)
    # Two pieces may each claim a beat that lies on their border.
    return beats_s[np.diff(beats_s, prepend=-np.inf) > 0.1]


def _overlapping(
    pieces: Iterable[tuple[Times, Values]], rate_hz: float
) -> Iterator[tuple[Waveform, float, float]]:
    """Yield stretches without a gap, each with margins around the span that it answers for."""
    times_s, values = np.zeros(0), np.zeros(0, np.float32)
    start_s = -np.inf
    for new_s, new in pieces:
        known = ~np.isnan(new[:, 0])
        times_s, values = np.append(times_s, new_s[known]), np.append(values, new[known, 0])
        gaps = np.flatnonzero(np.diff(times_s) > _GAP_S) + 1
        for part_s, part in zip(np.split(times_s, gaps), np.split(values, gaps), strict=True):
            while len(part_s) and part_s[-1] > (
                (end_s := max(start_s, part_s[0]) + _PIECE_S) + _MARGIN_S
            ):
                first, stop = part_s.searchsorted([end_s - _MARGIN_S, end_s + _MARGIN_S])
                yield Waveform(part_s[:stop], part[:stop], rate_hz), start_s, end_s
                part_s, part, start_s = part_s[first:], part[first:], end_s
            if len(part_s) and part_s[-1] < times_s[-1]:
                yield Waveform(part_s, part, rate_hz), start_s, np.inf
        times_s, values = part_s, part
    yield Waveform(times_s, values, rate_hz), start_s, np.inf


def _without_wild_samples(values: Times, size: int) -> Times:
    """One saturated sample would raise the detector's thresholds above every later beat."""
    from scipy.ndimage import median_filter

    spans = values[: len(values) // size * size].reshape(-1, size)
    high = np.percentile(np.ptp(spans, axis=1), 90, method="lower")
    smooth = median_filter(values, 5, mode="mirror")
    return np.where(np.abs(values - smooth) > _WILD * high, smooth, values) if high else values


def _detect(ecg: Waveform) -> Times:
    from scipy.signal import butter, sosfiltfilt
    from sleepecg import detect_heartbeats

    values = ecg.values.astype(float)
    changes = np.flatnonzero(np.abs(np.diff(values)) > 0)
    if not len(changes) or len(values) - changes[0] < _SHORTEST_S * ecg.rate_hz:
        return np.zeros(0)
    size = round(_WITH_A_BEAT_S * ecg.rate_hz)
    values = _without_wild_samples(values, size)
    values = (values - values.mean()) / (values.std() or 1.0)
    half = round(_HALF_BEAT_S * ecg.rate_hz)
    band = sosfiltfilt(butter(2, (5, 30), "bandpass", fs=ecg.rate_hz, output="sos"), values)
    # The detector marks maxima, which in an inverted lead lie now before the R wave, now after.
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
