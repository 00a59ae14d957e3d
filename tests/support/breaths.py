"""Made-up breathing, and what the breathing stage says of it."""

import numpy as np

from bed_common.results import BreathingRate
from bed_common.samples import GivenBreathing, Strips
from bed_processing.breathing.settings import BreathingSettings
from bed_processing.pipeline import run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder


def breathing(per_minute=15.0, seconds=180, rate_hz=10.0, dips=(), noise=0.02, seed=0):
    """A wave whose pace wanders as a person's does. A dip is (start, end, share of the depth)."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    paces = np.broadcast_to(
        per_minute(times_s) if callable(per_minute) else per_minute, len(times_s)
    )
    cycles = np.cumsum(paces) / 60 / rate_hz
    phase = 2 * np.pi * cycles + 0.4 * np.sin(0.7 * cycles) + 0.3 * np.sin(0.31 * cycles)
    depth = np.ones(len(times_s))
    for start_s, end_s, share in dips:
        depth[(times_s >= start_s) & (times_s < end_s)] = share
    values = depth * (np.sin(phase) + 0.15 * np.cos(2 * phase))
    values += np.random.default_rng(seed).normal(0, noise, len(values))
    return GivenBreathing(times_s, values.astype(np.float32), rate_hz)


def on_strip(wave):
    return Strips(wave.times_s, 500 + 20 * wave.values[:, None], wave.rate_hz)


def results_of(*blocks, settings=BreathingSettings(), stages=("care", "breathing")):
    return run_stages(stage_builder(ProcessingSettings(breathing=settings), stages), blocks)


def rows(results, start_s=-np.inf, end_s=np.inf):
    return [r for r in results if isinstance(r, BreathingRate) and start_s <= r.time_s < end_s]


def rates(results, start_s=-np.inf, end_s=np.inf):
    return np.array([row.per_minute for row in rows(results, start_s, end_s)])


def reasons(results, start_s=-np.inf, end_s=np.inf):
    return {row.reason for row in rows(results, start_s, end_s)}


def share_near(found, per_minute, tolerance=0.12):
    return np.mean(np.abs(found / per_minute - 1) < tolerance)
