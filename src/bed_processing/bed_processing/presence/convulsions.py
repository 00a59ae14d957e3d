"""Strong, rhythmic shaking, as in a clonic seizure. A rest tremor is too weak to count."""

from collections.abc import Mapping

import numpy as np

from bed_common.samples import Accelerometers, Block
from bed_processing.presence.life import Usual
from bed_processing.presence.recent import Floats, Recent, decimated

WINDOW_S, STEP_S = 4, 2
GRID_HZ = 25.0
# Turning over and reaching move a bed more slowly than this.
LOWEST_HZ = 1.3
FAST_SHARE = 0.6
# Lags that hold a whole number of periods of any rhythm above 1.4 Hz, and no mattress's ringing.
LAGS_S = (0.28, 0.72)
LEAST_CORRELATION = 0.45
# The rms that is strong: twice a 15 mg tremor's in m/s², and in units of the usual breathing.
STRONG_M_S2 = 0.3
STRONG_BREATHS = 2.0
# Shaking that rests for less than this is one episode.
REST_S = 8


class Convulsions:
    def __init__(self) -> None:
        self.shaking_s = 0.0
        self._rested_s = REST_S
        self._ticks = 0

    def step(
        self, sensors: Mapping[type[Block], Recent], usual: Mapping[str, Usual], moving: bool
    ) -> None:
        """Take a second; `usual` is by the sensor's name."""
        self._ticks += 1
        self._rested_s += 1
        if (moving or self.shaking_s) and self._ticks % STEP_S == 0:
            for kind, recent in sensors.items():
                least = STRONG_BREATHS * usual.get(kind.__name__, Usual(0.0, 0.0)).size
                least = STRONG_M_S2 if kind is Accelerometers else least
                if len(recent) >= WINDOW_S and _shakes(recent.samples(WINDOW_S), recent, least):
                    self._rested_s = 0
        self.shaking_s = self.shaking_s + 1 if self._rested_s < REST_S else 0.0


def _shakes(samples: Floats, recent: Recent, least_rms: float) -> bool:
    values, rate_hz = decimated(samples, recent.rate_hz, GRID_HZ)
    if rate_hz < 4 * LOWEST_HZ or len(values) < 2 * rate_hz:
        return False
    count = len(values)
    spectra = np.fft.rfft(np.nan_to_num(values - values.mean(axis=0)), 2 * count, axis=0)
    power = spectra.real**2 + spectra.imag**2
    fast = np.fft.rfftfreq(2 * count, 1 / rate_hz) >= LOWEST_HZ
    best = power[:, np.argmax(power[fast].sum(axis=0))]
    fast_power = best[fast].sum()
    if not (fast_power > (least_rms * count) ** 2 and fast_power > FAST_SHARE * best.sum()):
        return False
    finer = 4
    correlation = np.fft.irfft(best * fast, 2 * count * finer)
    first, last = (round(lag_s * rate_hz * finer) for lag_s in LAGS_S)
    return bool(correlation[first:last].max() > LEAST_CORRELATION * correlation[0])
