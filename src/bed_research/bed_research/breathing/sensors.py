"""Models of sensors for which no recording with a reference exists, moved by real breathing."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from bed_common.samples import Accelerometers, Block, GivenBreathing, Strips, Times
from bed_research.breathing.mat import unit_breath

Sensor = Callable[[GivenBreathing, np.random.Generator], Block]


def _heart(times_s: Times, rng: np.random.Generator) -> Times:
    """A ring at 5 Hz after each beat and a slow pulse under it, 1 from bottom to top."""
    hz = rng.uniform(50, 100) / 60
    beats = hz * times_s + 0.15 * np.sin(2 * np.pi * 0.09 * times_s)
    since_s = beats % 1 / hz
    wave = np.exp(-since_s / 0.15) * np.sin(2 * np.pi * 5 * since_s)
    wave += 0.15 * np.sin(2 * np.pi * beats)
    return wave / np.ptp(wave)


def _wander(shape: tuple[int, ...], rate_hz: float, rng: np.random.Generator) -> Times:
    """A random walk that strays by 1 in a minute."""
    return rng.normal(0.0, (60 * rate_hz) ** -0.5, shape).cumsum(axis=0)


def _sampled(rate_hz: float) -> Sensor:
    def sense(wave: GivenBreathing, rng: np.random.Generator) -> Block:
        times_s, breath = unit_breath(wave, rate_hz)
        volts = 1e-6 * (breath + rng.normal(0.0, 0.02, len(breath)))
        return GivenBreathing(times_s, volts.astype(np.float32), rate_hz)

    return sense


def _load_cells(wave: GivenBreathing, rng: np.random.Generator) -> Block:
    """Four legs, in grams. A breath shifts weight along the bed, so their sum shows nothing."""
    rate_hz = 80.0
    times_s, breath = unit_breath(wave, rate_hz)
    shape = (len(times_s), 4)
    grams = rng.uniform(20e3, 40e3, 4) + np.outer(breath, (40, 30, -45, -25))
    grams += np.outer(_heart(times_s, rng), rng.uniform(20, 60, 4))
    grams += rng.normal(0.0, 10.0, shape) + 20 * _wander(shape, rate_hz, rng)
    return Strips(times_s, np.rint(grams).astype(np.float32), rate_hz)


def _piezo_film(wave: GivenBreathing, rng: np.random.Generator) -> Block:
    """Its charge leaks, so it shows the breath's slope, under a heart beat as large, and hum."""
    rate_hz = 140.0
    times_s, breath = unit_breath(wave, rate_hz)
    slope = signal.sosfilt(signal.butter(1, 0.7, "highpass", fs=rate_hz, output="sos"), breath)
    volts = slope / (np.ptp(np.quantile(slope, (0.05, 0.95))) or 1.0) + _heart(times_s, rng)
    volts += 0.3 * np.sin(2 * np.pi * 50.02 * times_s) + rng.normal(0.0, 0.05, len(volts))
    return Strips(times_s, (0.01 * volts[:, None]).astype(np.float32), rate_hz)


def _accelerometer(wave: GivenBreathing, rng: np.random.Generator) -> Block:
    """A breath tilts the mattress by 2 mg, which is as much as the sensor's noise."""
    rate_hz = 100.0
    times_s, breath = unit_breath(wave, rate_hz)
    angle, shape = rng.uniform(0, 2 * np.pi), (len(times_s), 3)
    values = np.outer(0.02 * breath, (np.cos(angle), np.sin(angle), 0.0)) + np.array([0, 0, 9.81])
    values += np.outer(_heart(times_s, rng), rng.uniform(0.01, 0.04, 3))
    values += rng.normal(0.0, 0.02, shape) + 0.005 * _wander(shape, rate_hz, rng)
    return Accelerometers(times_s, values[:, None].astype(np.float32), rate_hz)


SENSORS: dict[str, Sensor] = {
    "waveform at 1 Hz": _sampled(1.0),
    "waveform at 2 Hz": _sampled(2.0),
    "four load cells": _load_cells,
    "piezo film": _piezo_film,
    "accelerometer": _accelerometer,
}
