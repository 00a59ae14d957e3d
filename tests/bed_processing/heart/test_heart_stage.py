import itertools
import pickle

import numpy as np
import pytest

from bed_common.results import Beats, HeartRate, Reason
from bed_common.samples import Accelerometers, GivenBeats, GivenHeartRate, Pressure, Strips
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.heart.settings import METHODS, HeartSettings
from bed_processing.heart.stage import build
from bed_processing.pipeline import Pipeline, run_stages, stream_stages
from bed_research.rates.methods import answers, heart_stages
from bed_research.rates.nulls import NULLS, null_signal
from bed_research.rates.recordings import sensor_block
from bed_research.rates.scores import Answers, true_rates


def lying(seed=0, **levels):
    return Script(seed).at(0, "supine", **levels)


def felt(script, duration_s, *sensors, **options):
    return VirtualBed(script, sensors=sensors, **options).read(duration_s)


def rows_of(blocks, method="auto"):
    return [row for row in run_stages(heart_stages(method), blocks) if isinstance(row, HeartRate)]


def errors_of(script, rows):
    found = Answers.from_results(rows)
    return found.rates.per_minute - true_rates(script.beats(0, rows[-1].time_s + 9), found)


def assert_right(errors, least_coverage):
    assert np.isfinite(errors).mean() >= least_coverage
    assert np.nanmax(np.abs(errors)) < 5


@pytest.mark.parametrize("sensor", [Accelerometers, Strips])
@pytest.mark.parametrize("per_minute", [20, 25, 35, 52, 75, 110, 150, 200])
def test_the_default_covers_20_to_200(sensor, per_minute):
    script = lying(per_minute, heart_rate=per_minute)
    assert_right(errors_of(script, rows_of(felt(script, 90, sensor))), 0.6)


@pytest.mark.parametrize("rate_hz", [25.0, 50.0, 128.0, 400.0])
def test_the_sample_rate_does_not_matter(rate_hz):
    script = lying(3)
    blocks = felt(script, 70, Accelerometers, accelerometer_rate_hz=rate_hz)
    assert_right(errors_of(script, rows_of(blocks)), 0.7)


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-1, 0), (5e4, 8e6)])
def test_the_unit_and_the_sign_do_not_matter(gain, offset):
    script = lying(4)
    (block,) = felt(script, 70, Strips)
    scaled = block.with_samples(block.times_s, block.values * np.float32(gain) + np.float32(offset))
    assert_right(errors_of(script, rows_of([scaled])), 0.7)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0])
def test_one_dead_strip_leaves_the_other(fault):
    script = lying(5)
    (block,) = felt(script, 70, Strips)
    values = block.values.copy()
    values[:, 0] = fault
    assert_right(errors_of(script, rows_of([block.with_samples(block.times_s, values)])), 0.8)


@pytest.mark.parametrize("sensors", [(Pressure, Accelerometers), (Accelerometers,), (Strips,)])
@pytest.mark.parametrize("seed", range(3))
def test_around_a_turn_the_rate_is_right_or_unknown(sensors, seed):
    script = lying(seed).at(45, "left").at(93, "prone")
    rows = rows_of(felt(script, 140, *sensors))
    errors = errors_of(script, rows)
    assert_right(errors, 0.6)
    assert {rows[47].reason, rows[95].reason} == {Reason.MOVEMENT}
    assert np.isfinite(errors[120:135]).all()


@pytest.mark.parametrize("seed", [5, 7])
def test_a_rate_that_falls_to_about_half_is_found_again_within_a_minute(seed):
    script = lying(seed, heart_rate=145).at(300, stage=None, position=None, heart_rate=65)
    rows = rows_of(felt(script, 420, Accelerometers))
    assert_right(errors_of(script, rows)[360:], 0.8)


def test_an_empty_bed_and_a_silent_sensor_are_different_answers():
    mat, shaken = felt(lying(1).at(90, "empty"), 120, Pressure, Accelerometers)
    rows = rows_of([mat, shaken.cut(0, 4000), shaken.cut(6000)])
    assert [row.time_s for row in rows] == [second + 0.5 for second in range(120)]
    reasons = [rows[second].reason for second in (30, 50, 110)]
    assert reasons == [Reason.NONE, Reason.SENSOR_SILENT, Reason.EMPTY_BED]
    for row in rows:
        assert np.isnan(row.per_minute) == (row.quality == 0) == (row.reason is not Reason.NONE)


def test_the_rate_ends_when_the_person_leaves_a_bed_without_a_mat():
    rows = rows_of(felt(lying(2).at(60, "empty"), 130, Strips))
    assert rows[50].quality > 0.5
    assert not any(row.quality for row in rows[66:])


