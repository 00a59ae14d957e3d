"""Finds, to a second or so, where a reference lies in a bed's recording, or that it does not.

Each stretch of the reference is correlated with the bed at every lag, and the lags are ranked.
Ranks need no scale, so breathing, movement and heart beats can be added up along each line of
offset and drift. Breaths resemble each other, so the best line counts only if it stands well
clear of chance and of the best line elsewhere.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal, special

from bed_recording.psg.traces import RATE_HZ, Floats, Traces, levelled

T = TypeVar("T")

# A beat pushes on the mattress about this long after the R wave of the ECG.
R_TO_BEAT_S = 0.2
# Cheap crystals are within 100 ppm each.
MAX_DRIFT = 500e-6
STRETCH_S, BEAT_STRETCH_S, MOVEMENT_STRETCH_S = 60.0, 30.0, 300.0
# More stretches than this, of each signal, add time and no certainty.
MAX_STRETCHES = 90
# A stretch counts where both recordings have this share of it.
MIN_SHARE = 0.6
# Steady breathing still matches this far from the truth, so a rival must lie beyond.
RIVAL_BEYOND_S = 30.0
MIN_BEATS = 20
# A jump of either clock shows as one of this many sections that fits better elsewhere.
SECTIONS = 6
# A section lies on the line if it fits within this, which allows for its own drift.
ON_LINE_S = 2.0
_THINNING = 5
# Beats coincide if they fall within a step or two; that is 25 steps to each lag.
_BEAT_STEP_S, _BEAT_STEPS = 0.02, 25
_NEARNESS = np.array([0.3, 0.8, 1.0, 0.8, 0.3], np.float32)
_LAG_HZ = RATE_HZ / _THINNING


@dataclass(frozen=True)
class Section:
    """The best lag of one part of the reference, its evidence, and that of the line there."""

    middle_s: float
    lag_s: float
    evidence: float
    line_evidence: float


@dataclass(frozen=True)
class Match:
    """The best line. Evidence is minus the logarithm of the chance of doing as well by luck."""

    offset_s: float
    drift: float
    evidence: float
    rival_evidence: float
    signals: tuple[str, ...]
    sections: tuple[Section, ...]


def search(bed: Traces, reference: Traces) -> Match | None:
    """Return the best line, or None if the recordings have no signal in common."""
    surprises = {
        "breathing": _surprises(
            [_analytic(levelled(trace)) for trace in bed.breathing.values()],
            [_analytic(levelled(trace)) for trace in reference.breathing.values()],
            STRETCH_S,
        ),
        "movement": _surprises([bed.movement], [reference.movement], MOVEMENT_STRETCH_S),
        "heart beats": _beat_surprises(bed.beats_s, reference.beats_s),
    }
    before, after = (math.ceil(it.duration_s * _LAG_HZ) + 1 for it in (reference, bed))
    # Neighbouring drifts part by a lag at either end of the reference.
    steps = math.ceil(MAX_DRIFT * before / 2) if MAX_DRIFT * before > 2 else 0
    drifts = np.array(sorted(np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * steps + 1), key=abs))
    drifts *= bool(steps)
    margin = steps + 2
    zero = before + margin
    sums = np.zeros((len(drifts), zero + after + 2 * margin), np.float32)
    section_sums, section_counts = np.zeros((2, SECTIONS, sums.shape[1]), np.float32)
    used = {}
    for name, stretches in surprises.items():
        for start, surprise in stretches:
            used[name] = True
            at, section = zero - start, start * SECTIONS // before
            known = np.isfinite(surprise)
            # A surprise is 1 on average, so a lag without one neither gains nor loses.
            excess = np.where(known, surprise - 1, 0).astype(np.float32)
            section_counts[section, at : at + len(excess)] += known
            section_sums[section, at : at + len(excess)] += excess
            for row, drift in zip(sums, drifts, strict=True):
                shifted = at - round(drift * (start - before / 2))
                row[shifted : shifted + len(excess)] += excess
    if not used:
        return None
    lags_s = (np.arange(sums.shape[1]) - zero) / _LAG_HZ
    evidence = _evidence(sums.max(axis=0), section_counts.sum(axis=0))
    best = int(evidence.argmax())
    drift = float(drifts[sums[:, best].argmax()])
    offset_s = float(lags_s[best] - drift * before / 2 / _LAG_HZ)
    sections = []
    for number, own in enumerate(map(_evidence, section_sums, section_counts)):
        middle_s = (number + 0.5) / SECTIONS * before / _LAG_HZ
        on_line = own[np.abs(lags_s - offset_s - drift * middle_s) <= ON_LINE_S].max(initial=0.0)
        sections.append(Section(middle_s, lags_s[own.argmax()], own.max(), on_line))
    rival = evidence[np.abs(lags_s - lags_s[best]) > RIVAL_BEYOND_S].max(initial=0.0)
    return Match(offset_s, drift, float(evidence[best]), float(rival), tuple(used), tuple(sections))


def _analytic(wave: Floats) -> NDArray[np.complex128]:
    """Return the wave in a form whose correlation ignores sign and phase, which sensors alter."""
    if not len(wave):
        return wave.astype(complex)
    analytic = signal.hilbert(np.nan_to_num(wave), fft.next_fast_len(len(wave)))[: len(wave)]
    return np.where(np.isfinite(wave), analytic, np.nan)


def _surprises(
    ours: Sequence[NDArray[Any]], theirs: Sequence[NDArray[Any]], stretch_s: float
) -> Iterator[tuple[int, Floats]]:
    """Yield each stretch's start, and minus the logarithm of its rank at each place in the bed."""
    length = round(stretch_s * _LAG_HZ)
    if not ours or len(bed := ours[0][::_THINNING]) < length:
        return
    known = np.isfinite(bed)
    bed = np.where(known, bed, 0)

    def sliding(values: NDArray[Any]) -> NDArray[Any]:
        total = np.r_[0, np.cumsum(values)]
        return total[length:] - total[:-length]

    power = sliding(np.abs(bed) ** 2) - np.abs(sliding(bed)) ** 2 / length
    places = np.flatnonzero(sliding(known) >= MIN_SHARE * length)
    if len(places) < length or not power[places].max() > 0:
        return
    scale = 1 / np.sqrt(np.maximum(power[places], 1e-6 * power[places].max()))
    spectrum = fft.fft(bed.astype(np.complex64), fft.next_fast_len(len(bed)))
    for start, pieces in _stretches([it[::_THINNING] for it in theirs], length):
        scores = np.full(len(places), -np.inf)
        for piece in pieces:
            product = spectrum * fft.fft(piece.astype(np.complex64), len(spectrum)).conj()
            correlation = fft.ifft(product)[places]
            fit = np.abs(correlation) if np.iscomplexobj(bed) else correlation.real
            scores = np.maximum(scores, fit * scale)
        yield start, _ranked(scores, places, len(power))


