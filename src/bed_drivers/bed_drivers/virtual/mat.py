"""A pressure mat under a script: response, breathing, creep, noise and faults."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import refusing
from bed_common.mats import Mat
from bed_common.samples import Values
from bed_drivers.virtual.body import LOAD, LYING, TRUNK, X, Y, press, spots
from bed_drivers.virtual.curves import Array, Wander, generator
from bed_drivers.virtual.flaws import Flaws, pump
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.timeline import Segment, Timeline

# Foam and resistive cloth give way under a steady load: the reading grows by this share.
_CREEP = 0.04
_CREEP_S = 400.0
# The usual swing of a trunk cell in a breath, to each side, as a share of its load.
_BREATH_SHARE = 0.012
_GAIN_SPREAD = 0.08
# How far a unit of shaking moves the cells, as a share of what a breath does.
_SHAKING_SHARE = 0.6


@dataclass(frozen=True)
class _Response:
    """A cell reads `unloaded`, and gains half of `span` at `half_kpa`. The rest is in counts."""

    unloaded: float
    span: float
    half_kpa: float
    noise: float
    top: float


def _response(mat: Mat) -> _Response:
    if math.isfinite(mat.covered_above):  # capacitive: nearness counts more than load
        level = mat.covered_above
        return _Response(0.5 * level, 1.5 * level, 1.5, level / 1000, 65535.0)
    top = mat.full_scale if math.isfinite(mat.full_scale) else 1023.0
    return _Response(0.012 * top, top, 6.0, max(0.45, top / 1000), top)


def counts(kpa: Values, mat: Mat) -> Values:
    """Return what a perfect mat of this profile reads under that pressure."""
    response = _response(mat)
    reading = response.unloaded + response.span * kpa / (kpa + response.half_kpa)
    return np.asarray(np.minimum(reading, response.top), dtype=np.float32)


@dataclass(frozen=True)
class _Imprint:
    spots: Array
    # Counts of each cell: from the still load, and from a unit of breathing.
    patterns: Values


class VirtualMat:
    def __init__(self, script: Script, mat: Mat, flaws: Flaws) -> None:
        self._script, self._mat, self._flaws = script, mat, flaws
        self._response = _response(mat)
        rng = generator(script.seed, "mat")
        self._gains = rng.lognormal(0, _GAIN_SPREAD, mat.cells).astype(np.float32)
        unloaded = self._response.unloaded + 2 * self._response.noise * rng.normal(size=mat.cells)
        self._unloaded = np.maximum(unloaded, 0).astype(np.float32)
        # The air cells of a mattress run across the bed, and fill in turn.
        stripes = np.repeat(1.0 + np.arange(mat.rows) % 2, mat.columns)
        self._pumped = (self._response.noise * stripes).astype(np.float32)
        self._sways = [Wander(script.seed, f"sway {axis}", 0.45) for axis in range(3)]
        self._imprint = lru_cache(maxsize=3)(self._make_imprint)
        self._dead, self._stuck = _faulty_cells(mat, flaws)
        self._company = [VirtualMat(guest, mat, flaws) for guest in script.company.values()]

    def frames(self, times_s: Array, rng: np.random.Generator) -> Values:
        frames = rng.standard_normal((len(times_s), self._mat.cells), dtype=np.float32)
        frames *= np.float32(self._response.noise * self._flaws.noise)
        frames += self._unloaded
        for body in (self, *self._company):
            body._add_load(frames, times_s)
        if self._flaws.pump:
            frames += np.outer(pump(times_s)[0], self._pumped)
        np.clip(np.rint(frames, out=frames), 0, self._response.top, out=frames)
        frames[:, self._dead] = 0
        frames[:, self._stuck] = round(self._response.unloaded + 0.6 * self._response.span)
        return frames.reshape(-1, self._mat.rows, self._mat.columns)

    def _add_load(self, frames: Values, times_s: Array) -> None:
        line = self._script.timeline(times_s[-1])
        swing = self._script.breathing(times_s) + _SHAKING_SHARE * self._script.shaking(times_s)
        motion = line.motion(times_s)
        for segment, part in line.split(times_s):
            frames[part] += self._load(line, segment, times_s[part], swing[part], motion[part])

    def _load(
        self, line: Timeline, segment: Segment, times_s: Array, breathing: Array, motion: Array
    ) -> Values:
        earlier, progress = line.before(segment), segment.progress(times_s)
        creep = 1 + progress * _crept(times_s - segment.start_s)
        creep += (1 - progress) * _crept(times_s - earlier.start_s)
        patterns = self._imprint(segment).patterns
        weights = np.stack([creep, progress * breathing], axis=1).astype(np.float32)
        load: Values = weights @ patterns
        moving = np.flatnonzero((progress < 1) | ((motion > 0) & segment.person))
        if len(moving):
            loads = self._between(earlier, segment, progress[moving])
            self._sway(loads, times_s[moving], motion[moving])
            load[moving] += weights[moving, :1] * (self._counts(loads) - patterns[0])
        return load

    def _between(self, earlier: Segment, segment: Segment, progress: Array) -> Array:
        """Return the spots at each stage of a change of position."""
        old, new = self._imprint(earlier).spots, self._imprint(segment).spots
        way = progress[:, None, None]
        if earlier.person and segment.person:
            return old + way * (new - old)
        loads = np.tile(np.concatenate([old, new]), (len(progress), 1, 1))
        loads[:, : len(old), LOAD] *= 1 - way[:, 0]
        loads[:, len(old) :, LOAD] *= way[:, 0]
        return loads

    def _sway(self, loads: Array, times_s: Array, motion: Array) -> None:
        """Make the parts of a moving body push and slide, each in its own time."""
        bend, push, slide = (motion[:, None] * sway(times_s)[:, None] for sway in self._sways)
        along = loads[..., Y].copy()
        loads[..., X] += 0.025 * bend * np.cos(4 * along) + 0.012 * slide
        loads[..., Y] += 0.012 * slide * along
        loads[..., LOAD] *= np.exp(0.22 * push * np.sin(7 * along))

    def _counts(self, loads: Array) -> Values:
        above = counts(press(loads, self._mat), self._mat) - np.float32(self._response.unloaded)
        return np.asarray(above.reshape(*above.shape[:-2], -1) * self._gains)

    def _make_imprint(self, segment: Segment) -> _Imprint:
        rng = generator(self._script.seed, "imprint", segment.index)
        loads = spots(segment.position, self._script.body, rng)
        still = self._counts(loads)
        swing = np.zeros_like(still)
        if segment.person:
            # A breath shifts load and adds none, so cells move in opposite directions.
            shares = rng.normal(0, 0.25, len(loads))
            if segment.position in LYING:
                trunk = loads[TRUNK]
                from_chest_m = trunk[:, Y] - trunk[:, Y].min()
                shares[TRUNK] = np.cos(7 * from_chest_m - 1) + rng.normal(0, 0.9, len(trunk))
            shares -= np.average(shares, weights=loads[:, LOAD])
            fuller = loads.copy()
            fuller[:, LOAD] *= 1 + 2 * _BREATH_SHARE * rng.uniform(0.8, 1.3) * shares
            swing = self._counts(fuller) - still
        return _Imprint(loads, np.stack([still, swing]))


def _crept(age_s: Array) -> Array:
    return -_CREEP * np.expm1(-age_s / _CREEP_S)


def _faulty_cells(mat: Mat, flaws: Flaws) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    dead, stuck = np.zeros((2, mat.rows, mat.columns), dtype=bool)
    with refusing(f"a flaw lies outside the {mat.rows}x{mat.columns} mat", IndexError):
        dead[list(flaws.dead_rows)] = True
        dead[:, list(flaws.dead_columns)] = True
        for cells, mask in ((flaws.dead_cells, dead), (flaws.stuck_cells, stuck)):
            for row, column in cells:
                mask[row, column] = True
    return np.flatnonzero(dead), np.flatnonzero(stuck)
