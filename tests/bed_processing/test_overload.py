import math

import pytest

from bed_common.overload import SHED_FROM
from bed_common.results import BreathingRate, Event, HeartRate, Pose, Posture
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.overload import Governor, Sheddable
from bed_processing.pipeline import run_stages
from bed_processing.stages import STAGES, stage_builder


def waits_s(governor, load, seconds, offset_s=0.0):
    """Model a queue whose work is `load` of a core, of which care needs two fifths."""
    wait_s, found = 0.0, []
    for poll in range(4 * seconds):
        work = load * (1 - 0.2 * governor.overload)
        governor.note("bed", offset_s + wait_s, min(work, 1) / 4)
        governor.poll(poll / 4)
        wait_s = max(0.0, wait_s + (work - 1) / 4)
        found.append(wait_s)
    return found


def test_half_as_many_beds_again_keep_samples_from_waiting():
    governor = Governor()
    assert max(waits_s(governor, 1.5, 600)) < 1.5
    assert governor.overload > 1


def test_the_work_is_taken_up_again():
    governor = Governor()
    waits_s(governor, 1.5, 20)
    waits_s(governor, 0.5, 200)
    assert {governor.level(place) for place in range(50)} == {0}


@pytest.mark.parametrize(("peak_s", "sheds"), [(5, False), (9, True)])
def test_only_stages_that_fall_far_behind_are_shed(peak_s, sheds):
    governor = Governor()
    for poll in range(72):
        governor.note_deferred(1 + poll // 4 % peak_s, 0.2)
        governor.poll(poll / 4)
    assert (governor.overload > 0) == sheds


def test_a_clock_that_is_off_sheds_nothing():
    governor = Governor()
    waits_s(governor, 0.8, 60, offset_s=40)
    assert governor.overload == 0


@pytest.mark.parametrize("level", [1, 2, 3])
def test_a_shed_stage_says_unknown_and_the_exit_is_still_found(level):
    def build():
        stages = zip(STAGES, stage_builder()(), strict=True)
        return [Sheddable(s, name, lambda: level) if name in SHED_FROM else s for name, s in stages]

    results = run_stages(build, VirtualBed(Script(1).at(0, "left").at(60, "empty")).read(75))
    assert {r.posture for r in results if isinstance(r, Posture)} == {Pose.UNKNOWN}
    for kind, shed in ((HeartRate, level >= 2), (BreathingRate, level >= 3)):
        rates = [r.per_minute for r in results if isinstance(r, kind)]
        assert rates
        assert all(map(math.isnan, rates)) == shed
    assert "bed_exit" in [r.kind for r in results if isinstance(r, Event)]
