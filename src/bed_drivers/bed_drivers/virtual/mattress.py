"""What sensors in the mattress feel: the recoil of each heart beat, breathing and movement."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bed_common.samples import Values
from bed_drivers.virtual.body import GRAVITY, LOAD, spots
from bed_drivers.virtual.curves import Array, Wander, generator
from bed_drivers.virtual.flaws import Flaws, pump
from bed_drivers.virtual.physiology import at_each_beat
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.timeline import Spell

# The ballistocardiogram's largest wave follows the ECG's R wave by this long.
R_TO_J_S = 0.2
ACCELEROMETERS = 3
STRIPS = 2
_AGES_S = np.arange(0.0, 0.8, 0.002)
# An ADXL362 at ±2 g counts in mg, with about as much noise.
_MG = GRAVITY / 1000
# An ADS1015 at ±4.096 V, behind a divider on 3.3 V.
_STRIP_STEP_V = 0.002
_STRIP_SUPPLY_V = 3.3
# Rows of a mix: what each channel gets from these sources.
_STEADY, _BREATH, _RECOIL, _RINGING = range(4)


def _heartbeat_shapes(rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the H to L waves of one beat, and the faster ringing of both heart sounds."""

    def burst(centre_s: float, width_s: float, hz: float) -> Array:
        since_s = _AGES_S - centre_s
        return np.exp(-0.5 * (since_s / width_s) ** 2) * np.cos(2 * np.pi * hz * since_s)

    slow_hz, fast_hz = rng.uniform(5.0, 7.5), rng.uniform(10.0, 15.0)
    recoil = burst(R_TO_J_S, 0.09, slow_hz) + 0.25 * burst(R_TO_J_S + 0.27, 0.08, slow_hz)
    first_s = R_TO_J_S - rng.uniform(0.0, 0.05)
    return recoil, burst(first_s, 0.045, fast_hz) + 0.35 * burst(first_s + 0.27, 0.035, fast_hz)


class _Mattress:
    """Channels that each mix the same sources, anew for every position."""

    def __init__(
        self, script: Script, flaws: Flaws, mix: Callable[[Spell, np.random.Generator], Array]
    ) -> None:
        self._script, self._flaws = script, flaws
        self._shapes = _heartbeat_shapes(generator(script.seed, "heartbeat"))
        self._force = Wander(script.seed, "beat force", 0.9)
        self._jolts = Wander(script.seed, "jolts", 0.11), Wander(script.seed, "heaves", 0.5)
        self._mix = lru_cache(maxsize=3)(
            lambda spell: mix(spell, generator(script.seed, "mix", spell.index))
        )

    def feel(
        self, times_s: Array, rng: np.random.Generator, noise: float, jolt: float, hum: float
    ) -> Array:
        line = self._script.timeline(times_s[-1])
        breathing = self._script.breathing(times_s)
        beats_s = self._script.beats(times_s[0] - _AGES_S[-1], times_s[-1] + 1e-6)
        force = 1 + 0.12 * breathing + 0.08 * self._force(times_s)
        hearts = [force * at_each_beat(times_s, beats_s, _AGES_S, shape) for shape in self._shapes]
        sources = np.stack([np.ones(len(times_s)), breathing, *hearts], axis=1)
        parts = []
        for spell, part in line.split(times_s):
            felt = sources[part] @ self._mix(spell)
            if times_s[part][0] < spell.settled_s:
                left = 1 - spell.progress(times_s[part])[:, None]
                felt += left * (sources[part] @ self._mix(line.before(spell)) - felt)
            parts.append(felt)
        values = np.concatenate(parts)
        values += noise * self._flaws.noise * rng.standard_normal(values.shape, dtype=np.float32)
        motion = line.motion(times_s)
        if len(moving := np.flatnonzero(motion)):
            # Each channel takes another stretch of the same noise.
            shifted_s = times_s[moving, None] + 17.3 * np.arange(values.shape[1])
            values[moving] += jolt * motion[moving, None] * sum(f(shifted_s) for f in self._jolts)
        if self._flaws.pump:
            values += hum * np.add(*pump(times_s))[:, None]
        return values


class VirtualAccelerometers:
    def __init__(self, script: Script, flaws: Flaws) -> None:
        self._mattress = _Mattress(script, flaws, self._mix)
        self._tilts = generator(script.seed, "tilts").normal(0, 0.02, (ACCELEROMETERS, 2))

    def samples(self, times_s: Array, rng: np.random.Generator) -> Values:
        mg = self._mattress.feel(times_s, rng, noise=1.1, jolt=45.0, hum=2.5)
        values = np.clip(np.rint(mg), -2047, 2047) * _MG
        return np.asarray(values, dtype=np.float32).reshape(-1, ACCELEROMETERS, 3)

    def _mix(self, spell: Spell, rng: np.random.Generator) -> Array:
        mix = np.zeros((4, ACCELEROMETERS, 3))
        tilts = self._tilts.copy()
        if spell.person:
            tilts += rng.normal(0, 0.04, tilts.shape)
            strength = 0.35 if spell.position == "edge" else 1.0
            nearness = strength * rng.uniform(0.6, 1.3, (ACCELEROMETERS, 1))
            mix[_BREATH] = nearness * rng.normal(0, (3.0, 3.0, 0.5), mix.shape[1:])
            for source, mg in ((_RECOIL, 6.0), (_RINGING, 3.0)):
                mix[source, :, :2] = mg * nearness * rng.normal(0, 0.6, tilts.shape)
                mix[source, :, 2] = mg * nearness[:, 0]
        mix[_STEADY, :, :2] = 1000 * tilts
        mix[_STEADY, :, 2] = 1000 * np.sqrt(1 - (tilts**2).sum(axis=1))
        return mix.reshape(4, -1)


class VirtualStrips:
    def __init__(self, script: Script, flaws: Flaws) -> None:
        self._script = script
        self._mattress = _Mattress(script, flaws, self._mix)

    def samples(self, times_s: Array, rng: np.random.Generator) -> Values:
        volts = self._mattress.feel(times_s, rng, noise=0.0015, jolt=0.12, hum=0.003)
        stepped = np.rint(np.clip(volts, 0, _STRIP_SUPPLY_V) / _STRIP_STEP_V) * _STRIP_STEP_V
        return np.asarray(stepped, dtype=np.float32)

    def _mix(self, spell: Spell, rng: np.random.Generator) -> Array:
        mix = np.zeros((4, STRIPS))
        load_kg = spots(spell.position, self._script.body, rng)[:, LOAD].sum()
        strength = 0.3 if spell.position == "edge" else 1.0
        felt_kg = strength * load_kg * rng.uniform(0.8, 1.2, STRIPS)
        mix[_STEADY] = 0.4 + 2.4 * felt_kg / (felt_kg + 60.0)  # the mattress alone gives 0.4 V
        if spell.person:
            for source, volts in ((_BREATH, 0.04), (_RECOIL, 0.009), (_RINGING, 0.002)):
                mix[source] = strength * volts * rng.uniform(0.6, 1.3, STRIPS)
        return mix
