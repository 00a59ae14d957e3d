"""Tells whether a wave holds a rhythm at all, and whether a machine made it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bed_processing.breathing.auto.grid import GRID_HZ, Floats
from bed_processing.breathing.auto.spectrum import MAX_HZ, MIN_HZ, bins, moving_mean, quantile

MIN_STEPS = 15 * GRID_HZ
# Evidence, in nats, that noise of any smooth spectrum all but never reaches.
SURE = 11.0
# Evidence that keeps a rhythm once it was sure.
LIKELY = 5.0
# A band is as wide as steady breathing, or as wandering breathing: (share of its centre, bins).
_HALF_WIDTHS = ((0.06, 1.0), (0.2, 1.5))
# Fewer cycles than this cannot be told from drift.
_MIN_CYCLES = 3.0
# A peak at half the frequency with this share of the power is the breath, and the other its
# harmonic. Piezo film gives the breath's derivative, in which the harmonic often leads.
_FUNDAMENTAL_SHARE = 0.3
# A rhythm above this may be a harmonic or the heart, so the band below it is searched too.
_FAST_HZ = 0.5
_BELOW_HEART_HZ = 0.7
# A person's breath strays from a steady tone by more than this share of its power.
_MACHINE_STRAY = 1e-3
# Sidebands must exceed the noise by this factor before they prove that a rhythm strays.
_SIDEBAND_MARGIN = 4.0
# Mains keeps within 0.05 Hz of its nominal frequency; the rest is for the error of the estimate.
_MAINS_TOLERANCE_HZ = 0.06


@dataclass(frozen=True, slots=True)
class Rhythm:
    """The likeliest rhythm, and the log-likelihood ratio in its favour over noise alone."""

    hz: float = 0.25
    evidence: float = 0.0
    power: float = 0.0
    # Its power over that of the sensor's white noise in a band as wide as its frequency.
    over_noise: float = 0.0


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
        self.whiteners = np.exp(logs.mean(axis=1, keepdims=True) - logs)
        width = self.bins.width_hz
        lowest, highest = max(MIN_HZ, _MIN_CYCLES * width), min(MAX_HZ, 0.9 * top_hz)
        centres = np.geomspace(lowest, highest, 48)[:, None]
        bands = [
            np.abs(hz - centres) <= np.maximum(a * centres, b * width) for a, b in _HALF_WIDTHS
        ]
        self.bands = np.unique(np.concatenate(bands), axis=0).T.astype(np.float64)
        self.inside = self.bands.sum(axis=0)
        self.outside = len(hz) - self.inside


@lru_cache(maxsize=128)
def _search(count: int, top_hz: float) -> _Search:
    return _Search(count, top_hz)


def find_rhythm(steps: Floats, top_hz: float) -> Rhythm:
    """Weigh "smooth noise and one band that stands out" against "smooth noise" (Whittle).

    The spectrum's highest peak would not do: drift and coloured noise always have one.
    """
    count = len(steps) - len(steps) % (5 * GRID_HZ)
    if count < MIN_STEPS or not steps[-count:].any():
        return Rhythm()
    search = _search(count, top_hz)
    power = np.abs(search.bins.transform(_levelled(steps[-count:]))) ** 2
    scale = float(power.mean()) + 1e-300
    power = power / scale + 1e-9
    whitened = search.whiteners * power
    total = whitened.sum(axis=1, keepdims=True)
    inside = whitened @ search.bands
    outside = np.maximum(total - inside, 1e-12) / search.outside
    inside = np.maximum(inside / search.inside, outside)
    cost = search.inside * np.log(inside) + search.outside * np.log(outside)
    shape, band = divmod(int(cost.argmin()), cost.shape[1])
    evidence = len(power) * np.log(total.min() / len(power)) - cost[shape, band]
    hz, in_band = search.bins.hz, search.bands[:, band] * power
    peak_hz = float(in_band @ hz / in_band.sum())
    half = np.abs(hz - peak_hz / 2) <= max(0.05 * peak_hz, search.bins.width_hz)
    if peak_hz / 2 >= max(MIN_HZ, _MIN_CYCLES * search.bins.width_hz) and half.any():
        height = whitened[shape, half].max() / quantile(whitened[shape], 0.5)
        share = power[half].sum() / in_band.sum()
        if (height > 8.0 and share > _FUNDAMENTAL_SHARE) or (height > 3.0 and share > 1.0):
            peak_hz /= 2
    # The median of a periodogram's bins is 0.69 of their mean.
    hiss = quantile(power[len(hz) // 2 :], 0.5) / 0.69 * peak_hz / search.bins.width_hz
    return Rhythm(
        peak_hz, float(evidence), scale * float(in_band.sum()), float(in_band.sum() / hiss)
    )


def find_breathing(steps: Floats, top_hz: float) -> Rhythm:
    """Return the clearest rhythm, or a slower one that is as strong.

    The heart beat or a harmonic often stands out more than the breath, over less noise.
    """
    found = find_rhythm(steps, top_hz)
    if found.evidence >= LIKELY and found.hz > _FAST_HZ:
        slower = find_rhythm(steps, min(max(round(0.8 * found.hz, 1), 0.4), _BELOW_HEART_HZ))
        if slower.evidence >= LIKELY and slower.power > _FUNDAMENTAL_SHARE * found.power:
            return slower
        if found.hz > MAX_HZ:
            return slower
    elif found.evidence < SURE and top_hz > _BELOW_HEART_HZ:
        slower = find_rhythm(steps, _BELOW_HEART_HZ)
        return max(found, slower, key=lambda rhythm: rhythm.evidence)
    return found


def _levelled(steps: Floats) -> Floats:
    """Turn bursts down to the usual strength, so that one jolt does not drown the spectrum."""
    steps = steps - steps.mean()
    strength = moving_mean(steps**2, 4 * GRID_HZ)
    return steps / np.sqrt(np.maximum(strength, 2.0 * quantile(strength, 0.6)) + 1e-300)


def is_steady(steps: Floats, hz: float, top_hz: float) -> bool:
    """Tell whether the rhythm near `hz` is a constant tone, as far as the noise lets one see."""
    count = len(steps) - len(steps) % GRID_HZ
    steps = steps[-count:] - steps[-count:].mean()
    window, times_s = np.hanning(count), np.arange(count) / GRID_HZ
    size = 16 * 2 ** int(np.ceil(np.log2(count)))
    fine_hz = np.fft.rfftfreq(size, 1 / GRID_HZ)
    width_hz = GRID_HZ / count
    spectrum = np.abs(np.fft.rfft(steps * window, size))
    tone_hz = fine_hz[np.where(np.abs(fine_hz - hz) < 0.2 * hz + width_hz, spectrum, 0).argmax()]
    # The harmonics are fitted too, so that pulses and square waves count as steady.
    phases = 2 * np.pi * tone_hz * times_s[:, None] * np.arange(1, 4)
    model = np.hstack((np.cos(phases), np.sin(phases))) * window[:, None]
    fit = model @ np.linalg.lstsq(model, steps * window, rcond=1e-3)[0]
    rest = np.abs(np.fft.rfft(steps * window - fit))[1:] ** 2
    rest_hz = np.arange(1, len(rest) + 1) * width_hz
    near = np.abs(rest_hz - tone_hz) <= max(0.25 * tone_hz, 2 * width_hz)
    around = (rest_hz <= min(top_hz, 3 * tone_hz + 0.2)) & ~near
    noise = quantile(rest[around], 0.5) if around.any() else 0.0
    allowed = _MACHINE_STRAY * spectrum.max() ** 2 + _SIDEBAND_MARGIN * noise * near.sum()
    return bool(rest[near].sum() < allowed)


def may_be_hum(hz: float, rate_hz: float) -> bool:
    """Tell whether mains hum, sampled at `rate_hz`, could appear at `hz`."""
    for mains_hz in (50.0, 60.0, 100.0, 120.0):
        alias_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        if abs(hz - alias_hz) <= _MAINS_TOLERANCE_HZ:
            return True
    return False
