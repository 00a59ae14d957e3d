"""The virtual bed: a script in, blocks of samples out."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bed_common.mats import Mat, mat_profile
from bed_common.samples import (
    Accelerometers,
    Block,
    Environment,
    Pressure,
    Sound,
    Strips,
    Values,
    join,
)
from bed_drivers.virtual.curves import Array, generator
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.mat import VirtualMat
from bed_drivers.virtual.mattress import VirtualAccelerometers, VirtualStrips
from bed_drivers.virtual.room import VirtualRoom
from bed_drivers.virtual.script import Script

__all__ = ["LAURINO_SENSORS", "Flaws", "VirtualBed"]

LAURINO_SENSORS = (Pressure, Accelerometers, Environment, Sound)
# The ADXL362's nearest rate to Laurino's 128 Hz, which would need an external clock.
ACCELEROMETER_RATE_HZ = 100.0
STRIP_RATE_HZ = 150.0
ENVIRONMENT_RATE_HZ = 1.0
SOUND_RATE_HZ = 20.0
# Samples are always made in the same pieces, which is why reads may be cut anywhere.
_PIECE_S = 30.0

_Maker = Callable[[Array, np.random.Generator], Values]


class _Sensor:
    def __init__(self, like: Block, make: _Maker, seed: int, start_s: float) -> None:
        self._like, self._make, self._seed, self._start_s = like, make, seed, start_s
        self._size = math.ceil(_PIECE_S * like.rate_hz)
        self._next = 0
        self._held: tuple[int, Block] = (-1, like)

    def skip(self, until_s: float) -> None:
        self._next = max(self._next, self._count_before(until_s))

    def read(self, until_s: float) -> Block | None:
        stop, parts = self._count_before(until_s), []
        while self._next < stop:
            index, first = divmod(self._next, self._size)
            parts.append(self._piece(index).cut(first, first + stop - self._next))
            self._next += len(parts[-1])
        return join(parts) if parts else None

    def _count_before(self, until_s: float) -> int:
        rate_hz = self._like.rate_hz
        count = max(0, math.floor((until_s - self._start_s) * rate_hz) - 1)
        while self._start_s + count / rate_hz < until_s:  # the very sum that stamps a sample
            count += 1
        return count

    def _piece(self, index: int) -> Block:
        if self._held[0] != index:
            times_s = (index * self._size + np.arange(self._size)) / self._like.rate_hz
            values = self._make(times_s, generator(self._seed, type(self._like).__name__, index))
            self._held = index, self._like.with_samples(self._start_s + times_s, values)
        return self._held[1]


class VirtualBed:
    """Plays a finished script to some sensors. A sample's stamp is `start_s` plus script time."""

    def __init__(
        self,
        script: Script,
        mat: Mat | str = "pisa",
        sensors: Iterable[type[Block]] = LAURINO_SENSORS,
        start_s: float = 0.0,
        flaws: Flaws | None = None,
        accelerometer_rate_hz: float = ACCELEROMETER_RATE_HZ,
        device_id: str = "virtual",
    ) -> None:
        self.script, self.start_s = script, start_s
        self.mat = mat_profile(mat) if isinstance(mat, str) else mat
        kinds = dict.fromkeys(sensors)
        self.sensors = frozenset(kinds)
        self._until_s = start_s
        self._sensors = []
        for kind in kinds:
            like, make = self._sensor(kind, flaws or script.flaws, accelerometer_rate_hz)
            like.device_id, like.simulated = device_id, True
            self._sensors.append(_Sensor(like, make, script.seed, start_s))

    def read(self, until_s: float) -> list[Block]:
        """Return the samples not yet read with a stamp before `until_s`, a block per sensor."""
        self._until_s = max(self._until_s, until_s)
        return [block for sensor in self._sensors if (block := sensor.read(until_s)) is not None]

    def blocks(self, until_s: float, step_s: float = _PIECE_S) -> Iterator[Block]:
        """Read up to `until_s` in steps, so in bounded memory."""
        while self._until_s < until_s:
            yield from self.read(min(self._until_s + step_s, until_s))

    def skip(self, until_s: float) -> None:
        """Drop the samples before `until_s` without making them."""
        self._until_s = max(self._until_s, until_s)
        for sensor in self._sensors:
            sensor.skip(until_s)

    def _sensor(self, kind: type[Block], flaws: Flaws, rate_hz: float) -> tuple[Block, _Maker]:
        none = np.zeros(0), np.zeros(0, dtype=np.float32)
        script, mat = self.script, self.mat
        if kind is Pressure:
            return Pressure(*none, mat.rate_hz, mat=mat), VirtualMat(script, mat, flaws).frames
        if kind is Accelerometers:
            return Accelerometers(*none, rate_hz), VirtualAccelerometers(script, flaws).samples
        if kind is Strips:
            return Strips(*none, STRIP_RATE_HZ, unit="V"), VirtualStrips(script, flaws).samples
        if kind is Environment:
            return Environment(*none, ENVIRONMENT_RATE_HZ), VirtualRoom(script, flaws).environment
        if kind is Sound:
            return Sound(*none, SOUND_RATE_HZ, calibrated=True), VirtualRoom(script, flaws).sound
        raise ValueError(f"the virtual bed has no sensor that gives {kind.__name__}")
