"""Tells whether a wave holds a rhythm at all, and which of its rhythms is the breath."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np

from bed_processing.breathing.auto.spectrum import (
    GRID_HZ,
    MAX_HZ,
    MIN_HZ,
    bins,
    moving_mean,
)
from bed_processing.dsp.arrays import Floats, quantile

MIN_STEPS = 15 * GRID_HZ
# A short span follows a change of rate best; slow or weak breathing needs a long one to stand out.
SPANS = (30 * GRID_HZ, 60 * GRID_HZ, 90 * GRID_HZ, 180 * GRID_HZ)
# Evidence, in nats, that noise of any smooth spectrum all but never reaches.
SURE = 11.0
# Evidence that keeps a rhythm once it was sure.
LIKELY = 5.0
# A rate that leaps by this factor is more often a harmonic than a change.
LEAP = 1.7
# Within this factor a new rhythm is the old one, faster or slower.
JUMP = 1.45
# A band is as wide as steady breathing, or as wandering breathing: (share of its centre, bins).
_HALF_WIDTHS = ((0.06, 1.0), (0.2, 1.5))
# A breath with a rest after it is no sine, and much of its evidence lies in harmonics. A comb of
# bands gathers them: (teeth, half width as a share of a tooth's centre).
_COMBS = ((2, 0.12), (4, 0.05))
# A rhythm of a long span is over if it has under this share of its power in the shortest.
_STILL_THERE = 0.15
# Fewer cycles than this cannot be told from drift.
_MIN_CYCLES = 3.0
# A rhythm above this, 27 a minute, is more often a harmonic or the heart than a sleeper's breath.
FAST_HZ = 0.45
# A peak at half the frequency with this share of the power is the breath, and the other its
# harmonic. Piezo film gives two pulses a breath, so a fast rhythm yields to a weaker peak.
_FUNDAMENTAL_SHARE = 0.3
_FAST_FUNDAMENTAL_SHARE = 0.15
# Such a peak lies this near its place, and has this many times the power of the median bin.
_PEAK_WIDTH = 0.12
_PEAK_HEIGHT = 8.0
# The heart may outweigh the breath, so the band below this is searched too.
_BELOW_HEART_HZ = 0.7
# A rhythm at a usual rate gives way only to a slower one with this many times its power.
_SLOWER_SHARE = 2.0
# The longest span is searched only up to this; it is for slow breaths.
_SLOW_HZ = 0.5


class Rhythm(NamedTuple):
    """The likeliest rhythm, and the log-likelihood ratio in its favour over noise alone."""

    hz: float = 0.25
    evidence: float = 0.0
    # Its power over that of the sensor's white noise in a band as wide as its frequency.
    over_noise: float = 0.0
    power: float = 0.0
    # The spectrum in which it was found, and its own power there.
    bins_hz: Sequence[float] = ()
    spectrum: Sequence[float] = ()
    own: float = 1.0

    @property
    def amplitude(self) -> float:
        """Return that of a sine with the same power, under the window's taper."""
        return 2.2 * math.sqrt(self.power)

    def share_between(self, low_hz: float, high_hz: float) -> float:
        """Return the power between two frequencies, in units of the rhythm's own."""
        return sum(self.spectrum[_between(self.bins_hz, low_hz, high_hz)]) / self.own


def _between(bins_hz: Sequence[float], low_hz: float, high_hz: float) -> slice:
    return slice(bisect_left(bins_hz, low_hz), bisect_right(bins_hz, high_hz))


def _centre(bins_hz: Sequence[float], power: Sequence[float]) -> float:
    return float(sum(map(mul, bins_hz, power)) / sum(power))


