import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import hilbert

from bed_common.mats import PROFILES
from bed_common.results import ConfidenceMap, HeartRate, Reason
from bed_common.samples import Accelerometers, Pressure, Strips, Waveform
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.breathing.auto.stage import AutoBreathing
from bed_processing.breathing.settings import BreathingSettings
from bed_processing.pipeline import Pipeline, run_stages
from bed_research.breathing.mat import Imprint, breathing_mat
from bed_research.breathing.sensors import SENSORS
from bed_research.rates.methods import run_method
from bed_research.rates.nulls import null_inputs
from bed_research.rates.recordings import read_takes, read_traces, sensor_block
from support.breaths import breathing, on_strip, rates, reasons, results_of, rows, share_near


def virtual(script, seconds, sensors=(Pressure,), **options):
    return results_of(*VirtualBed(script, sensors=sensors, **options).read(seconds))


@pytest.mark.parametrize("per_minute", [4, 6, 12, 20, 35, 48, 60])
@pytest.mark.parametrize("sensor", [lambda wave: wave, on_strip], ids=["waveform", "strip"])
def test_every_rate_from_4_to_60_is_found(per_minute, sensor):
    found = rates(results_of(sensor(breathing(per_minute, 240))), 120, 220)
    assert share_near(found, per_minute) > 0.9
    assert np.nanmean(found) == pytest.approx(per_minute, rel=0.03)


@pytest.mark.parametrize("name", SENSORS)
def test_other_sensors_and_sample_rates_give_the_same_rate(name):
    block = SENSORS[name](breathing(13, 150, 50), np.random.default_rng(1))
    assert share_near(rates(results_of(block), 50, 140), 13) > 0.9


@pytest.mark.parametrize("scale", [1e-9, -1.0, 1e9])
def test_unit_and_sign_do_not_matter(scale):
    wave = breathing()
    scaled = wave.with_samples(wave.times_s, wave.values * np.float32(scale))
    assert rates(results_of(scaled)) == pytest.approx(rates(results_of(wave)), 1e-3, nan_ok=True)


@pytest.mark.parametrize(("before", "after"), [(12, 24), (24, 12), (10, 40), (30, 8)])
def test_a_new_rate_is_followed(before, after):
    results = results_of(breathing(lambda t: np.where(t < 150, before, after), 330))
    assert share_near(rates(results, 40, 130), before) > 0.9
    assert share_near(rates(results, 230, 320), after) > 0.9


def test_cells_that_cancel_in_the_mean_still_give_the_rate_and_are_mapped():
    mat, counts = PROFILES["pisa"], np.full((13, 15), 12, np.float32)
    counts[:, 4:11] = np.random.default_rng(0).uniform(300, 700, (13, 7))
    imprint = Imprint(counts, mat, range(1, 6), "supine")
    results = results_of(breathing_mat(imprint, breathing(17), np.random.default_rng(2)))
    assert share_near(rates(results, 40, 170), 17) > 0.9
    cells = [result for result in results if isinstance(result, ConfidenceMap)][-1].values
    assert np.nanmean(cells[1:6, 4:11]) > 3 * np.nanmean(cells[7:])


def test_the_waveform_follows_the_breath():
    wave = breathing()
    parts = [result for result in results_of(on_strip(wave)) if isinstance(result, Waveform)]
    times_s = np.concatenate([part.times_s for part in parts[8:-2]])
    values = np.concatenate([part.values for part in parts[8:-2]])
    assert np.corrcoef(values, np.interp(times_s, wave.times_s, wave.values))[0, 1] > 0.95


def test_a_turn_gives_movement_and_then_the_rate_again():
    script = Script(3).at(0, "supine", breathing_rate=14).at(100, "left")
    results = virtual(script, 220, (Pressure, Accelerometers))
    assert Reason.MOVEMENT in reasons(results, 98, 110)
    assert share_near(rates(results, 140, 210), 14, 0.2) > 0.85


