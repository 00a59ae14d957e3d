"""The semi-synthetic mat: real imprints, moved by real breathing traces."""

from dataclasses import dataclass, replace

import numpy as np

from bed_common.mats import PROFILES, Mat
from bed_common.results import Pose
from bed_common.samples import GivenBreathing, Pressure, Times, Values
from bed_research.posture.datasets import Frames

MAT = PROFILES["pisa"]
# The most that a chest cell changes from the bottom to the top of a breath, as a share of its load.
CHEST_CHANGE = 0.005
NOISE_COUNTS = 1.5
# The trunk mat begins at the shoulders; the chest and upper abdomen lie between these distances.
_CHEST_M = (0.1, 0.58)
_UNLOADED_COUNTS = 12.0
_HEAVY_COUNTS = 700.0
_CREEP = 0.03
_SPIKES_PER_SAMPLE = 5e-4
_SPIKE_COUNTS = (20.0, 200.0)


@dataclass(frozen=True)
class Imprint:
    counts: Values
    mat: Mat
    chest_rows: range
    posture: str


def pick_imprint(frames: Frames, rng: np.random.Generator, *, whole: bool = False) -> Imprint:
    """Return one lying imprint in 10-bit counts, on the trunk mat or on its own `whole` mat.

    Each posture that the person showed is as likely as another.
    """
    lying = frames.lying()
    pose = rng.choice(np.unique(lying.poses))
    chosen = lying.only(
        np.arange(len(lying.poses)) == rng.choice(np.flatnonzero(lying.poses == pose))
    )
    mat, top_m = replace(frames.mat, full_scale=MAT.full_scale), frames.trunk_top_m
    if not whole:
        chosen, mat, top_m = chosen.through_window(), MAT, 0.0
    load = np.nan_to_num(chosen.values[0])
    load = np.maximum(load - np.quantile(load, 0.1), 0.0)
    counts = _UNLOADED_COUNTS + load * _HEAVY_COUNTS / (load.max() or 1.0)
    first, stop = (round((top_m + edge_m) * mat.rows / mat.length_m) for edge_m in _CHEST_M)
    first = min(first, mat.rows - 1)
    chest_rows = range(first, min(max(stop, first + 1), mat.rows))
    return Imprint(counts.astype(np.float32), mat, chest_rows, Pose(int(pose)).label)


def unit_breath(wave: GivenBreathing, rate_hz: float) -> tuple[Times, Times]:
    """Return the times and values of the wave at another rate, with a usual breath 1 deep."""
    times_s = np.arange(0.0, len(wave) / wave.rate_hz, 1 / rate_hz)
    breath = np.interp(times_s, wave.times_s, wave.values)
    low, middle, high = np.nanquantile(breath, (0.05, 0.5, 0.95))
    return times_s, np.nan_to_num((breath - middle) / ((high - low) or 1.0))


def breathing_mat(
    imprint: Imprint, wave: GivenBreathing, rng: np.random.Generator, change: float = CHEST_CHANGE
) -> Pressure:
    """Move the chest cells by `wave` with mixed signs; add noise, creep, spikes and a dead line.

    The dead line crosses the chest, and is not marked as faulty.
    """
    mat, chest = imprint.mat, imprint.chest_rows
    times_s, breath = unit_breath(wave, mat.rate_hz)
    load = imprint.counts - imprint.counts.min()
    gains = np.zeros_like(load)
    gains[chest] = load[chest] * rng.uniform(-change, change, load[chest].shape)
    settling = 1 - np.exp(-times_s[:, None, None] / rng.uniform(60, 600, load.shape))
    values = imprint.counts + gains * breath[:, None, None] + _CREEP * load * settling
    values += rng.normal(0.0, NOISE_COUNTS, values.shape)
    spikes = rng.random(values.shape) < _SPIKES_PER_SAMPLE
    values[spikes] += rng.uniform(*_SPIKE_COUNTS, int(spikes.sum()))
    if rng.random() < 0.5:
        values[:, rng.choice(chest)] = 0.0
    else:
        values[:, :, int(mat.columns * rng.uniform(0.3, 0.7))] = 0.0
    counts = np.clip(np.rint(values), 0, mat.full_scale).astype(np.float32)
    return Pressure(times_s, counts, mat.rate_hz, mat=mat)
