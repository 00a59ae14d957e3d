"""First guesses at the beat, from the features' repetition and from their bursts."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from bed_common.samples import Values
from bed_processing.dsp.arrays import Indices
from bed_processing.dsp.peaks import local_peaks, refined_peaks
from bed_processing.heart.auto.rhythm import SHORTEST, Rhythm
from bed_processing.heart.auto.template import Template
from bed_processing.heart.auto.whitening import FEATURE_HZ

# The periods tried, in samples: 215 to 19 beats per minute.
PERIODS = (round(0.28 * FEATURE_HZ), round(3.2 * FEATURE_HZ))
# The true period is nearly always among this many; the others are its rivals.
PERIODS_TRIED = 4
# A heart keeps time well enough to be folded at one period over this many samples.
FOLDED = 6 * FEATURE_HZ
# Rounds of aligning the beats and averaging them again.
ROUNDS = 3
# The spread of intervals with which a train of bursts starts.
BURST_SPREAD = 0.2
# Periods that differ by less are the same guess.
SAME_PERIOD = 0.06


def propose(features: Values, weights: Values, known: list[float]) -> list[Template]:
    """Return templates fitted to the features, but for periods that are `known` already."""
    guesses = [_from_bursts(features, weights)]
    known = list(known)
    for period in _periods(features):
        if all(abs(period / other - 1) > SAME_PERIOD for other in known):
            guesses.append(_from_period(features, weights, period))
            known.append(period)
    for template in guesses:
        for _ in range(ROUNDS):
            match = template.match(features, weights)
            template.follow(match, 0, len(weights), True)
            template.learn(features, match, 0, len(weights), True)
    return guesses


def _periods(features: Values) -> list[float]:
    """Return the lags at which the features repeat best, bands and features by their strength."""
    size = fft.next_fast_len(features.shape[1] + 2 * PERIODS[1], real=True)
    power = np.abs(fft.rfft(features, size)) ** 2
    # Beats jitter, which blurs the high harmonics first.
    power *= 1 / (1 + (fft.rfftfreq(size, 1 / FEATURE_HZ) / 9) ** 2)
    alike = fft.irfft(power, size)[:, : PERIODS[1] + 2]
    strength = np.mean(alike[:, PERIODS[0] :] ** 2, axis=1)
    score = strength @ alike
    peaks = local_peaks(score)
    peaks = peaks[peaks >= PERIODS[0]]
    # Whatever repeats at a period repeats at its multiples too, so short ones go first.
    best = peaks[np.argsort(-score[peaks] / np.sqrt(peaks))[:PERIODS_TRIED]]
    return [float(period) for period in refined_peaks(score, best)]


def _from_period(features: Values, weights: Values, period: float) -> Template:
    """Fold the stretch that repeats best at this period."""
    lag = round(period)
    span = min(max(FOLDED, 5 * lag), len(weights)) - lag
    alike = np.r_[0, np.cumsum(np.einsum("ft,ft->t", features[:, lag:], features[:, :-lag]))]
    start = int((alike[span:] - alike[:-span]).argmax())
    places = start + np.round(np.arange(0, span, period)).astype(np.intp)
    folded = features.take(places[:, None] + np.arange(lag), axis=1, mode="clip").mean(axis=1)
    places += gaussian_filter1d((folded**2).sum(axis=0), 3, mode="wrap").argmax()
    return _from_places(
        features, weights, places[places < len(weights)], Rhythm(period, 0.04, 0.05)
    )


def _from_bursts(features: Values, weights: Values) -> Template:
    """Take the strongest bursts for beats, which finds a heart that keeps no time."""
    power = gaussian_filter1d(np.einsum("ft,ft->t", features, features), 2.5)
    peaks = np.flatnonzero((power == maximum_filter1d(power, 2 * SHORTEST + 1)) & (weights > 0.5))
    period = float(FEATURE_HZ)
    if len(peaks) > 3:
        heights = power[peaks] - np.median(power)
        peaks = peaks[heights >= 0.5 * np.quantile(heights, 0.8)]
    if len(peaks) > 2:
        period = float(np.clip(np.median(np.diff(peaks)), *PERIODS))
    return _from_places(features, weights, peaks, Rhythm(period, BURST_SPREAD, 0.1))


def _from_places(features: Values, weights: Values, places: Indices, rhythm: Rhythm) -> Template:
    beats = np.zeros(len(weights))
    beats[places] = 1
    template = Template(len(features), rhythm)
    template.average(features, beats, float(beats @ weights), True)
    return template
