"""The semi-synthetic mat: real imprints, moved by real breathing traces."""

import numpy as np

from bed_common.mats import PROFILES
from bed_common.results import Pose
from bed_common.samples import GivenBreathing, Pressure, Values
from bed_processing.posture.datasets import Frames

MAT = PROFILES["pisa"]
# The most that a chest cell changes from the bottom to the top of a breath, as a share of its load.
CHEST_CHANGE = 0.005
NOISE_COUNTS = 1.5
# The trunk mat begins at the shoulders, so these rows lie under the chest and upper abdomen.
_CHEST_ROWS = slice(1, 6)
_UNLOADED_COUNTS = 12.0
_HEAVY_COUNTS = 700.0
_CREEP = 0.03
_SPIKES_PER_SAMPLE = 5e-4
_SPIKE_COUNTS = (20.0, 200.0)


def pick_imprint(frames: Frames, rng: np.random.Generator) -> tuple[Values, str]:
    """Return one flat, lying imprint in the trunk mat's counts, and its posture."""
    lying = frames.lying()
    lying = lying.only(lying.flat)
    chosen = lying.only(np.arange(len(lying.poses)) == rng.integers(len(lying.poses)))
    load = chosen.through_window().values[0]
    load = np.maximum(load - np.quantile(load, 0.1), 0.0)
    counts = _UNLOADED_COUNTS + load * _HEAVY_COUNTS / load.max()
    return counts.astype(np.float32), Pose(int(chosen.poses[0])).label


def breathing_mat(
    imprint: Values, wave: GivenBreathing, rng: np.random.Generator, change: float = CHEST_CHANGE
) -> Pressure:
    """Move the chest cells by `wave` with mixed signs; add noise, creep, spikes and a dead line.

    The dead line crosses the chest, and is not marked as faulty.
    """
    times_s = np.arange(0.0, wave.times_s[-1], 1 / MAT.rate_hz)
    breath = np.interp(times_s, wave.times_s, wave.values)
    low, middle, high = np.nanquantile(breath, (0.05, 0.5, 0.95))
    breath = np.nan_to_num((breath - middle) / ((high - low) or 1.0))
    load = imprint - imprint.min()
    gains = np.zeros_like(load)
    gains[_CHEST_ROWS] = load[_CHEST_ROWS] * rng.uniform(-change, change, load[_CHEST_ROWS].shape)
    settling = 1 - np.exp(-times_s[:, None, None] / rng.uniform(60, 600, load.shape))
    values = imprint + gains * breath[:, None, None] + _CREEP * load * settling
    values += rng.normal(0.0, NOISE_COUNTS, values.shape)
    spikes = rng.random(values.shape) < _SPIKES_PER_SAMPLE
    values[spikes] += rng.uniform(*_SPIKE_COUNTS, int(spikes.sum()))
    if rng.random() < 0.5:
        values[:, rng.integers(_CHEST_ROWS.start, _CHEST_ROWS.stop)] = 0.0
    else:
        values[:, :, rng.integers(4, MAT.columns - 4)] = 0.0
    counts = np.clip(np.rint(values), 0, MAT.full_scale).astype(np.float32)
    return Pressure(times_s, counts, MAT.rate_hz, mat=MAT)
