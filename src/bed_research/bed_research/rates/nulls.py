"""Seeded signals without a heart and, but for one, without breathing: any rate is false."""

from collections.abc import Callable, Iterator

import numpy as np

from bed_common.mats import PROFILES
from bed_common.samples import Block, GivenBreathing, Pressure
from bed_research.rates.recordings import sensor_block
from bed_research.scoring.windows import Floats

Maker = Callable[[np.random.Generator, Floats], Floats]


def noise(rng: np.random.Generator, times_s: Floats, slope: float = 0.0) -> Floats:
    """Return noise of unit size whose power falls with frequency to this power."""
    spectrum = np.fft.rfft(rng.normal(size=len(times_s)))
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (slope / 2), len(times_s))
    return np.asarray(noise / noise.std())


def _cycles(rng: np.random.Generator, times_s: Floats, hz: float, wander: float) -> Floats:
    """Return the phase in radians of a rate that wanders by this share over tens of seconds."""
    slow = np.sin(np.outer(times_s, rng.uniform(0.05, 0.3, 3)) + rng.uniform(0, 7, 3)).mean(axis=1)
    return np.asarray(2 * np.pi * hz * np.cumsum(1 + wander * slow) * (times_s[1] - times_s[0]))


def _harmonics(rng: np.random.Generator, phase: Floats, count: int, fall: float) -> Floats:
    orders = np.arange(1, count + 1)
    return np.asarray(
        np.sin(np.outer(phase, orders) + rng.uniform(0, 7, count)) @ orders ** -float(fall)
    )


def _over_noise(rng: np.random.Generator, times_s: Floats, signal: Floats) -> Floats:
    """Add noise from as large as the signal to a thousandth of it."""
    return np.asarray(signal + 10 ** rng.uniform(-3, 0) * noise(rng, times_s))


def _drift(rng: np.random.Generator, times_s: Floats) -> Floats:
    creep = rng.uniform(5, 500) * (1 - np.exp(-times_s / rng.uniform(60, 600)))
    return np.round(_over_noise(rng, times_s, creep))


def _swell(rng: np.random.Generator, times_s: Floats) -> Floats:
    """A ramp and a slow wave in whole counts, so quiet that the converter's steps show."""
    swell = 20 * np.sin(2 * np.pi * times_s / rng.uniform(90, 400))
    return np.rint(rng.uniform(-0.4, 0.4) * times_s + swell + rng.normal(0, 0.3, len(times_s)))


def _hum(rng: np.random.Generator, times_s: Floats) -> Floats:
    # Sampled as it is, so that it folds to wherever the sample rate puts it.
    phase = _cycles(rng, times_s, rng.choice([50, 60]) + rng.uniform(-0.2, 0.2), 4e-4)
    return _over_noise(rng, times_s, _harmonics(rng, phase, 5, 1.5))


def _steady_hum(rng: np.random.Generator, times_s: Floats) -> Floats:
    return np.sin(_cycles(rng, times_s, rng.choice([50, 60]) + rng.uniform(-0.05, 0.05), 0) + 1)


def _stuck(rng: np.random.Generator, times_s: Floats) -> Floats:
    flickers = rng.random(len(times_s)) < rng.choice([0, 0.3, 1, 3]) * (times_s[1] - times_s[0])
    return np.asarray(512.0 + flickers)


def _breathing(rng: np.random.Generator, times_s: Floats) -> Floats:
    phase = _cycles(rng, times_s, rng.uniform(6, 60) / 60, rng.choice([0, 0.1, 0.2]))
    shapes = (np.sin(phase), _harmonics(rng, phase, 4, 2), np.maximum(np.sin(phase), 0) ** 1.5)
    return _over_noise(rng, times_s, shapes[rng.integers(len(shapes))])


def _pump(rng: np.random.Generator, times_s: Floats) -> Floats:
    phase = _cycles(rng, times_s, rng.uniform(0.6, 3), rng.choice([0, 0, 0.003, 0.01]))
    strokes = _harmonics(rng, phase, int(rng.integers(1, 9)), rng.uniform(0, 1.5))
    return _over_noise(rng, times_s, strokes + rng.choice([0, 3]) * noise(rng, times_s, 2))


