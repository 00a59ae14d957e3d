import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from bed_common.mats import PROFILES, Mat
from bed_common.results import Pose, Posture
from bed_drivers.virtual.body import LYING
from bed_drivers.virtual.script import Script
from bed_processing.posture.settings import PAPER_METHODS, SHIPPED_MODELS
from bed_processing.posture.turns import Turns
from support.mats import PISA, Found, frame, held, played

DOUBLE_BED = Mat("custom", 40, 32, 2.0, 1.6, 1.0)


def each_posture(mat=PISA, **options):
    return held(*((frame(pose, mat), 3) for pose in LYING), mat=mat, **options)


@pytest.mark.parametrize("model", SHIPPED_MODELS)
@pytest.mark.parametrize("mat", [*PROFILES.values(), DOUBLE_BED], ids=lambda mat: mat.profile)
def test_three_seconds_of_each_posture_are_enough_on_any_mat(mat, model):
    assert Found(each_posture(mat), model=model).poses[2::3] == list(LYING)


def test_one_frame_is_enough():
    assert Found(held((frame("right"), 1), rate_hz=1.0)).poses == ["right"]


def test_gain_offset_and_faulty_cells_change_no_posture():
    block = each_posture(replace(PISA, full_scale=np.nan))
    block.values = 7 * block.values + 500
    block.values[:, 4] = block.values[:, 8, 6] = 0
    block.values[:, 2, 1] = block.values[:, 11, 13] = 20_000
    block.values[:, 6, 7] = np.nan
    assert Found(block).poses[2::3] == list(LYING)


def test_a_body_far_to_one_side_keeps_its_posture():
    aside = np.roll(frame("left", DOUBLE_BED), -9, axis=1)
    assert Found(held((aside, 2), mat=DOUBLE_BED)).poses == ["left"] * 2


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_each_of_the_papers_classifiers_answers_by_name(method):
    found = Found(held(*((frame("supine", seed=n), 2) for n in range(8))), method=method)
    assert found.poses[1::2].count("supine") >= 4
    assert {p.method for p in found.of(Posture) if p.posture is Pose.SUPINE} == {method}


def test_a_doubtful_posture_is_unknown():
    assert set(Found(held((frame("left"), 2)), least_quality=1.0).poses) == {"unknown"}


def test_a_turn_restarts_the_clock_and_a_stir_does_not():
    script = Script(2).at(0, "supine").at(20, "left").event(45, "movement", 4).at(65, "empty")
    found = Found(played(script, 80))
    since_s = [posture.since_turn_s for posture in found.of(Posture)]
    (turn,) = found.events("turn")
    assert turn.time_s == pytest.approx(20, abs=2)
    assert "moving" in found.poses[20:26]
    assert since_s[19] == 19
    assert 34 <= since_s[60] <= 40
    assert found.poses[-1] == "empty"
    assert math.isnan(since_s[-1])


@pytest.mark.parametrize(
    ("moved", "after", "turns"), [(True, "prone", 1), (False, "prone", 0), (True, "supine", 0)]
)
def test_a_new_answer_is_a_turn_only_if_the_body_moved_and_lies_otherwise(moved, after, turns):
    counter, events = Turns(hold_s=3), []
    for time_s in range(12):
        pose, shown = (Pose.SUPINE, "supine") if time_s < 5 else (Pose.PRONE, after)
        events += counter.step(time_s, pose, moved and time_s == 5, True, frame(shown))
    assert len(events) == turns


def test_results_depend_neither_on_block_cuts_nor_on_a_care_stage_beside_it():
    block = played(Script(4).at(0, "left").at(8, "supine"), 25)
    pieces = [block.cut(start, start + 7) for start in range(0, len(block), 7)]
    whole = repr(Found(block).of(Posture))
    assert repr(Found(*pieces).of(Posture)) == whole
    assert repr(Found(block, only=("posture",)).of(Posture)) == whole


def test_running_the_stage_loads_no_training_library():
    code = (
        "import sys; from bed_processing.stages import stage_builder;"
        "stage_builder(only=('care', 'posture'))();"
        "sys.exit(bool({'torch', 'sklearn', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