class _Search:
    """The noise spectra and the bands to try, for one length of window."""

    def __init__(self, count: int, top_hz: float) -> None:
        self.bins = bins(count, top_hz)
        hz = self.bins.hz
        shapes = [hz**-slope for slope in (-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)]
        shapes += [1 + (knee / hz) ** slope for knee in (0.1, 0.2, 0.5) for slope in (2, 4)]
        # Noise behind a sensor's own low-pass filter, or the grid's.
        shapes += [1 / (1 + (hz / knee) ** 4) for knee in (0.15, 0.3, 0.5, 0.8, 1.2)]
        shapes += [hz**-2 / (1 + (hz / knee) ** 4) for knee in (0.4, 0.8)]
        logs = np.log(shapes)
        self.whiteners = np.exp(logs.mean(axis=1, keepdims=True) - logs).T.astype(
            np.float32, order="C"
        )
        self.hz: list[float] = hz.tolist()
        width = self.bins.width_hz
        lowest, highest = max(MIN_HZ, _MIN_CYCLES * width), min(MAX_HZ, 0.9 * top_hz)
        centres = np.geomspace(lowest, highest, 48)[:, None]
        plain = np.concatenate(
            [np.abs(hz - centres) <= np.maximum(a * centres, b * width) for a, b in _HALF_WIDTHS]
        )
        centres = np.geomspace(lowest, max(highest / 2, lowest), 72)[:, None]
        parts = [(plain, plain)]
        for orders, share in _COMBS:
            fitting = centres[centres[:, 0] * orders <= top_hz]
            teeth = [
                np.abs(hz - order * fitting) <= np.maximum(share * order * fitting, 0.8 * width)
                for order in range(1, orders + 1)
            ]
            parts.append((np.any(teeth, axis=0), teeth[0]))
        bands, fundamentals = map(np.concatenate, zip(*parts, strict=True))
        # Of equal bands the first would win.
        firsts = {band.tobytes(): index for index, band in reversed(list(enumerate(bands)))}
        shares = bands.mean(axis=1).tolist()
        useful = sorted(index for index in firsts.values() if 0 < shares[index] < 0.7)
        self.bands = bands[useful]
        # Each band's first tooth.
        starts, sizes = fundamentals[useful].argmax(axis=1), fundamentals[useful].sum(axis=1)
        self.fundamentals = list(map(slice, starts.tolist(), (starts + sizes).tolist()))
        # The product gives the sum inside each band, and last that of all bins.
        self.sums = np.concatenate((self.bands, np.ones((1, len(hz))))).astype(np.float32)
        inside = self.sums[:-1].sum(axis=1, keepdims=True).repeat(len(shapes), axis=1)
        self.sizes = np.array([inside, len(hz) - inside])


@lru_cache(maxsize=128)
def _search(count: int, top_hz: float) -> _Search:
    return _Search(count, top_hz)


