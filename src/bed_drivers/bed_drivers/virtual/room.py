"""The air, light and sound around a virtual bed."""

import numpy as np

from bed_common.samples import Values
from bed_drivers.virtual.curves import Array, Wander
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.script import Script

_RUSTLE_DB = 37.0
_BANG_DB = 56.0
_GASP_DB = 41.0
_PUMP_DB = 32.0


class VirtualRoom:
    def __init__(self, script: Script, flaws: Flaws) -> None:
        self._script, self._flaws = script, flaws
        self._warmth = Wander(script.seed, "warmth", 3000.0)
        self._damp = Wander(script.seed, "damp", 4000.0)

    def environment(self, times_s: Array, rng: np.random.Generator) -> Values:
        room = self._script.timeline(times_s[-1]).room
        noise = self._flaws.noise * rng.standard_normal((3, len(times_s)))
        temperature = room["temperature_c"](times_s) + 0.2 * self._warmth(times_s) + 0.02 * noise[0]
        humidity = room["humidity"](times_s) + 0.008 * self._damp(times_s) + 0.001 * noise[1]
        light = room["light_lx"](times_s) * (1 + 0.01 * noise[2])
        columns = [temperature, np.clip(humidity, 0, 1), np.maximum(light, 0)]
        return np.stack(columns, axis=1).astype(np.float32)

    def sound(self, times_s: Array, rng: np.random.Generator) -> Values:
        line = self._script.timeline(times_s[-1])
        power = _power(line.room["sound_db"](times_s)) + self._flaws.pump * _power(_PUMP_DB)
        power += line.motion(times_s) * _power(_RUSTLE_DB) + line.noise(times_s) * _power(_BANG_DB)
        if (recovery := line.recovery(times_s)).any():
            power += recovery * np.clip(self._script.breathing(times_s), 0, 1) * _power(_GASP_DB)
        level = 10 * np.log10(power) + 0.5 * self._flaws.noise * rng.standard_normal(len(times_s))
        return np.asarray(level, dtype=np.float32)


def _power(level_db: Array | float) -> Array:
    return np.asarray(np.power(10.0, level_db / 10))
