"""Breaths and heart beats, from a timeline or from a real recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bed_drivers.virtual.curves import Array, Wander, generator
from bed_drivers.virtual.timeline import Timeline

# Phases are summed a stretch at a time, so that an endless script needs little memory.
_STRETCH_S = 300.0
_GRID_S = 0.25
# What is left of a breath's depth. The scoring rules ask for falls of 90% and 30%.
_APNEA_DEPTH = 0.02
_HYPOPNEA_DEPTH = 0.45
# A rate that the script sets stays near enough to serve as a test's expected value.
_SET_RATE_UNSTEADINESS = 0.004
# Multiples of a beat's recoil, which is about 6 mg: a rest tremor of 15 mg, and jerks of 150 mg.
_TREMOR_SIZE = 2.5
_JERK_SIZE = 25.0


@dataclass
class Drive:
    """Real signals that replace the simulated ones for as long as they last."""

    breathing_times_s: Array | None = None
    breathing: Array | None = None
    beats_s: Array | None = None


@dataclass(frozen=True)
class _Stretch:
    times_s: Array
    breaths: Array
    depths: Array
    beats_s: Array


class Physiology:
    """`timeline(until_s)` must give a timeline that is final up to that time."""

    def __init__(self, seed: int, timeline: Callable[[float], Timeline], drive: Drive) -> None:
        self._timeline, self._drive = timeline, drive
        self._heart_slow = Wander(seed, "heart slow", 37.0)
        self._heart_mayer = Wander(seed, "heart mayer", 5.0)
        self._heart_night = Wander(seed, "heart night", 2700.0)
        self._pace = Wander(seed, "breath pace", 9.0)
        self._depth = Wander(seed, "breath depth", 6.0)
        self._tremor_hz, self._jerk_hz = generator(seed, "shaking").uniform((4, 2), (6, 3.5))
        self._shaking_phase = Wander(seed, "shaking phase", 3.0)
        self._shaking_size = Wander(seed, "shaking size", 2.0)
        # Breaths and beats counted at the start of each stretch.
        self._counts = [(0.0, 0.5)]
        self._stretch = lru_cache(maxsize=3)(self._make_stretch)

    def rates(self, times_s: Array) -> tuple[Array, Array]:
        """Return the heart's and the breath's rate per minute, without beat-to-beat changes."""
        heart, breathing = self._own_rates(times_s)
        if (beats := self._drive.beats_s) is not None:
            given = np.interp(times_s, (beats[1:] + beats[:-1]) / 2, 60 / np.diff(beats))
            heart = np.where((times_s >= beats[0]) & (times_s <= beats[-1]), given, heart)
        if (span := self._drive.breathing_times_s) is not None:
            breathing[(times_s >= span[0]) & (times_s <= span[-1])] = np.nan
        return heart, breathing

    def breathing(self, times_s: Array) -> Array:
        """Return the chest's expansion at increasing times; a usual breath spans -1 to 1."""
        wave = np.zeros(len(times_s))
        if not len(times_s):
            return wave
        for index in _stretches(times_s[0], times_s[-1]):
            stretch = self._stretch(index)
            part = slice(*times_s.searchsorted(stretch.times_s[[0, -1]]))
            turn = 2 * np.pi * np.interp(times_s[part], stretch.times_s, stretch.breaths)
            # Breathing in is quicker than breathing out, and a rest follows.
            shape = -np.cos(turn) + 0.14 * np.cos(2 * turn - 0.9)
            wave[part] = shape * np.interp(times_s[part], stretch.times_s, stretch.depths)
        span, given = self._drive.breathing_times_s, self._drive.breathing
        if span is not None and given is not None:
            part = slice(times_s.searchsorted(span[0]), times_s.searchsorted(span[-1], "right"))
            wave[part] = np.interp(times_s[part], span, given)
        return wave * (1 - self._timeline(times_s[-1]).arrest(times_s))

    def shaking(self, times_s: Array) -> Array:
        """Return a tremor and the jerks of a clonic seizure, in units of a heart beat's recoil."""
        line = self._timeline(times_s[-1])
        tremor, seizure = line.tremor(times_s), line.seizure(times_s)
        if not (tremor.any() or seizure.any()):
            return tremor
        stray = 0.3 * self._shaking_phase(times_s)
        turn = 2 * np.pi * (self._tremor_hz * times_s + stray)
        wave = _TREMOR_SIZE * tremor * (np.sin(turn) + 0.2 * np.sin(2 * turn))
        # Each jerk makes the mattress ring at 6 Hz.
        age_s = (self._jerk_hz * times_s + stray) % 1 / self._jerk_hz
        wave += _JERK_SIZE * seizure * 1.5 * np.exp(-age_s / 0.1) * np.sin(2 * np.pi * 6 * age_s)
        return np.asarray(wave * np.exp(0.2 * self._shaking_size(times_s)))

    def beats(self, start_s: float, end_s: float) -> Array:
        """Return the times of the R waves from `start_s` to before `end_s`."""
        own = [self._stretch(index).beats_s for index in _stretches(start_s, end_s)]
        beats = np.concatenate([np.zeros(0), *own])
        if (given := self._drive.beats_s) is not None:
            refractory_s = 0.4
            early, late = beats < given[0] - refractory_s, beats > given[-1] + refractory_s
            beats = np.concatenate([beats[early], given, beats[late]])
        beats = beats[(beats >= start_s) & (beats < end_s)]
        return beats[self._timeline(end_s).arrest(beats) == 0]

    def _own_rates(self, times_s: Array) -> tuple[Array, Array]:
        line = self._timeline(float(times_s.max(initial=0.0)))
        unsteady, exertion = line.unsteadiness(times_s), line.exertion(times_s)
        slow, pace = self._heart_slow(times_s), self._pace(times_s)
        # The heart slows in an apnea and races after it.
        arousal = 0.14 * exertion + 0.15 * line.recovery(times_s) - 0.06 * line.apnea(times_s)
        heart = line.heart_factor(times_s) * (
            1 + unsteady * slow + 0.012 * self._heart_night(times_s) + arousal
        )
        heart += line.heart_is_set(times_s) * (1 + _SET_RATE_UNSTEADINESS * slow - heart)
        breathing = line.breathing_factor(times_s) * (1 + 2.2 * unsteady * pace + 0.1 * exertion)
        breathing += line.breathing_is_set(times_s) * (
            1 + _SET_RATE_UNSTEADINESS * pace - breathing
        )
        return heart * line.heart_rate(times_s), breathing * line.breathing_rate(times_s)

    def _make_stretch(self, index: int) -> _Stretch:
        while len(self._counts) <= index:
            self._stretch(len(self._counts) - 1)
        times_s = index * _STRETCH_S + np.arange(round(_STRETCH_S / _GRID_S) + 1) * _GRID_S
        line = self._timeline(times_s[-1])
        heart, breathing = self._own_rates(times_s)
        unsteady = line.unsteadiness(times_s)
        breaths = self._counts[index][0] + _count(breathing)
        depths = np.exp((0.03 + 2.5 * unsteady) * self._depth(times_s))
        depths *= 1 + 0.35 * line.recovery(times_s)
        depths *= 1 - (1 - _APNEA_DEPTH) * line.apnea(times_s)
        depths *= 1 - (1 - _HYPOPNEA_DEPTH) * line.hypopnea(times_s)
        quickening = line.sinus_arrhythmia(times_s) * depths * np.sin(2 * np.pi * breaths - 0.8)
        mayer = (0.004 + 0.3 * unsteady) * self._heart_mayer(times_s)
        beats = self._counts[index][1] + _count(heart * (1 + quickening + mayer))
        if len(self._counts) == index + 1:
            self._counts.append((breaths[-1], beats[-1]))
        whole = np.arange(math.ceil(beats[0]), math.ceil(beats[-1]))
        return _Stretch(times_s, breaths, depths, np.interp(whole, beats, times_s))


def _count(per_minute: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(per_minute[1:] + per_minute[:-1]) * _GRID_S / 120])


def _stretches(start_s: float, end_s: float) -> range:
    return range(max(0, math.floor(start_s / _STRETCH_S)), math.floor(end_s / _STRETCH_S) + 1)


def at_each_beat(times_s: Array, beats_s: Array, ages_s: Array, shape: Array) -> Array:
    """Sum copies of `shape`, a function of the time since a beat, one for each of `beats_s`."""
    total = np.zeros(len(times_s))
    starts_s = np.concatenate([[-1e9, -1e9], beats_s])
    latest = starts_s.searchsorted(times_s - ages_s[0], side="right") - 1
    for index in (latest, latest - 1):  # at a fast rate one beat still rings when the next comes
        total += np.interp(times_s - starts_s[index], ages_s, shape, left=0.0, right=0.0)
    return total
