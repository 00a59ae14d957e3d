"""The alignment of clocks, on made-up breaths and beats with a known offset and drift."""

import numpy as np
import pytest

from bed_recording.psg.alignment import Alignment, NoMatchError, align
from bed_recording.psg.breaths import breaths_per_minute
from bed_recording.psg.traces import RATE_HZ, Traces

PUSH_S = 0.2


class Sleeper:
    """Breaths and beats that wander, known from 400 s before the bed's zero."""

    def __init__(self, seed, seconds=1600, unsteady=1.0):
        self.rng = np.random.default_rng(seed)
        self.breaths_s = np.cumsum(4 + unsteady * self.rng.normal(0, 0.4, seconds // 3)) - 400
        self.beats_s = np.cumsum(0.9 + unsteady * self.rng.normal(0, 0.04, 2 * seconds)) - 400

    def chest(self, times_s):
        turns = np.interp(times_s, self.breaths_s, np.arange(len(self.breaths_s)))
        return np.sin(2 * np.pi * turns) + self.rng.normal(0, 0.2, len(times_s))

    def bed(self, seconds=900, beats=True):
        kept = (self.beats_s > 0) & (self.beats_s < seconds) & beats
        kept &= self.rng.random(len(kept)) < 0.8
        felt_s = self.beats_s[kept] + PUSH_S + self.rng.normal(0, 0.01, kept.sum())
        return Traces({"bed": self.chest(grid(seconds))}, beats_s=felt_s)

    def reference(self, truth, seconds=900, belt=True, ecg=True):
        beats_s = truth.to_reference_s(self.beats_s)
        waves = {"Thorax": -self.chest(truth.to_bed_s(grid(seconds)))} if belt else {}
        return Traces(waves, beats_s=beats_s[(beats_s > 0) & (beats_s < seconds) & ecg])


def grid(seconds):
    return np.arange(seconds * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize("offset_s", [-299.7, -0.4, 171.25])
@pytest.mark.parametrize(("belt", "ecg"), [(True, True), (True, False), (False, True)])
def test_any_offset_is_found_from_belts_of_either_sign_or_beats(offset_s, belt, ecg):
    sleeper = Sleeper(1)
    found = align(sleeper.bed(), sleeper.reference(Alignment(offset_s), belt=belt, ecg=ecg))
    assert found.offset_s == pytest.approx(offset_s, abs=0.05)
    assert found.confidence > 0.5
    assert found.method.endswith("refined by beats" if ecg else "refined by breaths")


@pytest.mark.parametrize(("drift_ppm", "beats"), [(100, True), (-100, False)])
def test_a_drift_is_found_with_its_sign(drift_ppm, beats):
    sleeper, truth = Sleeper(2, 8000), Alignment(-83.3, drift_ppm)
    found = align(sleeper.bed(7200, beats), sleeper.reference(truth, 7200))
    assert found.drift_ppm == pytest.approx(drift_ppm, abs=10)
    assert found.to_bed_s(7200.0) == pytest.approx(truth.to_bed_s(7200.0), abs=0.05)


def test_gaps_on_both_sides_do_not_move_the_offset():
    sleeper = Sleeper(3)
    bed, reference = sleeper.bed(beats=False), sleeper.reference(Alignment(40.0))
    bed.breathing["bed"][2000:3000] = reference.breathing["Thorax"][5000:6000] = np.nan
    assert align(bed, reference).offset_s == pytest.approx(40.0, abs=0.05)


@pytest.mark.parametrize("seed", range(10, 14))
def test_another_sleeper_with_the_same_rates_is_refused(seed):
    with pytest.raises(NoMatchError, match="by luck"):
        align(Sleeper(4).bed(), Sleeper(seed).reference(Alignment(0.0)))


def test_a_ventilator_and_a_pacemaker_fit_everywhere_and_are_refused():
    sleeper = Sleeper(5, unsteady=0.0)
    with pytest.raises(NoMatchError):
        align(sleeper.bed(), sleeper.reference(Alignment(50.0)))


def test_a_clock_that_jumps_in_the_night_is_refused_with_both_offsets():
    sleeper = Sleeper(6, 3000)
    early, late = (sleeper.reference(Alignment(at_s), 2400) for at_s in (20.0, 32.0))
    belt = np.r_[early.breathing["Thorax"][:16000], late.breathing["Thorax"][16000:]]
    beats_s = np.r_[early.beats_s[early.beats_s < 1600], late.beats_s[late.beats_s > 1600]]
    with pytest.raises(NoMatchError, match=r"jump.*\+20 s.*\+32 s"):
        align(sleeper.bed(2400), Traces({"Thorax": belt}, beats_s=beats_s))


@pytest.mark.parametrize("bed", [Traces(), Traces({"bed": np.zeros(9000)}), Sleeper(7).bed(20)])
def test_an_empty_flat_or_short_bed_is_refused(bed):
    with pytest.raises(NoMatchError):
        align(bed, Sleeper(7).reference(Alignment(0.0)))


@pytest.mark.parametrize("per_minute", [5, 15, 40])
def test_slow_and_fast_breaths_are_timed(per_minute):
    rates = breaths_per_minute(np.sin(2 * np.pi * per_minute / 60 * grid(300)))
    assert rates[400:-400] == pytest.approx(per_minute, rel=0.02)


def test_a_pause_a_gap_and_a_loose_belt_have_no_rate():
    wave = np.sin(2 * np.pi * grid(600) / 4)
    wave[2000:2200], wave[4000:4050] = 0.0, np.nan
    rates = breaths_per_minute(wave)
    assert np.isnan(rates[[2100, 4020]]).all()
    assert rates[3000] == pytest.approx(15, abs=0.1)
    assert np.isnan(breaths_per_minute(np.random.default_rng(0).normal(size=36000))).mean() > 0.95
