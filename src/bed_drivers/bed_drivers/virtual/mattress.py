"""What sensors in the mattress feel: the recoil of each heart beat, breathing and movement."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bed_common.samples import Values
from bed_drivers.virtual.body import GRAVITY, LOAD, Body, spots
from bed_drivers.virtual.curves import Array, Wander, generator
from bed_drivers.virtual.flaws import Flaws, mains, pump
from bed_drivers.virtual.physiology import at_each_beat
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.timeline import Segment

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
# The mattress alone gives the first; a load adds up to the second, and half of it at the third.
_BARE_V, _SPAN_V, _HALF_KG = 0.4, 2.4, 60.0
# A dog's signals, as a share of a lying adult's.
_PET_STRENGTH = 0.45
# Rows of a mix: what each channel gets from these sources.
_STEADY, _BREATH, _RECOIL, _RINGING = range(4)
_Mix = Callable[[Body, Segment, float, np.random.Generator], Array]


def _heartbeat_shapes(rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the H to L waves of one beat, and the faster ringing of both heart sounds."""

    def burst(centre_s: float, width_s: float, hz: float) -> Array:
        since_s = _AGES_S - centre_s
        return np.exp(-0.5 * (since_s / width_s) ** 2) * np.cos(2 * np.pi * hz * since_s)

    slow_hz, fast_hz = rng.uniform(5.0, 7.5), rng.uniform(10.0, 15.0)
    recoil = burst(R_TO_J_S, 0.09, slow_hz) + 0.25 * burst(R_TO_J_S + 0.27, 0.08, slow_hz)
    first_s = R_TO_J_S - rng.uniform(0.0, 0.05)
    return recoil, burst(first_s, 0.045, fast_hz) + 0.35 * burst(first_s + 0.27, 0.035, fast_hz)


class _Occupant:
    """One body on the mattress. The channels mix its sources anew for every position."""

    def __init__(self, script: Script, flaws: Flaws, mix: _Mix) -> None:
        self._script, self._turn_gain, self._make_mix = script, flaws.turn_gain, mix
        self._shapes = _heartbeat_shapes(generator(script.seed, "heartbeat"))
        self._force = Wander(script.seed, "beat force", 0.9)
        self._jolts = Wander(script.seed, "jolts", 0.11), Wander(script.seed, "heaves", 0.5)
        self._mix = lru_cache(maxsize=3)(self._mix_of)

    def felt(self, times_s: Array) -> Array:
        script = self._script
        breathing = script.breathing(times_s)
        beats_s = script.beats(times_s[0] - _AGES_S[-1], times_s[-1] + 1e-6)
        force = 1 + 0.12 * breathing + 0.08 * self._force(times_s)
        recoil, ringing = (force * at_each_beat(times_s, beats_s, _AGES_S, s) for s in self._shapes)
        sources = [np.ones(len(times_s)), breathing, recoil + script.shaking(times_s), ringing]
        return self._mixed(times_s, np.stack(sources, axis=1))

    def steady(self, times_s: Array) -> Array:
        return self._mixed(times_s, np.tile(np.eye(4)[_STEADY], (len(times_s), 1)))

    def add_jolts(self, values: Array, times_s: Array, size: float) -> None:
        motion = self._script.timeline(times_s[-1]).motion(times_s)
        if len(moving := np.flatnonzero(motion)):
            # Each channel takes another stretch of the same noise.
            shifted_s = times_s[moving, None] + 17.3 * np.arange(values.shape[1])
            values[moving] += size * motion[moving, None] * sum(f(shifted_s) for f in self._jolts)

    def _mixed(self, times_s: Array, sources: Array) -> Array:
        line, parts = self._script.timeline(times_s[-1]), []
        for segment, part in line.split(times_s):
            felt = sources[part] @ self._mix(segment)
            if times_s[part][0] < segment.settled_s:
                left = 1 - segment.progress(times_s[part])[:, None]
                felt += left * (sources[part] @ self._mix(line.before(segment)) - felt)
            parts.append(felt)
        return np.concatenate(parts)

    def _mix_of(self, segment: Segment) -> Array:
        seed = self._script.seed
        gain = self._turn_gain ** generator(seed, "gain", segment.index).uniform(-1, 1)
        return self._make_mix(
            self._script.body, segment, gain, generator(seed, "mix", segment.index)
        )


