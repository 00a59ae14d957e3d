import pickle
from itertools import pairwise

import numpy as np
import pytest

from bed_common.mats import PROFILES
from bed_common.results import ConfidenceMap, HeartRate, Reason
from bed_common.samples import Accelerometers, Pressure, Strips, Waveform
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.breathing.auto.stage import AutoBreathing
from bed_processing.pipeline import Pipeline, run_stages
from bed_research.breathing.mat import Imprint, breathing_mat
from bed_research.breathing.sensors import SENSORS
from bed_research.rates.nulls import null_inputs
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
