"""What can be measured on real bed sensors that have no reference."""

from dataclasses import replace

import numpy as np
from scipy import signal

from bed_processing.dsp.arrays import Floats
from bed_research.rates.methods import answers
from bed_research.rates.recordings import Take
from bed_research.rates.tables import CONFIDENT, percents
from bed_research.scoring.agreement import markdown_table

# A rate this many times its excerpt's median counts as doubled, and its inverse as halved.
DOUBLED = 1.6
PIECE_S = 60
# The bed rings in this band at each beat. The envelope's strongest line is sought in these rates.
RINGING_HZ = (6.0, 14.0)
LINE_PER_MINUTE = (66, 144)
LINE_WINDOW_S = 8


def doubling_table(takes: list[Take], methods: list[str]) -> str:
    """Score whole excerpts, and each minute of them as a recording of its own."""
    lines = []
    for method in methods:
        whole, starts = [], []
        for take in takes:
            rates = answers(take.block(), method).rates.per_minute
            usual = np.nanmedian(rates) if np.isfinite(rates).any() else np.nan
            whole.append(rates / usual)
            size = round(PIECE_S * take.rate_hz)
            for first in range(0, len(take.signal) - size + 1, size):
                piece = replace(take, signal=take.signal[first : first + size])
                starts.append(answers(piece.block(), method).rates.per_minute / usual)
        for name, parts in (("whole", whole), ("each minute alone", starts)):
            ratios = np.concatenate(parts or [np.full(1, np.nan)])
            flags = np.isfinite(ratios), ratios > DOUBLED, ratios < 1 / DOUBLED
            lines.append([f"{name}: {method}", *percents(*np.mean(flags, axis=1))])
    return markdown_table(("Excerpts", "Rows answered", "Doubled", "Halved"), lines)


def spectrum_table(takes: list[Take], methods: list[str]) -> str:
    lines = []
    for take in takes:
        for method in methods:
            found = answers(take.block(), method)
            rates = found.rates.per_minute
            off = np.abs(rates - _envelope_line(take, found.rates.times_s)) > 10
            flags = np.isfinite(rates), off, off & (found.qualities >= CONFIDENT)
            lines.append([f"{take.name}: {method}", *percents(*np.mean(flags, axis=1))])
    headings = ("Take", "Rows answered", "Rows > 10 off the spectrum", "Those and confident")
    return markdown_table(headings, lines)


def _envelope_line(take: Take, times_s: Floats) -> Floats:
    band = signal.butter(2, RINGING_HZ, "bandpass", fs=take.rate_hz, output="sos")
    sizes = np.abs(signal.hilbert(signal.sosfiltfilt(band, take.signal, axis=0), axis=0))
    envelope = np.linalg.norm(sizes / np.median(sizes, axis=0), axis=1)
    # Getting on and off the bed would outweigh the beats.
    envelope = np.minimum(envelope, np.quantile(envelope, 0.85))
    size = round(LINE_WINDOW_S * take.rate_hz)
    hz, at_s, power = signal.spectrogram(
        envelope, take.rate_hz, "hann", size, size * 7 // 8, 8 * size
    )
    inside = (60 * hz > LINE_PER_MINUTE[0]) & (60 * hz < LINE_PER_MINUTE[1])
    return np.interp(times_s, at_s, 60 * hz[inside][power[inside].argmax(axis=0)])