def _slow_pump(rng: np.random.Generator, times_s: Floats) -> Floats:
    """A motor's vibration, and its strokes at a pace that could be breathing."""
    stroke = np.maximum(np.sin(_cycles(rng, times_s, rng.uniform(0.15, 0.9), 0)), 0) ** 2
    vibration = np.sin(_cycles(rng, times_s, rng.uniform(20, 29), 0))
    return _over_noise(rng, times_s, stroke + 0.4 * vibration)


def _motor(rng: np.random.Generator, times_s: Floats) -> Floats:
    phase = _cycles(rng, times_s, rng.uniform(4, 50), rng.choice([0, 0.003]))
    return _over_noise(rng, times_s, _harmonics(rng, phase, 4, 1))


NULLS: dict[str, Maker] = {
    "white noise": noise,
    "pink noise": lambda rng, times_s: noise(rng, times_s, 1),
    "brown noise": lambda rng, times_s: noise(rng, times_s, 2),
    "drift": _drift,
    "mains hum": _hum,
    "stuck sensor": _stuck,
    "breathing alone": _breathing,
    "pump": _pump,
    "motor": _motor,
    "slow pump": _slow_pump,
    "swell": _swell,
}
RATES_HZ = (50.0, 100.0, 128.0, 150.0, 172.13, 250.0)
_MAT = PROFILES["pisa"]
# Each sensor's sample rate and channels.
_SENSORS = {
    "mat": (_MAT.rate_hz, _MAT.rows * _MAT.columns),
    "strip": (50.0, 1),
    "accelerometer": (100.0, 3),
    "breathing": (10.0, 1),
}
# All channels feel the same machine; the other faults are each channel's own.
_MACHINES = ("mains hum", "pump", "motor", "slow pump")


def null_signal(name: str, seed: int, duration_s: float) -> tuple[Floats, float]:
    """Return samples of shape (n, 1) or (n, 3), by the seed, and their rate."""
    rng = np.random.default_rng([seed, *name.encode()])
    rate_hz = RATES_HZ[seed // 2 % len(RATES_HZ)]
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = NULLS[name](rng, times_s)[:, None]
    if seed % 2:
        own = rng.normal(size=(len(times_s), 3)) * 0.3 * np.median(np.abs(np.diff(signal, 2, 0)))
        signal = signal * rng.uniform(0.3, 1, 3) + own
    return signal, rate_hz


def null_inputs(duration_s: float, seed: int) -> Iterator[tuple[str, str, Block]]:
    """Yield the fault, the sensor and the samples of each pairing that holds no breathing."""
    # Hum that wanders, once folded among the rates of breathing, cannot be told from it.
    for name, make in (NULLS | {"mains hum": _steady_hum}).items():
        for sensor, (nominal_hz, channels) in _SENSORS.items():
            # A machine's rhythm in a given waveform would be a ventilator, which is breathing.
            ventilator = sensor == "breathing" and name in _MACHINES[1:]
            if name == "breathing alone" or ventilator:
                continue
            rng = np.random.default_rng([seed, *name.encode(), *sensor.encode()])
            # A clock that is slightly off folds the mains among the rates of breathing.
            rate_hz = nominal_hz * (rng.uniform(1.003, 1.01) if name == "mains hum" else 1.0)
            times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
            if name in _MACHINES:
                signal = make(rng, times_s)[:, None] * rng.uniform(0.5, 1.0, channels)
                signal += rng.normal(0, 0.1, signal.shape)
            else:
                signal = np.column_stack([make(rng, times_s) for _ in range(channels)])
            yield name, sensor, _block(sensor, times_s, signal, rate_hz)


def _block(sensor: str, times_s: Floats, signal: Floats, rate_hz: float) -> Block:
    counts = (200 + signal).astype(np.float32)
    if sensor == "mat":
        return Pressure(times_s, counts.reshape(-1, _MAT.rows, _MAT.columns), rate_hz, mat=_MAT)
    if sensor == "breathing":
        return GivenBreathing(times_s, counts[:, 0], rate_hz)
    if sensor == "strip":
        return sensor_block(counts.astype(np.float64), rate_hz, accelerometer=False)
    return sensor_block(0.01 * signal + (0.0, 0.0, 9.81), rate_hz, accelerometer=True)
