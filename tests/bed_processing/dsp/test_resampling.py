import numpy as np
import pytest

from bed_common.samples import Strips
from bed_processing.dsp.resampling import Grid, Resampler

SLOW = Grid(5, bridged_s=1.0, overlap_s=3.0, despiked=True)
FAST = Grid(100, bridged_s=0.15, overlap_s=1.0, least_changes_hz=7.0)


def wave(times_s):
    return 500 + np.sin(2 * np.pi * 0.2 * times_s)


def read(grid, times_s, values, start_s=2):
    rate_hz = 1 / np.median(np.diff(times_s))
    block = Strips(times_s, values.reshape(len(times_s), -1).astype(np.float32), rate_hz)
    resampler = Resampler(block, grid)
    resampler.add(block)
    return resampler.read(start_s, 15 * grid.rate_hz)


@pytest.mark.parametrize(
    ("grid", "rate_hz"), [(SLOW, 1), (SLOW, 7), (SLOW, 226), (FAST, 25), (FAST, 1000)]
)
def test_a_wave_keeps_its_shape_at_any_rate_and_with_jitter(grid, rate_hz):
    count = 20 * rate_hz
    times_s = (np.arange(count) + np.random.default_rng(0).uniform(-0.05, 0.05, count)) / rate_hz
    found = read(grid, times_s, wave(times_s))
    assert found.valid.all()
    expected = wave(2 + np.arange(15 * grid.rate_hz) / grid.rate_hz)
    np.testing.assert_allclose((found.values + found.offset)[:, 0], expected, atol=0.1)


@pytest.mark.parametrize("grid", [SLOW, FAST])
@pytest.mark.parametrize("unknown", [np.nan, np.inf, 1e30])
def test_a_long_gap_is_invalid_in_its_own_channel_and_a_short_one_is_bridged(grid, unknown):
    times_s = np.arange(1000) / 50
    values = np.column_stack([wave(times_s)] * 2)
    values[250:254, 0] = values[500:600, 0] = unknown
    found = read(grid, times_s, values)
    assert np.abs(found.values).max() < 2
    assert found.valid[:, 1].all()
    invalid_s = 2 + np.flatnonzero(~found.valid[:, 0]) / grid.rate_hz
    assert invalid_s[[0, -1]] == pytest.approx([10, 12], abs=0.21)


@pytest.mark.parametrize("index", [0, 1, 100])
def test_one_wild_sample_is_taken_out_even_if_it_is_the_first(index):
    times_s = np.arange(400) / 20
    values = wave(times_s)
    values[index] = 65535
    found = read(SLOW, times_s, values, start_s=0)
    assert np.abs(found.values + found.offset - 500).max() < 1.01


def test_a_wild_first_sample_does_not_ring_in_the_filter():
    times_s = np.arange(4000) / 200
    found = read(FAST, times_s, np.r_[65535, wave(times_s[1:])], start_s=0)
    assert np.abs(found.values + found.offset - 500).max() < 1.01


def test_mains_hum_does_not_fold_into_the_grid():
    times_s = np.arange(5000) / 250
    assert read(FAST, times_s, np.sin(2 * np.pi * 60 * times_s)).values.std() < 1e-3


def test_a_channel_that_only_flickers_in_its_last_digit_is_invalid():
    flickers = np.random.default_rng(0).random(2000) < 0.1
    assert not read(FAST, np.arange(2000) / 100, 512.0 + flickers).valid.any()
