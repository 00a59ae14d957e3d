"""Inputs that hold no breathing, for each kind of sensor."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Accelerometers, Block, GivenBreathing, Pressure, Strips
from bed_research.breathing.mat import MAT

Floats = NDArray[np.float64]
Maker = Callable[[Floats, int, np.random.Generator], Floats]

# Each sensor's sample rate and the shape of one sample.
_SENSORS: dict[str, tuple[float, tuple[int, ...]]] = {
    "mat": (MAT.rate_hz, (MAT.rows, MAT.columns)),
    "strip": (50.0, (1,)),
    "accelerometer": (100.0, (1, 3)),
    "breathing": (10.0, ()),
}
# With a sample rate slightly off a divisor of the mains, hum lands among the rates of breathing.
_ALIASED = "mains hum, aliased"


def _coloured(slope: float) -> Maker:
    def make(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
        spectrum = np.fft.rfft(rng.normal(size=(channels, len(times_s))))
        noise = np.fft.irfft(spectrum / np.arange(1, spectrum.shape[1] + 1) ** (slope / 2))
        return 10 * (noise / noise.std()).T

    return make


def _hiss(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
    return rng.normal(0.0, 1.5, (len(times_s), channels))


def _drift(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
    """A ramp and a slow swell in whole counts, so quiet that the converter's steps show."""
    swell = 20 * np.sin(2 * np.pi * times_s / rng.uniform(90, 400))
    ramps = times_s[:, None] * rng.uniform(-0.4, 0.4, channels)
    return np.rint(ramps + swell[:, None] + 0.2 * _hiss(times_s, channels, rng))


def _hum(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
    """Mains a little off its nominal frequency, which a slow sensor sees as a slow wave."""
    hz = rng.choice((50.0, 60.0)) + rng.uniform(-0.05, 0.05)
    hum = 20 * np.sin(2 * np.pi * hz * times_s + 1.0)
    return hum[:, None] * rng.uniform(0.5, 1.0, channels) + _hiss(times_s, channels, rng)


def _stuck(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
    return np.tile(rng.uniform(0, 100, channels), (len(times_s), 1))


def _pump(times_s: Floats, channels: int, rng: np.random.Generator) -> Floats:
    """A motor's vibration, and its strokes at a pace that could be breathing."""
    stroke = np.sin(2 * np.pi * rng.uniform(0.15, 0.9) * times_s)
    shake = 8 * np.maximum(stroke, 0) ** 2 + 3 * np.sin(2 * np.pi * rng.uniform(20, 29) * times_s)
    return shake[:, None] * rng.uniform(0.5, 1.0, channels) + _hiss(times_s, channels, rng)


MAKERS: dict[str, Maker] = {
    "white noise, bare mat": _hiss,
    "pink noise": _coloured(1.0),
    "brown noise": _coloured(2.0),
    "drift": _drift,
    "mains hum": _hum,
    _ALIASED: _hum,
    "stuck": _stuck,
    "pump": _pump,
}


def null_inputs(duration_s: float, seed: int) -> Iterator[tuple[str, str, Block]]:
    """Yield the fault, the sensor and the samples of each pairing of the two."""
    rng = np.random.default_rng(seed)
    for fault, make in MAKERS.items():
        for sensor, (nominal_hz, shape) in _SENSORS.items():
            # A pump shakes the bed. As a given waveform it would be a ventilator, which is breath.
            if (fault, sensor) == ("pump", "breathing"):
                continue
            rate_hz = nominal_hz * (rng.uniform(1.003, 1.01) if fault == _ALIASED else 1.0)
            times_s = np.arange(2 * round(duration_s * rate_hz / 2)) / rate_hz
            values = 200 + make(times_s, int(np.prod(shape)), rng)
            yield fault, sensor, _block(sensor, times_s, values.reshape(-1, *shape), rate_hz)


def _block(sensor: str, times_s: Floats, counts: Floats, rate_hz: float) -> Block:
    values = counts.astype(np.float32)
    if sensor == "mat":
        return Pressure(times_s, values, rate_hz, mat=MAT)
    if sensor == "strip":
        return Strips(times_s, values, rate_hz)
    if sensor == "accelerometer":
        at_rest = np.array([0.0, 0.0, 9.81], np.float32)
        return Accelerometers(times_s, (values - 200) * np.float32(0.01) + at_rest, rate_hz)
    return GivenBreathing(times_s, values, rate_hz)