def _beat_surprises(ours_s: Floats, theirs_s: Floats) -> Iterator[tuple[int, Floats]]:
    """Do the same by the beats that coincide, which a few missed ones do not spoil."""
    ours = np.rint(ours_s[ours_s >= 0] / _BEAT_STEP_S).astype(int)
    if len(ours) < MIN_BEATS:
        return
    size = ours[-1] // _BEAT_STEPS + 1
    edges_s = np.arange(size) / _LAG_HZ
    counts = ours_s.searchsorted(edges_s + BEAT_STRETCH_S) - ours_s.searchsorted(edges_s)
    places = np.flatnonzero(counts >= MIN_BEATS / 2)
    train = np.zeros((size + round(BEAT_STRETCH_S * _LAG_HZ) + 2) * _BEAT_STEPS, np.float32)
    train[ours] = 1
    train = np.convolve(train, _NEARNESS, "same")
    theirs_s = theirs_s[theirs_s >= 0]
    stretches = np.split(theirs_s, np.flatnonzero(np.diff(theirs_s // BEAT_STRETCH_S)) + 1)
    for beats_s in _spread([it for it in stretches if len(it) >= MIN_BEATS and len(places)]):
        start_s = beats_s[0] // BEAT_STRETCH_S * BEAT_STRETCH_S
        hits = np.zeros(size * _BEAT_STEPS, np.float32)
        for step in np.rint((beats_s - start_s + R_TO_BEAT_S) / _BEAT_STEP_S).astype(int):
            hits += train[step : step + len(hits)]
        best = np.roll(hits, _BEAT_STEPS // 2).reshape(size, -1)[places].max(axis=1)
        by_chance = counts[places] * len(beats_s) * _NEARNESS.sum() * _BEAT_STEP_S / BEAT_STRETCH_S
        scores = (best - by_chance) / np.sqrt(counts[places])
        yield round(start_s * _LAG_HZ), _ranked(scores, places, size)


def _ranked(scores: Floats, places: NDArray[np.intp], size: int) -> Floats:
    # Equal scores share a rank, or a paced heart would seem to fit best at the first of them.
    ranks = len(scores) - np.sort(scores).searchsorted(scores) - 0.5
    surprise = np.full(size, np.nan)
    surprise[places] = -np.log(ranks / len(places))
    return surprise


def _spread(stretches: list[T]) -> list[T]:
    chosen = np.linspace(0, len(stretches) - 1, min(len(stretches), MAX_STRETCHES))
    return [stretches[round(number)] for number in chosen]


def _stretches(traces: list[NDArray[Any]], length: int) -> list[tuple[int, list[NDArray[Any]]]]:
    """Return evenly spread stretches, each with the channels that vary in it, at unit power."""
    found = []
    for start in range(0, max(map(len, traces), default=0) - length + 1, length):
        pieces = []
        for trace in traces:
            piece = trace[start : start + length]
            if np.isfinite(piece).sum() >= MIN_SHARE * length:
                piece = np.nan_to_num(piece - np.nanmean(piece))
                if (size := np.linalg.norm(piece)) > 1e-9:
                    pieces.append(piece / size)
        if pieces:
            found.append((start, pieces))
    return _spread(found)


def _evidence(excesses: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """By chance, a sum of surprises follows a gamma distribution (Fisher's method)."""
    number = np.maximum(counts, 1).astype(np.float64)
    total = np.maximum(excesses + counts, number).astype(np.float64)
    chance = special.gammaincc(number, total)
    # Where the chance underflows, its leading term serves.
    leading = total - (number - 1) * np.log(total) + special.gammaln(number)
    return np.where(chance > 1e-300, -np.log(np.maximum(chance, 1e-300)), leading)
