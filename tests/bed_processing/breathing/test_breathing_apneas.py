import numpy as np
import pytest

from bed_common.results import Event, Reason
from bed_common.samples import Accelerometers, Pressure, Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.breathing.settings import BreathingSettings
from bed_research.breathing.minutes import MinuteScore, breathing_events, score_minutes
from bed_research.rates.methods import run_method
from bed_research.rates.recordings import read_traces
from support.breaths import breathing, on_strip, rates, reasons, results_of, share_near


def kinds(results):
    return [event.kind for event in breathing_events(results)]


def virtual(script, seconds):
    return results_of(*VirtualBed(script, sensors=(Pressure, Accelerometers)).read(seconds))


@pytest.mark.parametrize("rate_hz", [1.0, 10.0, 50.0])
@pytest.mark.parametrize("length_s", [15, 30, 80])
def test_an_apnea_is_one_event_of_its_length_and_has_no_rate(rate_hz, length_s):
    results = results_of(breathing(15, 280, rate_hz, [(120, 120 + length_s, 0)]))
    (event,) = breathing_events(results)
    assert event.kind == "apnea"
    assert (event.time_s, event.duration_s) == pytest.approx((120, length_s), abs=4)
    assert reasons(results, 124, 116 + length_s) == {Reason.BREATHING_PAUSE}
    assert np.isnan(rates(results, 124, 116 + length_s)).all()


def test_the_gasps_between_apneas_do_not_hide_them():
    starts_s = range(120, 560, 55)
    dips = [(at, at + 43, 0) for at in starts_s] + [(at + 43, at + 55, 2) for at in starts_s]
    assert kinds(results_of(breathing(15, 580, 1, dips))) == ["apnea"] * len(starts_s)


def test_a_long_apnea_is_told_while_it_lasts():
    results = results_of(on_strip(breathing(15, 280, dips=[(120, 200, 0)])))
    told = [r.duration_s for r in results if isinstance(r, Event) and r.ongoing]
    assert told == sorted(told)
    assert told[0] < 25
    assert told[-1] > 65


def test_shallow_breaths_between_deep_ones_are_a_hypopnea():
    (event,) = breathing_events(results_of(breathing(15, 240, dips=[(120, 150, 0.28)])))
    assert event.kind == "hypopnea"
    assert (event.time_s, event.duration_s) == pytest.approx((120, 30), abs=5)


@pytest.mark.parametrize(
    "wave",
    [
        breathing(15, 300, dips=[(120, 126, 0)]),
        breathing(15, 300, dips=[(120, 150, 0.8)]),
        breathing(15, 300, dips=[(120, 300, 0.3)]),
        breathing(4, 400),
        breathing(lambda t: np.where(t < 150, 10, 40), 330),
        breathing(lambda t: np.where(t < 150, 30, 8), 330),
    ],
    ids=["short", "slight", "lasting", "slow", "faster", "slower"],
)
def test_other_changes_of_breathing_are_no_events(wave):
    assert kinds(results_of(wave)) == []


def test_a_signal_that_never_showed_breaths_is_weak_and_not_an_apnea():
    results = results_of(on_strip(breathing(dips=[(0, 180, 0)])))
    assert reasons(results, 40) == {Reason.WEAK_SIGNAL}
    assert kinds(results) == []


def test_breaths_that_drown_in_noise_are_weak_and_not_an_apnea():
    wave = breathing(15, 300)
    wave.values[1500:] += np.random.default_rng(0).normal(0, 10, 1500).astype(np.float32)
    results = results_of(wave)
    assert Reason.BREATHING_PAUSE not in reasons(results)
    assert Reason.WEAK_SIGNAL in reasons(results, 200)


def test_shallow_breaths_of_another_rate_end_an_apnea_before_it_alarms():
    wave = breathing(lambda t: np.where(t < 120, 22, 14), 300, dips=[(120, 300, 0.13)], noise=0.005)
    results = results_of(wave)
    assert all(event.duration_s < 60 for event in breathing_events(results))
    assert np.nanmean(rates(results, 220)) == pytest.approx(14, abs=1)


def test_a_pump_does_not_end_an_apnea():
    strip = on_strip(breathing(22, 230, dips=[(120, 230, 0)]))
    strip.values[:, 0] += 2.6 * np.sin(2 * np.pi * 14 / 60 * strip.times_s)
    assert reasons(results_of(strip), 130, 220) == {Reason.BREATHING_PAUSE}


def test_a_stuck_sensor_is_silent_and_not_an_apnea():
    strip = on_strip(breathing(15, 240))
    strip.values[1200:] = strip.values[1200]
    results = results_of(strip)
    assert reasons(results, 135) == {Reason.SENSOR_SILENT}
    assert kinds(results) == []


