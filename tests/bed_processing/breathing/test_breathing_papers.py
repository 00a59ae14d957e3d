import numpy as np
import pytest

from bed_common.mats import PROFILES
from bed_common.results import ConfidenceMap, Reason
from bed_common.samples import Pressure, Waveform
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.breathing.settings import METHODS, BreathingSettings, SarteschiSettings
from support.breaths import breathing, on_strip, rates, reasons, results_of, rows

PAPERS = METHODS[1:]


def mat_of(wave, name="pisa", body=500.0, moved=np.s_[2:6, 5:10]):
    mat = PROFILES[name]
    values = np.full((len(wave), mat.rows, mat.columns), 12, np.float32)
    values[:, :, 4:11] = body
    values[:, moved[0], moved[1]] += 30 * wave.values[:, None, None]
    return Pressure(wave.times_s, values, wave.rate_hz, mat=mat)


def alone(block, method, **variant):
    settings = BreathingSettings(method, SarteschiSettings(**variant))
    return results_of(block, settings=settings, stages=("breathing",))


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("sensor", [mat_of, on_strip])
def test_each_paper_finds_plain_breathing_and_signs_its_rows(method, sensor):
    results = alone(sensor(breathing(15, 100, 8, noise=0.005)), method)
    assert rates(results, 35, 65) == pytest.approx(15, abs=1.5)
    assert {row.method for row in rows(results)} == {method}
    assert np.diff([row.time_s for row in rows(results)]) == pytest.approx(5)


@pytest.mark.parametrize("method", PAPERS)
def test_no_paper_gives_a_rate_in_an_empty_bed(method):
    blocks = VirtualBed(Script(0), sensors=(Pressure,)).read(70)
    assert reasons(results_of(*blocks, settings=BreathingSettings(method))) == {Reason.EMPTY_BED}


def test_laurino_keeps_its_narrow_band_where_carbonaro_reaches_further():
    mat = mat_of(breathing(36, 80, 8))
    assert np.nanmedian(rates(alone(mat, "carbonaro"))) == pytest.approx(36, abs=1.5)
    assert not (rates(alone(mat, "laurino")) > 21.5).any()


@pytest.mark.parametrize("criteria", ["binary", "weighted"])
@pytest.mark.parametrize("denoising", ["savitzky_golay", "modwt"])
def test_sarteschi_trusts_only_the_cells_that_breathe(criteria, denoising):
    mat = mat_of(breathing(15, 90, 8, noise=0.005))
    mat.values[::4, 10, 6] += 300
    results = alone(mat, "sarteschi", criteria=criteria, denoising=denoising)
    cells = next(result for result in results if isinstance(result, ConfidenceMap)).values
    assert cells[2:6, 5:10].min() > 0.8
    assert cells[7:].max() == 0
    assert np.nanmean(rates(results)) == pytest.approx(15, abs=1)


@pytest.mark.parametrize("mat", ["pisa", "sensingtex"])
def test_sarteschi_answers_on_a_noisy_virtual_bed(mat):
    script = Script(0).at(0, "supine", stage="nrem", breathing_rate=14)
    (frames,) = VirtualBed(script, mat, (Pressure,)).read(75)
    assert rates(alone(frames, "sarteschi"), 30, 40) == pytest.approx([14, 14], abs=1.2)


def test_sarteschi_refuses_more_than_30_breaths():
    assert np.isnan(rates(alone(mat_of(breathing(36, 90, 8)), "sarteschi"))).all()


def test_chang_takes_its_wave_from_beside_the_body_and_restarts_after_a_movement():
    wave = breathing(12, 120, 3)
    mat = mat_of(wave, "fpcsm", body=9000.0, moved=np.s_[5:6, 3:4])
    mat.values[:] += np.random.default_rng(0).normal(0, 1, mat.values.shape).astype(np.float32)
    mat.values[240:, :3, 11] = 9000.0
    results = alone(mat, "chang")
    part = [result for result in results if isinstance(result, Waveform)][3]
    truth = np.interp(part.times_s, wave.times_s, wave.values)
    assert np.corrcoef(part.values, truth)[0, 1] > 0.95
    assert reasons(results, 75, 85) == {Reason.MOVEMENT}
    assert rates(results, 95, 110) == pytest.approx(12, abs=1.5)
