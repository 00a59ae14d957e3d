"""Real recordings, changed into stand-ins for the sensors and people that no public set has."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import signal

from bed_processing.dsp.arrays import Floats
from bed_research.rates.nulls import noise
from bed_research.rates.recordings import Take
from bed_research.scoring.windows import RateSeries

Variation = Callable[[Take, np.random.Generator], Take]

# The band whose size sets that of any added breathing and noise.
BEAT_BAND_HZ = (1.0, 12.0)


def _at_rate(take: Take, rate_hz: float) -> Take:
    ratio = Fraction(rate_hz / take.rate_hz).limit_denominator(200)
    level = take.signal.mean(axis=0)
    values = signal.resample_poly(
        take.signal - level,
        ratio.numerator,
        ratio.denominator,
        window=("kaiser", 9),
        padtype="edge",
    )
    return replace(take, signal=values + level, rate_hz=take.rate_hz * float(ratio))


def _at_pace(take: Take, per_minute: float) -> Take:
    """Play the recording so that its median rate is this. The beat's shape stretches with it."""
    speed = per_minute / float(np.nanmedian(take.reference()))
    truth = take.truth
    return replace(
        take,
        rate_hz=take.rate_hz * speed,
        truth=RateSeries(truth.times_s / speed, truth.per_minute * speed)
        if isinstance(truth, RateSeries)
        else truth / speed,
        valid_s=(take.valid_s[0] / speed, take.valid_s[1] / speed),
    )


def _filtered(values: Floats, rate_hz: float, hz: float | tuple[float, float], kind: str) -> Floats:
    sections = signal.butter(1 if kind == "highpass" else 2, hz, kind, fs=rate_hz, output="sos")
    return np.asarray(signal.sosfilt(sections, values - values[0], axis=0))


def beat_size(values: Floats, rate_hz: float) -> Floats:
    """Return each channel's deviation in the beat's band, whatever movements it holds."""
    return np.median(np.abs(_filtered(values, rate_hz, BEAT_BAND_HZ, "bandpass")), axis=0) / 0.6745


def _breath(take: Take, rng: np.random.Generator) -> Floats:
    """Return uneven breaths from -1 to 1, in shape (n, 1), each with a rest after it."""
    times_s = take.times_s
    lengths_s = rng.uniform(3.0, 6.0) * np.exp(rng.normal(0, 0.12, 2 + int(times_s[-1])))
    starts_s = np.cumsum(lengths_s) - lengths_s[0]
    count = np.interp(times_s, starts_s, np.arange(len(starts_s)))
    depths = np.exp(rng.normal(0, 0.15, len(starts_s)))[count.astype(np.intp)]
    return np.asarray(2 * depths * np.sin(np.pi * (count % 1) ** 0.8) ** 4 - 1)[:, None]


def _breathing(take: Take, rng: np.random.Generator) -> Take:
    """Add breaths that swing 60 times the beat's deviation, and change its size by a quarter."""
    breath = _breath(take, rng)
    beat = _filtered(take.signal, take.rate_hz, 0.8, "highpass")
    added = breath * (30 * beat_size(take.signal, take.rate_hz) + 0.25 * beat)
    return replace(take, signal=take.signal + added)


def _under_mattress(take: Take, rng: np.random.Generator) -> Take:
    """Pass a chest's vibration through a body and mattress that ring at 3.5 to 7 Hz."""
    if not take.accelerometer:
        return take
    omega = 2 * np.pi * rng.uniform(3.5, 7.0)
    ringing = signal.bilinear([omega**2], [1, omega / rng.uniform(1.5, 4), omega**2], take.rate_hz)
    mixed = _filtered(take.signal, take.rate_hz, 1.0, "highpass")[:, 1:3] @ rng.uniform(0.3, 1, 2)
    return replace(take, signal=signal.lfilter(*ringing, mixed)[:, None], accelerometer=False)


def _noisy(take: Take, rng: np.random.Generator, share: float) -> Take:
    hiss = np.column_stack([noise(rng, take.times_s) for _ in take.signal.T])
    size = share * beat_size(take.signal, take.rate_hz)
    return replace(take, signal=take.signal + size * hiss)


def _piezo(take: Take, rng: np.random.Generator) -> Take:
    """A film passes no steady load, gives millivolts, and picks up the mains."""
    take = _at_rate(_breathing(_under_mattress(take, rng), rng), 1000.0)
    values = _filtered(take.signal, take.rate_hz, 2.0, "highpass")
    values /= beat_size(values, take.rate_hz)
    values += 5 * np.sin(2 * np.pi * 59.97 * take.times_s)[:, None]
    return _noisy(replace(take, signal=1e-3 * values), rng, 0.3)


def _load_cells(take: Take, rng: np.random.Generator) -> Take:
    """Four legs in whole counts at 80 Hz: they see the beat with both signs, and one is dead."""
    take = _at_rate(_under_mattress(take, rng), 80.0)
    beat = take.signal[:, :1] - np.median(take.signal[:, 0])
    beat = beat / beat_size(beat, take.rate_hz)
    legs = beat * [1.0, -0.7, 0.4, 0.0] + _breath(take, rng) * [8.0, -12.0, 15.0, 0.0]
    legs[:, :3] += rng.normal(0, 0.3, (len(legs), 3))
    return replace(take, signal=np.rint(40 * legs + 800_000))


def _holes(take: Take, rng: np.random.Generator) -> Take:
    """Lose one sample in a hundred, and a whole second each minute."""
    lost = (rng.random(len(take.signal)) < 0.01) | (take.times_s % 60 > 59)
    return replace(take, signal=np.where(lost[:, None], np.nan, take.signal))


VARIATIONS: dict[str, Variation] = {
    "sampled at 25 Hz": lambda take, rng: _at_rate(take, 25.0),
    "sampled at 50 Hz": lambda take, rng: _at_rate(take, 50.0),
    "lost samples": _holes,
    "strong breathing": _breathing,
    "slowed to 38 bpm": lambda take, rng: _at_pace(take, 38.0),
    "sped to 170 bpm": lambda take, rng: _at_pace(take, 170.0),
    "bed sensor, 55 bpm": lambda take, rng: _noisy(
        _breathing(_under_mattress(_at_pace(take, 55.0), rng), rng), rng, 0.2
    ),
    "piezo film": _piezo,
    "load cells": _load_cells,
}


def varied(take: Take, name: str) -> Take:
    """Return the variation of that name, the same at each call."""
    return VARIATIONS[name](take, np.random.default_rng([*name.encode(), *take.name.encode()]))
