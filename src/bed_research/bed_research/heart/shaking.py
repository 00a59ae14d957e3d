"""Tremor and clonic jerks, added to real recordings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from bed_processing.dsp.arrays import Floats
from bed_research.heart.variations import beat_size
from bed_research.rates.recordings import Take

MILLI_G = 9.81e-3
# A strip has no unit, so its beat's deviation stands for that of a usual chest accelerometer.
BEAT_MILLI_G = 2.5

Wave = Callable[[np.random.Generator, Floats], Floats]


def _wander(rng: np.random.Generator, times_s: Floats) -> Floats:
    """Return a smooth random curve of unit deviation, which turns every 1 to 10 s."""
    step_s = 10 ** rng.uniform(0, 1)
    knots_s = np.arange(0, times_s[-1] + 2 * step_s, step_s)
    return np.asarray(CubicSpline(knots_s, rng.normal(size=len(knots_s)))(times_s))


def _cycles(rng: np.random.Generator, times_s: Floats, hz: Floats | float) -> Floats:
    wander = rng.choice([0, 0.01, 0.03, 0.06]) * _wander(rng, times_s)
    return np.asarray(np.cumsum(hz * (1 + wander)) * (times_s[1] - times_s[0]))


def tremor(rng: np.random.Generator, times_s: Floats) -> Floats:
    """Return 4 to 6 Hz, steady or wandering in frequency and size, with or without harmonics."""
    phase = 2 * np.pi * _cycles(rng, times_s, rng.uniform(4, 6))
    fall = rng.choice([0, 0.2, 0.5])
    wave = sum(fall**k * np.sin((k + 1) * phase + rng.uniform(0, 7)) for k in range(3))
    return np.asarray(wave * np.exp(rng.choice([0, 0.15, 0.4]) * _wander(rng, times_s)))


def jerks(rng: np.random.Generator, times_s: Floats) -> Floats:
    """Return jerks that start at 2 to 4 Hz and may slow down. Each makes the mattress ring."""
    hz = rng.uniform(2, 4) * (1 - rng.choice([0, 0.4]) * times_s / times_s[-1])
    age_s = _cycles(rng, times_s, hz) % 1 / hz
    ringing = np.exp(-age_s / 0.1) * np.sin(2 * np.pi * rng.uniform(4, 8) * age_s)
    return np.asarray(1.5 * ringing * np.exp(0.2 * _wander(rng, times_s)))


# Each kind's wave, its amplitude in mg, and the second at which it starts.
SHAKING: dict[str, tuple[Wave, float, float]] = {
    "tremor, 5 mg": (tremor, 5, 0),
    "tremor, 15 mg": (tremor, 15, 0),
    "tremor, 15 mg, after a minute": (tremor, 15, 60),
    "tremor, 60 mg": (tremor, 60, 0),
    "clonic jerks, 100 mg": (jerks, 100, 0),
    "clonic jerks, 100 mg, after a minute": (jerks, 100, 60),
}


def shaken(take: Take, name: str, seed: int) -> Take:
    """Return the recording with that kind of shaking added, in a random direction."""
    make, milli_g, start_s = SHAKING[name]
    rng = np.random.default_rng([seed, *name.encode(), *take.name.encode()])
    wave = milli_g * make(rng, take.times_s) * np.clip(take.times_s - start_s, 0, 1)
    direction = rng.normal(size=take.signal.shape[1])
    unit = MILLI_G if take.accelerometer else beat_size(take.signal, take.rate_hz) / BEAT_MILLI_G
    added = np.outer(wave, unit * direction / np.linalg.norm(direction))
    valid_s = max(take.valid_s[0], start_s), min(take.valid_s[1], take.times_s[-1])
    return replace(take, signal=take.signal + added, valid_s=valid_s)