def test_a_sensor_that_falls_silent_leaves_the_rate_to_another():
    script = Script(4).at(0, "supine", breathing_rate=16)
    mat, strips = VirtualBed(script, sensors=(Pressure, Strips)).read(240)
    late = rows(results_of(mat.cut(0, len(mat) // 2), strips), 170, 230)
    assert share_near(np.array([row.per_minute for row in late]), 16, 0.2) > 0.8
    assert {row.source for row in late if row.quality} == {"strips"}


def test_unknown_samples_are_a_silence_and_spoil_nothing_after_it():
    wave = breathing(seconds=260)
    wave.values[1000:1300], wave.values[1900] = np.nan, np.inf
    results = results_of(wave)
    assert reasons(results, 105, 125) == {Reason.SENSOR_SILENT}
    assert share_near(rates(results, 160, 250), 15) > 0.9


def test_inputs_without_breathing_give_no_rate():
    answered = {
        (fault, sensor): np.isfinite(rates(results_of(block))).mean()
        for fault, sensor, block in null_inputs(150, seed=5)
    }
    assert np.mean(list(answered.values())) <= 0.01, {k: v for k, v in answered.items() if v}


def test_the_steps_of_a_drifting_converter_are_no_breaths():
    times_s = np.arange(0, 300, 0.02)
    counts = 0.3 * times_s + 10 * np.sin(times_s / 60)
    counts += np.random.default_rng(0).normal(0, 0.25, len(counts))
    strip = Strips(times_s, np.rint(counts).astype(np.float32)[:, None], 50.0)
    assert np.isnan(rates(results_of(strip))).all()


def test_a_slow_heart_is_not_taken_for_fast_breathing():
    class KnownHeart:
        def step(self, tick):
            return [HeartRate(time_s=tick.start_s, span_s=10, per_minute=52, quality=1)]

        def finish(self):
            return []

    strip = on_strip(breathing(52))
    strip.values[:, 0] += 4 * breathing(13).values
    found = rates(run_stages(lambda: [KnownHeart(), AutoBreathing()], [strip]))
    assert not (found > 30).any()
    assert (rates(run_stages(lambda: [AutoBreathing()], [strip])) > 30).any()


def test_a_pump_under_an_empty_bed_is_an_empty_bed():
    results = virtual(Script(1), 90, (Pressure, Accelerometers), flaws=Flaws(pump=True))
    assert reasons(results, 5) == {Reason.EMPTY_BED}


def test_a_motor_on_the_accelerometers_does_not_outvote_a_strip():
    strip = on_strip(breathing(13, 200))
    times_s = np.arange(200 * 50) / 50
    motor = np.sin(2 * np.pi * 0.4 * times_s)[:, None, None] * np.ones(3)
    motor += np.random.default_rng(0).normal(0, 0.01, motor.shape)
    results = results_of(strip, Accelerometers(times_s, motor.astype(np.float32), 50.0))
    assert share_near(rates(results, 80, 180), 13) > 0.9


def test_the_cut_of_the_blocks_changes_nothing():
    strip = on_strip(breathing(dips=[(90, 115, 0)]))
    edges = np.unique([0, len(strip), *np.random.default_rng(0).integers(len(strip), size=200)])
    pieces = [strip.cut(first, stop) for first, stop in pairwise(edges)]
    np.testing.assert_array_equal(rates(results_of(*pieces)), rates(results_of(strip)))


def test_memory_stops_growing():
    stage = AutoBreathing()
    pipeline, strip, sizes = Pipeline(lambda: [stage], [Strips]), on_strip(breathing(15, 2160)), []
    for first in range(0, len(strip), 600):
        pipeline.push(strip.cut(first, first + 600))
        sizes.append(len(pickle.dumps(stage)))
    assert max(sizes[24:]) < 1.05 * max(sizes[12:24])


def two_pulses(per_minute, seconds=150):
    """Piezo film's wave, in which the second harmonic has four times the power of the breath."""
    phase = np.unwrap(np.angle(hilbert(breathing(per_minute, seconds, 25, noise=0).values)))
    noise = np.random.default_rng(0).normal(0, 0.1, len(phase))
    values = 0.5 * np.sin(phase) + np.sin(2 * phase + 1) + noise
    return Strips(np.arange(len(values)) / 25, values.astype(np.float32)[:, None], 25.0)


def test_two_pulses_a_breath_do_not_double_the_rate():
    found = rates(results_of(two_pulses(17)))
    assert not (found > 25).any()
    assert share_near(found[6:], 17) > 0.9


def test_real_piezo_film_is_not_doubled_and_reads_34_when_played_that_fast(shared_data):
    def strip(name, speed=1.0):
        (take,) = read_takes(shared_data / f"heart/piezo_unlabelled/{name}.npz", "piezo")
        return sensor_block(take.signal, speed * take.rate_hz, False)

    for name in ("s24_1537566657", "s52_1535237040", "s53_1538610568"):
        found = rates(run_method(BreathingSettings(), strip(name)))
        assert (found > 28).sum() <= 1, name
        assert np.nanmedian(found) == pytest.approx(17.5, abs=2), name
    assert share_near(rates(results_of(strip("s46_1529957047", 34 / 17.3)), 45), 34) > 0.9


@pytest.mark.parametrize("tremor_hz", [4.5, 5.3, 5.7])
def test_a_tremor_does_not_fold_into_a_rate(tremor_hz):
    times_s, rng = np.arange(15000) / 100, np.random.default_rng(0)
    tremor = 0.3 * np.sin(2 * np.pi * tremor_hz * times_s + np.sin(0.3 * times_s))
    values = tremor[:, None, None] + rng.normal(0, 0.003, (len(times_s), 1, 3))
    assert np.isnan(rates(results_of(Accelerometers(times_s, values.astype("f4"), 100.0)))).all()


def test_a_pump_that_outlasts_the_breaths_soon_gives_no_rate():
    strip = on_strip(breathing(15, 300, dips=[(120, 300, 0)]))
    strip.values[:, 0] += 9 * np.sin(2 * np.pi * 17 / 60 * strip.times_s)
    results = results_of(strip)
    assert np.isfinite(rates(results, 40, 110)).any()
    assert np.isnan(rates(results, 155)).all()


def test_a_slack_belt_whose_last_digit_toggles_gives_no_rate(shared_data):
    (trace,) = read_traces(shared_data / "breathing/belt_nights/s15.npz", "", "")
    assert np.isnan(rates(results_of(trace.wave.cut(0, 3100)), 450, 600)).all()


def test_one_wild_first_sample_spoils_no_more_than_the_start():
    clean, spoilt = on_strip(breathing()), on_strip(breathing())
    spoilt.values[0] = 2**23
    expected = rates(results_of(clean), 25)
    assert rates(results_of(spoilt), 25) == pytest.approx(expected, abs=0.1, nan_ok=True)
