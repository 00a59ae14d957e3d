import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.results import Occupancy, Pose, Sleep
from bed_drivers.virtual.reference import reference
from bed_drivers.virtual.script import Script


def kinds(script, kind, until_s=None):
    return [event for event in script.events(until_s) if event.kind == kind]


def test_the_truth_follows_a_script_written_by_hand():
    script = Script().at(10, "supine", stage="rem").at(60, "left").at(90, "edge").at(110, "empty")
    truth = script.truth([5, 30, 61, 80, 100, 120, 1e6])
    assert [Pose(value).label for value in truth.posture] == (
        ["empty", "supine", "moving", "left", "unknown", "empty", "empty"]
    )
    assert truth.occupancy[4] == Occupancy.ON_EDGE
    assert list(truth.stage[[0, 1, 4]]) == [Sleep.OUT_OF_BED, Sleep.REM, Sleep.WAKE]
    assert list(np.isnan(truth.heart_rate)) == [True, False, False, False, False, True, True]
    assert [turn.time_s for turn in kinds(script, "turn")] == [60]
    (left_bed,) = kinds(script, "bed_exit")
    around = script.truth([left_bed.time_s - 0.01, left_bed.time_s]).occupancy
    assert list(around) == [Occupancy.ON_EDGE, Occupancy.EMPTY]


def test_a_bag_is_no_occupant_and_taking_it_away_is_no_exit():
    script = Script().at(5, "bag").at(50, "empty")
    assert set(script.truth(np.arange(80)).occupancy) == {Occupancy.EMPTY}
    assert not kinds(script, "bed_exit")


@pytest.mark.parametrize(("heart", "breathing"), [(35, 4), (72, 15), (180, 60)])
def test_beats_and_breaths_come_at_the_rates_set(heart, breathing):
    script = Script(3).at(0, "supine", heart_rate=heart, breathing_rate=breathing)
    intervals_s = np.diff(script.beats(0, 900))
    assert 60 / intervals_s.mean() == pytest.approx(heart, rel=0.005)
    assert 0.005 < intervals_s.std() / intervals_s.mean() < 0.05
    rises = np.diff((script.breathing(np.arange(0, 900, 0.05)) > 0).astype(int)) == 1
    assert rises.sum() / 15 == pytest.approx(breathing, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_night_has_cycles_that_shape_heart_and_breathing(seed):
    script = Script.night(seed, 8, exits=2)
    truth = script.truth(np.arange(0, 8 * 3600, 5.0))
    assert truth.occupancy[0] == truth.occupancy[-1] == Occupancy.EMPTY
    assert len(kinds(script, "bed_exit")) == 3
    nrem, rem, wake = (truth.stage == stage for stage in (Sleep.NREM, Sleep.REM, Sleep.WAKE))
    assert 0.12 < rem.sum() / (rem | nrem).sum() < 0.32
    assert truth.heart_rate[nrem].mean() < truth.heart_rate[rem].mean()
    assert truth.heart_rate[rem].mean() < truth.heart_rate[wake].mean()
    assert np.nanstd(truth.breathing_rate[rem]) > 2 * np.nanstd(truth.breathing_rate[nrem])
    assert len(script.hypnogram().stages) == 960


@pytest.mark.parametrize("hours", [0.01, 0.05, 0.5])
def test_a_short_night_is_still_mostly_spent_in_bed(hours):
    truth = Script.night(1, hours).truth(np.linspace(0, hours * 3600, 200))
    assert (truth.occupancy == Occupancy.IN_BED).mean() > 0.6


def test_a_night_has_about_as_many_breathing_events_as_asked():
    script = Script.night(2, 8, apneas_per_hour=30)
    asleep_h = np.isin(script.hypnogram().stages, (Sleep.NREM, Sleep.REM)).sum() / 120
    count = len(kinds(script, "apnea")) + len(kinds(script, "hypopnea"))
    assert count / asleep_h == pytest.approx(30, rel=0.2)


def test_the_demo_starts_still_in_bed_and_never_ends():
    for seed in range(4):
        truth = Script.demo(seed).truth(np.arange(30))
        assert set(truth.occupancy) == {Occupancy.IN_BED}
        assert not truth.moving.any()
    assert 40 < kinds(Script.demo(0), "bed_exit", 200)[0].time_s < 45
    assert not kinds(Script.demo(1), "bed_exit", 200)
    third_day = Script.demo(0).truth(np.arange(48 * 3600, 56 * 3600, 60))
    assert {Sleep.WAKE, Sleep.NREM, Sleep.REM} <= set(third_day.stage)


def test_looking_far_ahead_in_the_demo_changes_nothing_before():
    looked = Script.demo(5)
    looked.truth([30 * 3600])
    assert np.array_equal(looked.beats(27_000, 29_500), Script.demo(5).beats(27_000, 29_500))


def test_real_signals_drive_the_sleeper_while_they_last():
    times_s = np.arange(0, 100, 0.1)
    beats_s = np.arange(0.3, 100, 0.5)
    script = Script().at(0, "left").drive((500 + 40 * np.sin(times_s), 10), beats_s, from_s=20)
    assert np.corrcoef(script.breathing(20 + times_s), np.sin(times_s))[0, 1] > 0.999
    assert np.allclose(script.beats(20, 120), 20 + beats_s)
    assert script.truth([70]).heart_rate[0] == pytest.approx(120)
    assert len(script.beats(130, 190)) > 40


def test_the_reference_runs_on_its_own_clock():
    script = Script(1).at(0, "supine")
    ecg, thorax, *_ = reference(script, 600, offset_s=42.5, drift_ppm=500)
    r_waves_s = (script.beats(45, 640) - 42.5) / 1.0005
    assert np.interp(r_waves_s, ecg.times_s, ecg.values).min() > 0.9
    assert np.abs(thorax.values - script.breathing(42.5 + thorax.times_s * 1.0005)).max() < 0.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"position": "supin"}, "did you mean 'supine'"),
        ({"stage": "n5"}, "no stage"),
        ({"heart_rate": 900}, "from 20 to 220"),
        ({"heartrate": 60}, "did you mean 'heart_rate'"),
    ],
)
def test_a_wrong_line_is_refused_with_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        Script().at(0, **change)