def test_without_a_mat_an_endless_apnea_is_withdrawn_as_a_lost_signal():
    results = results_of(on_strip(breathing(15, 400, dips=[(120, 400, 0)])))
    assert Reason.BREATHING_PAUSE in reasons(results, 130, 220)
    assert reasons(results, 260) == {Reason.WEAK_SIGNAL}
    assert kinds(results) == []


def test_under_a_body_on_the_mat_an_apnea_is_kept_up():
    results = virtual(Script(2).at(0, "supine", stage="nrem").event(120, "apnea", 200), 310)
    assert reasons(results, 130, 300) == {Reason.BREATHING_PAUSE}


def test_someone_who_leaves_gives_an_empty_bed_and_no_apnea():
    results = virtual(Script(2).at(0, "supine").at(120, "empty"), 200)
    assert np.isfinite(rates(results, 60, 110)).any()
    assert reasons(results, 135) == {Reason.EMPTY_BED}
    assert Reason.BREATHING_PAUSE not in reasons(results)
    assert kinds(results) == []


def test_minutes_are_scored_by_the_time_that_events_cover():
    events = [
        Event(time_s=50, kind="apnea", duration_s=13),
        Event(time_s=170, kind="hypopnea", duration_s=20),
    ]
    score = score_minutes(events, np.array([True, True, True, False, False]))
    assert score == MinuteScore(found=2, missed=1, false=1, clear=1, apneas=1, hypopneas=1)
    assert (score.sensitivity, score.specificity) == pytest.approx((2 / 3, 0.5))
    assert score.events_per_hour == 24


def moved(wave, start_s, end_s, shift=0.0):
    """Shake the wave for a while, and leave its level shifted."""
    during = (wave.times_s >= start_s) & (wave.times_s < end_s)
    wave.values[during] += np.random.default_rng(1).normal(0, 15, during.sum()).astype(np.float32)
    wave.values[wave.times_s >= end_s] += shift
    return wave


def longest_told_s(results):
    told = (r for r in results if isinstance(r, Event) and r.kind == "apnea" and r.quality)
    return max((event.duration_s for event in told), default=0)


either_sensor = pytest.mark.parametrize("sensor", [lambda w: w, on_strip], ids=["wave", "strip"])


def test_an_apnea_right_after_a_movement_is_found_in_a_waveform():
    wave = moved(breathing(15, 270, dips=[(150, 240, 0)]), 150, 160)
    assert longest_told_s(results_of(wave)) == pytest.approx(80, abs=10)


@pytest.mark.parametrize("sensor", [Pressure, Strips])
def test_an_apnea_right_after_a_turn_is_found_on_a_bed(sensor):
    script = Script(2).at(0, "supine", stage="nrem").at(150, "left").event(152, "apnea", 90)
    (block,) = VirtualBed(script, sensors=[sensor]).read(270)
    assert longest_told_s(run_method(BreathingSettings(), block)) > 60


@either_sensor
@pytest.mark.parametrize("moving_s", [0, 3, 10])
def test_a_signal_that_leaves_with_its_load_is_no_apnea(sensor, moving_s):
    wave = moved(breathing(15, 270, dips=[(150, 270, 0)]), 150, 150 + moving_s, shift=-12)
    assert longest_told_s(results_of(sensor(wave))) == 0


@either_sensor
def test_breaths_that_are_only_smaller_after_a_turn_call_nobody(sensor):
    wave = moved(breathing(12, 330, dips=[(150, 330, 0.08)], noise=0.01), 150, 158)
    results = results_of(sensor(wave))
    assert longest_told_s(results) < 60
    assert share_near(rates(results, 260, 320), 12) > 0.9


@either_sensor
@pytest.mark.parametrize(
    ("night", "start_s", "end_s"),
    [("s19", 14500, 15000), ("s19", 26100, 26600), ("s18", 26000, 26500), ("s15", 19500, 21050)],
)
def test_real_turns_and_slack_belts_call_nobody(shared_data, sensor, night, start_s, end_s):
    (trace,) = read_traces(shared_data / f"breathing/belt_nights/{night}.npz", "", "")
    assert longest_told_s(results_of(sensor(trace.wave.cut(5 * start_s, 5 * end_s)))) < 60


def test_calm_breaths_after_a_movement_are_not_judged_by_the_movement(shared_data):
    (trace,) = read_traces(shared_data / "breathing/belt_nights/s32.npz", "", "")
    results = results_of(trace.wave.cut(120_000, 129_000))
    assert not [it for it in breathing_events(results) if it.kind == "apnea" and it.duration_s > 40]
