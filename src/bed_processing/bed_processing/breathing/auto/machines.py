"""Tells the rhythm of a pump, of mains hum or of a drifting converter from a person's."""

import math

import numpy as np

from bed_processing.breathing.auto.rhythm import Rhythm
from bed_processing.breathing.auto.spectrum import GRID_HZ, bins
from bed_processing.dsp.arrays import Floats, quantile

# A person's breaths get ahead of a metronome, or behind it, by more than this many radians.
_MACHINE_WANDER = 0.1
# For a short time they may stray less, but not as little as this.
_EXACT_WANDER = 0.03
_EXACT_STEPS = 40 * GRID_HZ
# Wander is sought as slow bends of the phase, one to this many cycles and at least as many, with
# the margin times the power of noise.
_BENDS = 4
_NOISE_MARGIN = 4.5
# The band around the rhythm in which it may wander, as a share of its frequency.
_HALF_WIDTH = 0.35
# Below this share of its full strength a machine may be starting or stopping.
_RUNNING = 0.35
_MIN_CYCLES = 4.0
# Hum has under this share of its power in harmonics, beyond a few times that of the noise there.
_BARE_SINE = 0.005
_HARMONIC_MARGIN = 3.0
# Mains keeps within 0.05 Hz of its nominal frequency; the rest is for the error of the estimate.
_MAINS_TOLERANCE_HZ = 0.06
# A drift shows in each of three spans of this length, which a single shift of weight does not.
_DRIFT_STEPS = 8 * GRID_HZ


def is_staircase(steps: Floats, rhythm: Rhythm) -> bool:
    """Tell whether a drift outruns the rhythm, which may then be a converter's steps."""
    if len(steps) < 3 * _DRIFT_STEPS:
        return False
    drifts = steps[-3 * _DRIFT_STEPS :].reshape(3, -1).sum(axis=1).tolist()
    # A sine travels four amplitudes in a cycle.
    travel = 4 * rhythm.amplitude * rhythm.hz * _DRIFT_STEPS / GRID_HZ
    return bool(travel < max(min(drifts), -max(drifts)))


def is_steady(steps: Floats, hz: float, top_hz: float) -> bool:
    """Tell whether the rhythm near `hz` keeps its pace, as far as the noise lets one see.

    Only the pace counts, since a pump changes its strength when it starts, stops or meets a load.
    """
    phase, strength = _phase(steps, hz)
    if not len(phase):
        return True
    count = max(_BENDS, round(len(phase) * hz / GRID_HZ / _BENDS))
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(phase)), count + 1)
    bends = (phase @ np.linalg.qr(polynomials)[0])[2:]
    noise = _noise_near(steps, hz, top_hz) / (2 * strength**2)
    return bool(bends @ bends < _NOISE_MARGIN * count * noise + _MACHINE_WANDER**2 * len(phase))


def is_exact(steps: Floats, hz: float) -> bool:
    """Tell whether the rhythm keeps its pace better than any person does, even in deep sleep."""
    phase = _phase(steps[-_EXACT_STEPS:], hz)[0]
    if len(steps) < _EXACT_STEPS or not len(phase):
        return False
    time = np.linspace(-1, 1, len(phase))
    return bool((phase - time * (time @ phase) / (time @ time)).std() < _EXACT_WANDER)


def _phase(steps: Floats, hz: float) -> tuple[Floats, float]:
    """Return the phase and strength in the rhythm's longest run; no phase if that is too short."""
    count, size = len(steps), 256 * (len(steps) // 256 + 2)
    steps = steps - steps.mean()
    all_hz = np.fft.fftfreq(size, 1 / GRID_HZ)
    gain = np.exp(-(((all_hz / hz - 1) / _HALF_WIDTH) ** 2))
    tone = np.fft.ifft(np.fft.fft(steps, size) * gain)[:count]
    strength, cycle = np.abs(tone), round(GRID_HZ / hz)
    weak = strength < _RUNNING * quantile(strength, 0.8)
    breaks = np.concatenate(([-1], np.flatnonzero(weak), [count]))
    longest = int(np.diff(breaks).argmax())
    # The filter smears a start, a stop and the window's ends.
    run = slice(breaks[longest] + 1 + cycle // 2, max(breaks[longest + 1] - cycle // 2, 0))
    if len(tone[run]) < _MIN_CYCLES * cycle:
        return np.zeros(0), 0.0
    return np.unwrap(np.angle(tone[run])), float(strength[run].mean())


def _noise_near(steps: Floats, hz: float, top_hz: float) -> float:
    """Return the variance of white steps as dense as the noise beside the rhythm."""
    frequencies = bins(len(steps), top_hz)
    power = np.abs(frequencies.transform(steps)) ** 2
    ratio = frequencies.hz / hz
    between = (np.abs(ratio - np.rint(ratio)) > 0.2) | (ratio < 0.5)
    beside = power[between & (ratio > 0.4) & (ratio < 1.8)]
    # These quantiles of a periodogram's bins are 0.36 and 0.69 of their mean. The lower one is
    # less lifted by the rhythm's own skirts.
    level = max(quantile(beside, 0.3) / 0.36 if len(beside) else 0.0, quantile(power, 0.5) / 0.69)
    return level * (2 * math.sin(math.pi * hz / GRID_HZ)) ** 2 / frequencies.taper_energy


def may_be_hum(rhythm: Rhythm, rate_hz: float) -> bool:
    """Tell whether the rhythm is a bare sine where mains hum, sampled at `rate_hz`, would land."""
    hz = rhythm.hz
    harmonics = rhythm.share_between(1.5 * hz, 3.5 * hz)
    if harmonics > _BARE_SINE + 2 * _HARMONIC_MARGIN / max(rhythm.over_noise, 1.0):
        return False
    for mains_hz in (50.0, 60.0, 100.0, 120.0):
        alias_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        if abs(hz - alias_hz) <= _MAINS_TOLERANCE_HZ:
            return True
    return False
