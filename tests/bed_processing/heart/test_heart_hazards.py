from dataclasses import replace

import numpy as np
import pytest

from bed_common.samples import Accelerometers, Strips
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_research.heart.shaking import shaken
from bed_research.heart.variations import varied
from bed_research.rates.methods import answers
from bed_research.rates.nulls import null_signal
from bed_research.rates.recordings import read_takes, sensor_block
from bed_research.rates.scores import true_rates

either_sensor = pytest.mark.parametrize("sensor", [Accelerometers, Strips])


def lying(seed, **levels):
    return Script(seed).at(0, "supine", **levels)


def measured(script, duration_s, sensor, **flaws):
    (block,) = VirtualBed(script, sensors=[sensor], flaws=Flaws(**flaws)).read(duration_s)
    return answers(block, "auto")


def excerpt(shared_data, name, start_s, duration_s):
    (take,) = read_takes(shared_data / f"heart/{name}.npz", "any")
    first, last = (round(time_s * take.rate_hz) for time_s in (start_s, start_s + duration_s))
    return replace(take, signal=take.signal[first:last], truth=take.truth - start_s)


@either_sensor
@pytest.mark.parametrize("per_minute", [33, 70])
def test_the_heart_is_found_under_a_tremor(sensor, per_minute):
    found = measured(lying(1, heart_rate=per_minute).event(0, "tremor", 200), 90, sensor)
    assert np.isfinite(found.rates.per_minute).mean() > 0.7
    assert np.nanmax(np.abs(found.rates.per_minute - per_minute)) < 5


@pytest.mark.parametrize(("sensor", "start_s"), [(Accelerometers, 0), (Strips, 50)])
def test_clonic_jerks_give_no_rate(sensor, start_s):
    found = measured(lying(2).event(start_s, "seizure", 300), 160, sensor)
    assert np.isnan(found.rates.per_minute[start_s + 3 :]).all()


def test_a_gain_that_rises_tenfold_is_not_taken_for_jerks():
    script = lying(4).at(50, "left")
    (block,) = VirtualBed(script, sensors=[Strips]).read(140)
    gains = np.where(block.times_s < 53, 1, 10).astype(np.float32)[:, None]
    found = answers(block.with_samples(block.times_s, block.values * gains), "auto")
    assert np.isfinite(found.rates.per_minute[110:135]).all()


def test_the_rate_returns_after_a_seizure():
    found = measured(lying(2).event(40, "seizure", 60), 170, Strips)
    assert np.isfinite(found.rates.per_minute[140:165]).all()


@either_sensor
@pytest.mark.parametrize("seed", [172, 173])
def test_a_pump_at_the_hearts_own_pace_does_not_outlast_an_arrest(sensor, seed):
    script = lying(seed, heart_rate=68).event(50, "arrest")
    rates = measured(script, 150, sensor, pump=True, mains_hum=True).rates.per_minute
    assert np.isfinite(rates[:50]).mean() > 0.5
    assert np.isnan(rates[75:]).all()


@pytest.mark.parametrize("arrest_s", [103, 117, 131])
def test_an_arrest_ends_a_steady_hearts_rates_wherever_it_falls_among_the_rounds(arrest_s):
    script = lying(3).event(arrest_s, "arrest")
    rates = measured(script, arrest_s + 45, Accelerometers, pump=True).rates.per_minute
    assert np.isfinite(rates[20 : arrest_s - 10]).all()
    assert np.isnan(rates[arrest_s + 10 :]).all()


def test_a_paced_heart_beside_breathing_has_a_rate_of_low_quality():
    found = measured(lying(0).drive(beat_times_s=np.arange(0, 100, 1.0)), 80, Strips)
    assert found.rates.per_minute[30:75] == pytest.approx(60, abs=1)
    assert found.qualities.max() < 0.5


@either_sensor
def test_a_fall_to_25_is_found_within_45_seconds(sensor):
    found = measured(lying(3, heart_rate=60).at(60, heart_rate=25), 140, sensor)
    assert found.rates.per_minute[105:135] == pytest.approx(25, abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_a_tremor_added_to_a_real_recording_gives_no_confident_wrong_rate(shared_data, seed):
    take = shaken(excerpt(shared_data, "chest_accelerometer/UP-19", 0, 90), "tremor, 15 mg", seed)
    found = answers(take.block(), "auto")
    errors = found.rates.per_minute - true_rates(take.truth, found)
    assert np.isfinite(errors).mean() > 0.3
    assert not (np.abs(errors) > np.where(found.qualities >= 0.5, 10, 25)).any()


@pytest.mark.parametrize("start_s", [0, 7, 33, 110])
def test_piezo_film_with_two_like_waves_a_beat_is_not_doubled(shared_data, start_s):
    take = excerpt(shared_data, "piezo_unlabelled/s50_1532981515", start_s, 70)
    rates = answers(take.block(), "auto").rates.per_minute
    assert np.isfinite(rates).mean() > 0.3
    assert np.nanmax(rates) < 85


def test_two_like_sounds_of_a_slow_beat_are_mostly_refused(shared_data):
    take = varied(excerpt(shared_data, "chest_accelerometer/CP-39", 0, 70), "slowed to 38 bpm")
    assert (answers(take.block(), "auto").rates.per_minute > 55).mean() < 0.25


@pytest.mark.parametrize(("name", "seed"), [("motor", 507), ("slow pump", 508)])
def test_a_machines_faint_tones_give_no_rate(name, seed):
    signal, rate_hz = null_signal(name, seed, 150)
    found = answers(sensor_block(signal, rate_hz, signal.shape[1] == 3), "auto")
    assert np.isnan(found.rates.per_minute).all()


@pytest.mark.parametrize(("name", "seed"), [("mains hum", 900), ("mains hum", 928), ("pump", 901)])
def test_what_is_left_of_a_machines_sharp_line_gives_no_rate(name, seed):
    signal, rate_hz = null_signal(name, seed, 180)
    found = answers(sensor_block(signal, rate_hz, signal.shape[1] == 3), "auto")
    assert np.isnan(found.rates.per_minute).all()


def test_a_pulse_as_steady_as_a_pacemakers_is_measured_beside_breathing():
    times_s = np.arange(0, 120, 1 / 25)
    since_s = times_s % (60 / 66)
    beats = 30 * np.exp(-since_s / 0.06) * np.sin(2 * np.pi * 6 * since_s)
    noise = np.random.default_rng(0).normal(0, 3, len(times_s))
    signal = 200 * np.sin(2 * np.pi * times_s / 4) + beats + noise
    rates = answers(sensor_block(signal, 25.0, False), "auto").rates.per_minute
    assert np.nanmedian(rates) == pytest.approx(66, abs=1)
    assert np.isfinite(rates).mean() > 0.7
