"""Finds, to a second or so, where a reference lies in a bed's recording, or that it does not.

Each stretch of the reference is correlated with the bed at every lag, and the lags are ranked.
Ranks need no scale, so breathing, movement and heart rhythm can be added up along each line of
offset and drift. Breaths resemble each other, so the best line counts only if it stands well
clear of chance and of the best line elsewhere.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal, special

from bed_recording.psg.traces import RATE_HZ, Floats, Traces, interval_changes, levelled

# Cheap crystals are within 100 ppm each.
MAX_DRIFT = 500e-6
STRETCH_S, MOVEMENT_STRETCH_S = 60.0, 300.0
# More stretches than this, of each signal, add time and no certainty.
MAX_STRETCHES = 90
# A stretch counts where both recordings have this share of it.
MIN_SHARE = 0.6
# Steady breathing still matches this far from the truth, so a rival must lie beyond.
RIVAL_BEYOND_S = 30.0
_THINNING = 5
_LAG_HZ = RATE_HZ / _THINNING


@dataclass(frozen=True)
class Match:
    """The best line. Evidence is minus the logarithm of the chance of doing as well by luck."""

    offset_s: float
    drift: float
    evidence: float
    rival_evidence: float
    signals: tuple[str, ...]


def search(bed: Traces, reference: Traces) -> Match | None:
    """Return the best line, or None if the recordings have no signal in common."""
    pairs = {
        "breathing": (
            [_analytic(levelled(trace)) for trace in bed.breathing.values()],
            [_analytic(levelled(trace)) for trace in reference.breathing.values()],
            STRETCH_S,
        ),
        "movement": ([bed.movement], [reference.movement], MOVEMENT_STRETCH_S),
        "heart rhythm": (
            [interval_changes(bed.beats_s)],
            [interval_changes(reference.beats_s)],
            STRETCH_S,
        ),
    }
    before = max(len(it) for _, theirs, _ in pairs.values() for it in [*theirs, []]) // _THINNING
    after = max(len(it) for ours, _, _ in pairs.values() for it in [*ours, []]) // _THINNING
    # Neighbouring drifts part by a lag at either end of the reference.
    steps = math.ceil(MAX_DRIFT * before / 2) if MAX_DRIFT * before > 2 else 0
    drifts = np.array(sorted(np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * steps + 1), key=abs))
    drifts *= bool(steps)
    margin = steps + 2
    zero = before + margin
    sums = np.zeros((len(drifts), zero + after + 2 * margin), np.float32)
    counts = np.zeros(sums.shape[1], np.float32)
    used = {}
    for name, (ours, theirs, stretch_s) in pairs.items():
        for start, surprise in _surprises(ours, theirs, round(stretch_s * _LAG_HZ)):
            used[name] = True
            at = zero - start
            known = np.isfinite(surprise)
            counts[at : at + len(surprise)] += known
            # A surprise is 1 on average, so a lag without one neither gains nor loses.
            excess = np.where(known, surprise - 1, 0).astype(np.float32)
            for row, drift in zip(sums, drifts, strict=True):
                shifted = at - round(drift * (start - before / 2))
                row[shifted : shifted + len(excess)] += excess
    if not used:
        return None
    evidence = _evidence(sums.max(axis=0) + counts, counts)
    best = int(evidence.argmax())
    drift = float(drifts[sums[:, best].argmax()])
    elsewhere = np.abs(np.arange(len(evidence)) - best) > RIVAL_BEYOND_S * _LAG_HZ
    return Match(
        offset_s=(best - zero - drift * before / 2) / _LAG_HZ,
        drift=drift,
        evidence=float(evidence[best]),
        rival_evidence=float(evidence[elsewhere].max(initial=0.0)),
        signals=tuple(used),
    )


def _analytic(wave: Floats) -> NDArray[np.complex128]:
    """Return the wave in a form whose correlation ignores sign and phase, which sensors alter."""
    if not len(wave):
        return wave.astype(complex)
    analytic = signal.hilbert(np.nan_to_num(wave), fft.next_fast_len(len(wave)))[: len(wave)]
    return np.where(np.isfinite(wave), analytic, np.nan)


def _surprises(
    ours: Sequence[NDArray[Any]], theirs: Sequence[NDArray[Any]], length: int
) -> Iterator[tuple[int, Floats]]:
    """Yield each stretch's start, and minus the logarithm of its rank at each place in the bed."""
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
        ranks = np.empty(len(places))
        ranks[np.argsort(-scores)] = np.arange(len(places)) + 0.5
        surprise = np.full(len(power), np.nan)
        surprise[places] = -np.log(ranks / len(places))
        yield start, surprise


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
    chosen = np.linspace(0, len(found) - 1, min(len(found), MAX_STRETCHES)).round()
    return [found[int(number)] for number in chosen]


def _evidence(totals: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """By chance, a sum of surprises follows a gamma distribution (Fisher's method)."""
    number = np.maximum(counts, 1).astype(np.float64)
    total = np.maximum(totals, number).astype(np.float64)
    chance = special.gammaincc(number, total)
    # Where the chance underflows, its leading term serves.
    leading = total - (number - 1) * np.log(total) + special.gammaln(number)
    return np.where(chance > 1e-300, -np.log(np.maximum(chance, 1e-300)), leading)