class _Mattress:
    """The resident, any company, and what disturbs the sensors."""

    def __init__(self, script: Script, flaws: Flaws, mix: _Mix) -> None:
        self._flaws = flaws
        self.resident = _Occupant(script, flaws, mix)
        self.company = [_Occupant(guest, flaws, mix) for guest in script.company.values()]
        self._drift = Wander(script.seed, "drift", 90.0)

    def feel(
        self, times_s: Array, rng: np.random.Generator, noise: float, jolt: float, hum: float
    ) -> Array:
        """Return the signals. Of the company's weight, they hold nothing yet."""
        values = self.resident.felt(times_s)
        for guest in self.company:
            values += guest.felt(times_s) - guest.steady(times_s)
        values += noise * self._flaws.noise * rng.standard_normal(values.shape, dtype=np.float32)
        for occupant in (self.resident, *self.company):
            occupant.add_jolts(values, times_s, jolt)
        if self._flaws.pump:
            values += hum * np.add(*pump(times_s))[:, None]
        if self._flaws.mains_hum:
            values += 2 * hum * mains(times_s)[:, None]
        if self._flaws.drift:
            values += 8 * hum * self._drift(times_s)[:, None]
        return values


class VirtualAccelerometers:
    def __init__(self, script: Script, flaws: Flaws) -> None:
        self._mattress = _Mattress(script, flaws, self._mix)
        self._tilts = generator(script.seed, "tilts").normal(0, 0.02, (ACCELEROMETERS, 2))

    def samples(self, times_s: Array, rng: np.random.Generator) -> Values:
        mg = self._mattress.feel(times_s, rng, noise=1.1, jolt=45.0, hum=2.5)
        for guest in self._mattress.company:
            mg += guest.steady(times_s) - _gravity(self._tilts).ravel()
        values = np.clip(np.rint(mg), -2047, 2047) * _MG
        return np.asarray(values, dtype=np.float32).reshape(-1, ACCELEROMETERS, 3)

    def _mix(self, body: Body, segment: Segment, gain: float, rng: np.random.Generator) -> Array:
        mix = np.zeros((4, ACCELEROMETERS, 3))
        tilts = self._tilts.copy()
        if segment.person:
            tilts += rng.normal(0, 0.04, tilts.shape) * (0.3 if segment.position == "pet" else 1.0)
            strength = gain * {"edge": 0.35, "pet": _PET_STRENGTH}.get(segment.position, 1.0)
            nearness = strength * rng.uniform(0.6, 1.3, (ACCELEROMETERS, 1))
            mix[_BREATH] = nearness * rng.normal(0, (3.0, 3.0, 0.5), mix.shape[1:])
            for source, mg in ((_RECOIL, 6.0), (_RINGING, 3.0)):
                mix[source, :, :2] = mg * nearness * rng.normal(0, 0.6, tilts.shape)
                mix[source, :, 2] = mg * nearness[:, 0]
        mix[_STEADY] = _gravity(tilts)
        return mix.reshape(4, -1)


def _gravity(tilts: Array) -> Array:
    """Return what sensors at rest read at these tilts, in mg."""
    return 1000 * np.column_stack([tilts, np.sqrt(1 - (tilts**2).sum(axis=1))])


class VirtualStrips:
    def __init__(self, script: Script, flaws: Flaws) -> None:
        self._static_load = flaws.static_load
        self._mattress = _Mattress(script, flaws, self._mix)

    def samples(self, times_s: Array, rng: np.random.Generator) -> Values:
        mattress = self._mattress
        volts = mattress.feel(times_s, rng, noise=0.0015, jolt=0.12, hum=0.003)
        if mattress.company and self._static_load:
            # The loads add up, and the volts do not.
            own, *others = (each.steady(times_s) for each in (mattress.resident, *mattress.company))
            volts += _load_volts(np.sum([_load_kg(each) for each in (own, *others)], axis=0)) - own
        stepped = np.rint(np.clip(volts, 0, _STRIP_SUPPLY_V) / _STRIP_STEP_V) * _STRIP_STEP_V
        return np.asarray(stepped, dtype=np.float32)

    def _mix(self, body: Body, segment: Segment, gain: float, rng: np.random.Generator) -> Array:
        mix = np.zeros((4, STRIPS))
        load_kg = spots(segment.position, body, rng)[:, LOAD].sum()
        strength = {"edge": 0.3, "pet": _PET_STRENGTH}.get(segment.position, 1.0)
        # A body that lies further from a strip loads it less, too.
        felt_kg = strength * gain**0.25 * load_kg * rng.uniform(0.8, 1.2, STRIPS)
        mix[_STEADY] = _load_volts(felt_kg) if self._static_load else _STRIP_SUPPLY_V / 2
        if segment.person:
            for source, volts in ((_BREATH, 0.04), (_RECOIL, 0.009), (_RINGING, 0.002)):
                mix[source] = gain * strength * volts * rng.uniform(0.6, 1.3, STRIPS)
        return mix


def _load_volts(kg: Array) -> Array:
    return _BARE_V + _SPAN_V * kg / (kg + _HALF_KG)


def _load_kg(volts: Array) -> Array:
    return _HALF_KG * (volts - _BARE_V) / (_BARE_V + _SPAN_V - volts)
