"""Strong, rhythmic shaking, as in a clonic seizure. A rest tremor is too weak to count."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bed_common.results import Movement
from bed_common.samples import Accelerometers, Block
from bed_processing.presence.recent import Recent, decimated

WINDOW_S, STEP_S = 4, 2
GRID_HZ = 25.0
# Turning over and reaching move a bed more slowly than this.
LOWEST_HZ = 1.3
FAST_SHARE = 0.6
# A sensor as slow as a mat folds much of the jerks down to low frequencies.
SLOW_SENSOR_HZ, FOLDED_FAST_SHARE = 16.0, 0.2
# Lags that hold a whole number of periods of any rhythm above 1.4 Hz, and no mattress's ringing.
LAGS_S = (0.28, 0.72)
LEAST_CORRELATION = 0.45
# The rms that is strong, in m/s² and in multiples of that at rest: each twice a 15 mg tremor's.
STRONG_M_S2 = 0.3
STRONG_TIMES_REST = 11.0
REST_STEP_S, REST_LOOKS = 60, 9
# Under this level of movement nothing is looked for.
LEAST_LEVEL = 0.03
# Shaking that stops for less than this is one episode.
BREAK_S = 8


class _Vibration(NamedTuple):
    rms: float = 0.0
    rhythmic: bool = False


class Convulsions:
    def __init__(self) -> None:
        self.shaking_s = 0.0
        self._unshaken_s, self._unmeasured_s = BREAK_S, REST_STEP_S
        self._ticks = self._still_s = 0
        self._at_rest: dict[type[Block], deque[float]] = {}

    def step(self, sensors: Mapping[type[Block], Recent], movement: Movement, alive: bool) -> None:
        self._ticks += 1
        self._unshaken_s += 1
        self._unmeasured_s += 1
        self._still_s = 0 if movement.moving or self.shaking_s else self._still_s + 1
        if (movement.level > LEAST_LEVEL or self.shaking_s) and self._ticks % STEP_S == 0:
            for kind, recent in sensors.items():
                rms, rhythmic = _vibration(recent)
                if rhythmic and rms > self._strong(kind):
                    self._unshaken_s = 0
        self.shaking_s = self.shaking_s + 1 if self._unshaken_s < BREAK_S else 0.0
        if alive and self._still_s > WINDOW_S and self._unmeasured_s >= REST_STEP_S:
            self._unmeasured_s = 0
            for kind in sensors.keys() - {Accelerometers}:
                looks = self._at_rest.setdefault(kind, deque(maxlen=REST_LOOKS))
                looks.append(_vibration(sensors[kind]).rms)

    def _strong(self, kind: type[Block]) -> float:
        if kind is Accelerometers:
            return STRONG_M_S2
        looks = sorted(self._at_rest.get(kind, [math.inf]))
        return STRONG_TIMES_REST * looks[(len(looks) - 1) // 2] or math.inf


def _vibration(recent: Recent) -> _Vibration:
    """Describe the fast part of the channel that has most of it."""
    if recent.rate_hz < 4 * LOWEST_HZ:
        return _Vibration()
    values, rate_hz = decimated(recent.samples(WINDOW_S), recent.rate_hz, GRID_HZ)
    if (count := len(values)) < 2 * rate_hz:
        return _Vibration()
    values = np.nan_to_num(values - values.mean(axis=0))
    # The ends are levelled, or a slow breath would leak into the fast part.
    values -= np.linspace(values[0], values[-1], count)
    spectra = np.fft.rfft(values, 2 * count, axis=0)
    power = spectra.real**2 + spectra.imag**2
    hz = np.fft.rfftfreq(2 * count, 1 / rate_hz)
    fast = hz >= LOWEST_HZ
    best = power[:, np.argmax(power[fast].sum(axis=0))]
    finer = 4
    correlation = np.fft.irfft(best * fast, 2 * count * finer)
    first, last = (round(lag_s * rate_hz * finer) for lag_s in LAGS_S)
    share = FAST_SHARE if rate_hz > SLOW_SENSOR_HZ else FOLDED_FAST_SHARE
    mostly_fast = best[fast].sum() > share * best[hz > 1 / WINDOW_S].sum()
    repeats = correlation[first:last].max() > LEAST_CORRELATION * correlation[0]
    return _Vibration(math.sqrt(best[fast].sum()) / count, bool(mostly_fast and repeats))
