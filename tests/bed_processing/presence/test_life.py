import numpy as np
import pytest

from bed_common.mats import Mat
from bed_common.results import (
    BreathingRate,
    HeartRate,
    Occupancy,
    Presence,
    SignsOfLife,
    Sleep,
    SleepStage,
)
from bed_common.samples import Accelerometers, GivenBreathing, GivenHeartRate, Pressure, Strips
from bed_common.settings import updated
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import run_stages
from bed_processing.presence.mat_occupancy import Judge
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder
from support.mats import Found

TIMES_S = np.arange(300 * 5) / 5
BREATHS = np.sin(2 * np.pi * 0.25 * TIMES_S + np.sin(TIMES_S / 7))


def care(*blocks):
    return Found(*blocks, only=("care",))


def bed(script, kind, until_s, **flaws):
    return VirtualBed(script, sensors=[kind], flaws=Flaws(**flaws)).read(until_s)[0]


def wave(values):
    return GivenBreathing(TIMES_S, values.astype(np.float32), 5.0)


def noise(slope=0.0, seed=0):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=len(TIMES_S)))
    values = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** slope)
    return values / values.std()


@pytest.mark.parametrize("slope", [0, 0.5, 1], ids=["white", "pink", "random walk"])
@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_noise_after_the_last_breath_is_no_life_and_no_exit(slope, unit):
    found = care(wave(unit * (BREATHS * (TIMES_S < 100) + 0.1 * noise(slope))))
    lifeless_s = [signs.lifeless_s for signs in found.of(SignsOfLife)]
    assert set(lifeless_s[20:100]) == {0}
    assert 160 < lifeless_s[-1] < 220
    assert set(found.states) == {"in_bed"}


def test_breathing_that_shrinks_to_a_twentieth_is_life():
    found = care(wave(BREATHS * np.where(TIMES_S < 100, 1, 0.05) + 0.02 * noise()))
    assert max(signs.lifeless_s for signs in found.of(SignsOfLife)[20:]) < 80


def test_a_papers_rate_for_noise_is_no_life():
    settings = updated(ProcessingSettings(), {"heart": {"method": "laurino"}})
    block = bed(Script(1).at(0, "left").event(30, "arrest"), Accelerometers, 180)
    results = run_stages(stage_builder(settings, ("care", "heart")), [block])
    assert [r for r in results if isinstance(r, SignsOfLife)][-1].lifeless_s > 120


def test_rates_from_a_file_are_an_occupied_bed_with_life():
    found = care(GivenHeartRate(np.arange(0, 300, 30.0), np.full(10, 60, np.float32), 1 / 30))
    assert all(presence.assumed for presence in found.of(Presence))
    assert {signs.lifeless_s for signs in found.of(SignsOfLife)} == {0}


def test_a_silent_sensor_is_neither_life_nor_its_absence():
    block = wave(BREATHS)
    signs = care(block.cut(0, 300), block.cut(1200)).of(SignsOfLife)
    assert np.isnan([each.lifeless_s for each in signs[65:240]]).all()
    assert {each.lifeless_s for each in signs[240:]} == {0}


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (500, 8000), (-1, 3.3)])
def test_a_static_load_gives_the_exit_and_the_return_in_any_unit(gain, offset):
    block = bed(Script(2).at(0, "left").at(60, "empty").at(100, "supine"), Strips, 130)
    block.values = block.values * np.float32(gain) + np.float32(offset)
    (exit_,) = care(block).events("bed_exit")
    assert 63 < exit_.time_s < 74
    assert 100 < exit_.time_s + exit_.duration_s < 112


def test_without_a_static_load_an_exit_may_be_an_arrest():
    script = Script(3).at(0, "left").at(60, "empty").at(150, "supine")
    found = care(bed(script, Strips, 200, static_load=False))
    first = found.states.index("empty")
    assert 66 < first < 120
    assert all(signs.may_have_left for signs in found.of(SignsOfLife)[first - 1 : 150])
    assert found.states[-1] == "in_bed"


@pytest.mark.parametrize("kind", [Strips, Accelerometers])
def test_a_bed_that_is_empty_from_the_start_gives_no_exit_and_is_not_awake(kind):
    found = Found(bed(Script(4), kind, 150), only=("care", "sleep"))
    assert not found.events("bed_exit")
    assert "in_bed" not in found.states[40:]
    assert Sleep.WAKE not in [epoch.stage for epoch in found.of(SleepStage)[2:]]


@pytest.mark.parametrize("guest", ["pet", "visitor"])
def test_company_that_stays_is_an_empty_bed_until_the_resident_is_back(guest):
    script = Script(5).at(0, "left").at(10, **{guest: True}).at(25, "empty").at(70, "right")
    found = care(bed(script, Pressure, 85))
    assert set(found.states[34:70]) == {"empty"}
    assert found.states[-1] == "in_bed"


def test_a_dog_on_an_empty_bed_is_no_return():
    found = care(bed(Script(6).at(0, "left").at(10, "empty").at(25, pet=True), Pressure, 60))
    assert set(found.states[18:]) == {"empty"}


def test_strips_see_the_exit_when_the_mat_has_failed():
    script = Script(7).at(0, "left").at(60, "empty")
    found = care(bed(script, Pressure, 40), bed(script, Strips, 80))
    states = [found.of(Presence)[second].state for second in (30, 55, 78)]
    assert states == [Occupancy.IN_BED, Occupancy.UNKNOWN, Occupancy.EMPTY]


@pytest.mark.parametrize("kind", [HeartRate, BreathingRate])
@pytest.mark.parametrize(("quality", "lifeless"), [(0.3, True), (0.9, False)])
def test_doubtful_rates_over_white_noise_are_no_life(kind, quality, lifeless):
    class Rates:
        def step(self, tick):
            rate = kind(time_s=tick.start_s, span_s=4, method="auto", quality=quality)
            rate.per_minute = 25 + tick.start_s % 5
            return [rate]

        def finish(self):
            return []

    results = run_stages(lambda: [*stage_builder(only=["care"])(), Rates()], [wave(noise())])
    longest_s = np.nanmax([r.lifeless_s for r in results if isinstance(r, SignsOfLife)])
    assert (longest_s > 120) == lifeless


def test_no_real_posture_passes_for_company_after_another(shared_data):
    for person in sorted((shared_data / "posture" / "hlppdat").glob("*.npz")):
        with np.load(person) as stored:
            frames, size_m = stored["frames"].astype(np.float32), stored["size_m"].tolist()
        judge = Judge(Mat("custom", *frames.shape[1:], *size_m, 1.0), 0.25)
        assert Occupancy.EMPTY not in {judge.judge(frame, True).state for frame in frames}


def test_a_drift_through_a_converters_steps_is_no_life():
    for seed in range(12):
        found = care(wave(np.rint(3 * noise(1, seed))))
        assert found.of(SignsOfLife)[-1].lifeless_s > 240