def test_a_pump_does_not_replace_the_heart():
    script = lying(2, heart_rate=84)
    blocks = felt(script, 90, Accelerometers, flaws=Flaws(pump=True))
    assert_right(errors_of(script, rows_of(blocks)), 0.7)


@pytest.mark.parametrize("name", NULLS)
def test_a_signal_without_a_heart_gives_no_rate(name):
    for seed in range(4):
        signal, rate_hz = null_signal(name, seed, 70)
        found = answers(sensor_block(signal, rate_hz, signal.shape[1] == 3), "auto")
        assert np.isnan(found.rates.per_minute).all()
        assert not found.beats


def test_beats_and_their_variability_follow_the_true_ones():
    script = lying(6)
    results = run_stages(heart_stages("auto"), felt(script, 120, Accelerometers))
    found = [result for result in results if isinstance(result, Beats)]
    times_s = np.concatenate([beats.time_s + beats.offsets_s for beats in found])
    intervals_s = np.concatenate([beats.intervals_s for beats in found])
    true_s = script.beats(0, 120)
    assert (np.diff(times_s) > 0.25).all()
    assert np.isfinite(intervals_s).sum() > 0.8 * len(true_s)
    true_intervals_s = np.diff(true_s, prepend=np.nan)[np.searchsorted(true_s, times_s) - 1]
    assert np.nanmax(np.abs(intervals_s - true_intervals_s)) < 0.015
    minute_s = np.diff(true_s[true_s > 58])
    assert found[-1].sdnn_s == pytest.approx(minute_s.std(), rel=0.2)
    assert found[-1].rmssd_s == pytest.approx(np.sqrt(np.mean(np.diff(minute_s) ** 2)), rel=0.2)


@pytest.mark.parametrize(("method", "sensor"), [("laurino", Accelerometers), ("haghi", Strips)])
def test_a_papers_method_finds_a_clean_heart(method, sensor):
    rows = rows_of(felt(lying(0, heart_rate=72), 60, sensor), method)
    assert {row.method for row in rows} == {method}
    assert np.nanmedian([row.per_minute for row in rows]) == pytest.approx(72, abs=2)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_does_not_depend_on_the_blocks(method):
    (block,) = felt(lying(7).at(30, "left"), 60, Accelerometers)
    cuts = [0, *np.sort(np.random.default_rng(0).choice(len(block), 200, replace=False)), None]
    pieces = [block.cut(start, stop) for start, stop in itertools.pairwise(cuts)]
    whole, cut = (
        Answers.from_results(stream_stages(heart_stages(method), [Accelerometers], blocks)).rates
        for blocks in ([block], pieces)
    )
    assert np.isfinite(whole.per_minute).sum() > 20
    np.testing.assert_array_equal(whole.per_minute, cut.per_minute)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [1, 2, 150, 900, 1300])
def test_a_short_recording_still_gives_its_rows(method, count):
    (block,) = felt(lying(), 10, Strips)
    assert len(rows_of([block.cut(0, count)], method)) == -(-count // 150)


def test_memory_does_not_grow():
    stage = build(HeartSettings())
    pipeline, bed = Pipeline(lambda: [stage], [Strips]), VirtualBed(lying(), sensors=[Strips])
    sizes = []
    for until_s in (160, 800):
        for block in bed.blocks(until_s):
            pipeline.push(block)
        sizes.append(len(pickle.dumps(stage)))
    assert sizes[1] < 1.5 * sizes[0]


def test_given_beats_give_rates_but_not_across_a_gap():
    times_s = np.r_[np.arange(0, 30, 0.75), np.arange(60, 90, 0.5)]
    rows = rows_of([GivenBeats(times_s, np.ones(len(times_s), np.float32), 1.0)])
    assert [rows[15].per_minute, rows[75].per_minute] == pytest.approx([80, 120])
    assert rows[45].reason is Reason.SENSOR_SILENT


def test_given_beats_of_a_very_slow_heart_are_no_gaps():
    times_s = np.arange(0, 60, 2.8)
    rows = rows_of([GivenBeats(times_s, np.ones(len(times_s), np.float32), 1.0)])
    assert [row.per_minute for row in rows[8:50]] == pytest.approx([60 / 2.8] * 42)


def test_given_rates_come_every_five_seconds_and_zero_is_unknown():
    values = np.array([60, 61, 62, 63, 0, 65], np.float32)
    rows = rows_of([GivenHeartRate(20.0 * np.arange(6), values, 0.05)])
    by_time = {row.time_s: row.per_minute for row in rows}
    assert np.diff(list(by_time)).max() <= 5
    assert by_time[70] == 63
    assert np.isnan(by_time[80])