def find_rhythm(steps: Floats, top_hz: float) -> Rhythm:
    """Weigh "smooth noise and one band that stands out" against "smooth noise" (Whittle).

    The spectrum's highest peak would not do: drift and coloured noise always have one.
    """
    # Few different lengths keep the cache of searches small.
    count = len(steps) - len(steps) % ((5 if len(steps) < SPANS[1] else 15) * GRID_HZ)
    if count < MIN_STEPS or not np.count_nonzero(steps := steps[-count:]):
        return Rhythm()
    search = _search(count, top_hz)
    hz, width_hz = search.hz, search.bins.width_hz
    spectrum = np.abs(search.bins.transform(_levelled(steps)))
    scale = float(spectrum.dot(spectrum)) / len(hz) + 1e-300
    spectrum = spectrum * spectrum / scale + 1e-9
    whitened = search.whiteners * spectrum.astype(np.float32)[:, None]
    sums = search.sums.dot(whitened)
    costs = np.empty_like(search.sizes)
    inside, outside = costs[0], costs[1]
    # The margin keeps what lies outside a band above the rounding error.
    inside[:], outside[:] = sums[:-1], sums[-1] * np.float32(1 + 1e-5)
    outside -= inside
    costs /= search.sizes
    np.maximum(inside, outside, out=inside)
    np.log(costs, out=costs)
    costs *= search.sizes
    inside += outside
    band, shape = divmod(int(inside.argmin()), inside.shape[1])
    evidence = len(hz) * math.log(min(sums[-1].tolist()) / len(hz)) - inside.item(band, shape)
    power: list[float] = spectrum.tolist()
    tooth = search.fundamentals[band]
    in_band = power[tooth]
    # A comb also fits at half the true frequency, with nothing in its first tooth.
    if sum(in_band) < _FUNDAMENTAL_SHARE * (search.bands[band].dot(spectrum) - sum(in_band)):
        comb = search.bands[band] * spectrum
        highest_hz = hz[comb.argmax()]
        tooth = _between(hz, 0.8501 * highest_hz, 1.1499 * highest_hz)
        in_band = comb[tooth].tolist()
    own, peak_hz = sum(in_band), _centre(hz[tooth], in_band)
    if peak_hz / 2 >= max(MIN_HZ, _MIN_CYCLES * width_hz):
        reach_hz = max(_PEAK_WIDTH * peak_hz / 2, width_hz)
        half = _between(hz, peak_hz / 2 - reach_hz, peak_hz / 2 + reach_hz)
        least = _FAST_FUNDAMENTAL_SHARE if peak_hz > FAST_HZ else _FUNDAMENTAL_SHARE
        if sum(power[half]) > least * own:
            heights = whitened[:, shape]
            if max(heights[half].tolist()) > _PEAK_HEIGHT * quantile(heights, 0.5):
                peak_hz, own = peak_hz / 2, sum(power[half])
    # The median of a periodogram's bins is 0.69 of their mean.
    hiss = quantile(spectrum[len(hz) // 2 :], 0.5) / 0.69 * peak_hz / width_hz
    return Rhythm(peak_hz, evidence, own / hiss, own * scale / count**2, hz, power, own)


def find_breathing(steps: Floats, top_hz: float, usual_hz: float = MAX_HZ) -> Rhythm:
    """Return the breath at the end of `steps`, from the shortest span in which it is sure."""
    best = latest = find_rhythm(steps[-SPANS[0] :], top_hz)
    for span in SPANS:
        tops = [top_hz if span < SPANS[-1] else min(top_hz, _SLOW_HZ)]
        # Noise may fit none of the shapes over the whole spectrum, for example under a heart.
        tops += [_BELOW_HEART_HZ] if span > SPANS[0] and tops[0] > _BELOW_HEART_HZ else []
        for top in tops:
            found = latest if span == SPANS[0] else find_rhythm(steps[-span:], top)
            if found is not latest and _is_over(found, latest):
                continue
            # A fast rhythm that is new must show in a longer span too.
            leap = found.hz > LEAP * usual_hz and span == SPANS[0]
            if found.evidence >= SURE and not leap:
                return _or_slower(found, steps, top_hz)
            best = max(best, found, key=lambda rhythm: rhythm.evidence)
        if span >= len(steps):
            break
    return _or_slower(best, steps, top_hz) if best.evidence >= LIKELY else best


def _is_over(found: Rhythm, latest: Rhythm) -> bool:
    reach_hz = max(0.25 * found.hz, 1.5 * GRID_HZ / SPANS[0])
    power = latest.power * latest.share_between(found.hz - reach_hz, found.hz + reach_hz)
    return power < _STILL_THERE * found.power


def _or_slower(found: Rhythm, steps: Floats, top_hz: float) -> Rhythm:
    """Return a slower rhythm that is as strong, if there is one.

    The heart beat or a harmonic often stands out more than the breath, over less noise.
    """
    fast = found.hz > FAST_HZ
    least_share = _FUNDAMENTAL_SHARE if fast else _SLOWER_SHARE
    if found.hz > 2 * MIN_HZ and found.share_between(MIN_HZ, 0.6 * found.hz) > least_share:
        tops = {min(max(round(0.8 * found.hz, 1), 0.4), top_hz, _BELOW_HEART_HZ)}
        rivals = [find_rhythm(steps[-span:], top) for top in tops for span in SPANS[1::2]]
        rivals = [
            rival
            for rival in rivals
            if rival.hz < 0.6 * found.hz
            and found.share_between(0.6 * rival.hz, 1.4 * rival.hz) > least_share
        ]
        slower = max(rivals, key=lambda rhythm: rhythm.evidence, default=Rhythm())
        if slower.evidence >= (LIKELY if fast else SURE):
            return slower
    return found if found.hz <= MAX_HZ else found._replace(evidence=0.0)


def is_near(hz: float, other_hz: float) -> bool:
    return 1 / JUMP < hz / other_hz < JUMP


def held_to(found: Rhythm, last_hz: float) -> Rhythm:
    """Refuse a jump from a rhythm that was just sure, as long as that rhythm is still there.

    The old one is then only likely, so that it cannot be held for ever on another's evidence.
    A fast one is not held, since it may have been a harmonic.
    """
    if found.evidence < LIKELY or is_near(found.hz, last_hz) or last_hz > FAST_HZ:
        return found
    old = _between(found.bins_hz, 0.75 * last_hz, 1.25 * last_hz)
    least = _FUNDAMENTAL_SHARE if found.hz > last_hz else 1 / _SLOWER_SHARE
    if sum(found.spectrum[old]) < least * found.own:
        return found
    return found._replace(hz=_centre(found.bins_hz[old], found.spectrum[old]), evidence=LIKELY)


def _levelled(steps: Floats) -> Floats:
    """Turn bursts down to the usual strength, so that one jolt does not drown the spectrum."""
    steps = steps - np.add.reduce(steps) / len(steps)
    strength = moving_mean(steps * steps, max(4 * GRID_HZ, len(steps) // 24))
    usual = 2.0 * quantile(strength, 0.6) + 1e-300
    return steps * np.sqrt(usual / np.maximum(strength, usual))
