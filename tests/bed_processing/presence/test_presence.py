from dataclasses import replace

import numpy as np
import pytest

from bed_common.mats import PROFILES, Mat
from bed_common.results import Event, Movement, Occupancy, Presence, Reason
from bed_common.samples import Strips
from bed_drivers.virtual.script import Script
from bed_processing.presence.mat_occupancy import Judge
from bed_research.posture.datasets import read_sets
from bed_research.posture.evaluation import flat_poses, on_faulty_mat
from bed_research.presence.exits import evaluate_exits
from bed_research.presence.scoring import EventScore
from support.mats import PISA, Found, frame, held, played

COARSE = Mat("custom", 12, 6, 1.9, 0.9, 1.0)
MATS = [*PROFILES.values(), COARSE]


def care(*blocks):
    return Found(*blocks, only=("care",))


@pytest.mark.parametrize("mat", MATS, ids=lambda mat: mat.profile)
def test_someone_in_bed_at_the_start_is_found_in_the_first_second(mat):
    assert care(held((frame("supine", mat), 3), mat=mat)).states == ["in_bed"] * 3


@pytest.mark.parametrize("mat", PROFILES.values(), ids=PROFILES)
@pytest.mark.parametrize("thing", ["empty", "bag", "pillow"])
def test_a_thing_is_no_person(mat, thing):
    states = care(held((frame(thing, mat), 15), mat=mat)).states
    assert set(states) <= {"empty", "unknown"}
    assert states[-1] == "empty"


def test_a_bag_does_not_come_to_life_by_chance():
    states = care(held((frame("bag"), 900), rate_hz=1.0)).states
    assert set(states[10:]) == {"empty"}


@pytest.mark.parametrize(("gain", "offset"), [(0.001, 0), (40, 9000), (1, -300)])
def test_presence_ignores_gain_and_offset(gain, offset):
    block = held((frame("left"), 6), (frame("empty"), 4), mat=replace(PISA, full_scale=np.nan))
    block.values = block.values * np.float32(gain) + np.float32(offset)
    assert care(block).states == ["in_bed"] * 6 + ["empty"] * 4


def test_a_body_that_covers_the_whole_mat_is_found():
    narrow = Mat("custom", 13, 15, 1.0, 0.45, 8.0)
    assert (
        care(held((frame("supine", narrow) ** 0.6, 2), mat=narrow, noise=0.1)).states[-1]
        == "in_bed"
    )


def test_dead_cells_do_not_turn_a_slim_body_into_an_empty_bed(shared_data):
    for person in read_sets(shared_data / "posture" / "pmat"):
        if person.source == "pmat_i":
            faulty = on_faulty_mat(flat_poses(person, window=True))
            found = {Judge(faulty.mat, 0.25).judge(each, True).state for each in faulty.values}
            assert Occupancy.EMPTY not in found


def test_uneven_offsets_of_an_empty_mat_are_no_person():
    offsets = np.random.default_rng(1).normal(60, 8, (13, 15)) + np.linspace(0, 9, 13)[:, None]
    assert set(care(held((offsets, 12))).states) == {"empty"}


@pytest.mark.parametrize("left_behind", ["empty", "bag", "pillow"])
def test_an_exit_is_reported_within_three_seconds(left_behind):
    script = Script(3).at(0, "right").at(10, "edge").at(25, left_behind)
    found = care(played(script, 50))
    (true,) = [event for event in script.events(50) if event.kind == "bed_exit"]
    (exit_,) = found.events("bed_exit")
    assert abs(exit_.time_s + 1 - true.time_s) <= 3
    assert found.states[22] == "on_edge"
    assert [e.ongoing for e in found.of(Event) if e.kind == "bed_exit"] == [True, False]


def test_a_light_thing_left_in_the_middle_does_not_inherit_the_sitters_sway():
    assert "1 reported within 3 s" in list(evaluate_exits(1, 0, 0, 1.0, 23, "pisa"))[1]


def test_an_exit_ends_when_the_person_sits_down_again():
    found = care(played(Script(1).at(0, "left").at(10, "empty").at(30, "edge"), 50))
    (exit_,) = found.events("bed_exit")
    assert 30 <= exit_.time_s + exit_.duration_s <= 36
    assert found.states[-1] == "on_edge"


def test_turning_is_movement_and_no_exit():
    found = care(played(Script(2).at(0, "supine").at(15, "left").at(35, "prone"), 55))
    assert set(found.states) == {"in_bed"}
    assert [event.time_s for event in found.events("movement")] == pytest.approx([15, 35], abs=2)
    levels = [movement.level for movement in found.of(Movement)]
    assert max(levels[2:14]) < 0.05 < 0.25 < max(levels[15:22])


def test_a_silent_mat_is_not_an_empty_bed():
    block = held((frame("supine"), 20))
    found = care(block.cut(0, 20), block.cut(60))
    assert {p.reason for p in found.of(Presence)[7:15]} == {Reason.SENSOR_SILENT}
    assert "empty" not in found.states


@pytest.mark.parametrize("reading", [1023.0, np.nan, np.inf])
def test_a_mat_that_fails_under_a_person_gives_no_exit(reading):
    block = held((frame("supine"), 12))
    block.values[24:] = reading
    found = care(block)
    assert set(found.states[8:]) == {"unknown"}
    assert not found.events("bed_exit")


def test_one_blank_frame_of_a_slow_mat_gives_no_exit():
    block = held((frame("left"), 6), (frame("empty"), 1), (frame("left"), 4), rate_hz=1.0)
    assert not care(block).events("bed_exit")


def test_without_a_mat_the_first_minute_is_assumed_occupied_and_shaking_is_movement():
    times_s = np.arange(60 * 50) / 50
    signal = np.sin(2 * np.pi * 0.25 * times_s)
    signal[2000:2150] += np.random.default_rng(0).normal(0, 20, 150)
    found = care(Strips(times_s, signal[:, None].astype(np.float32), 50.0))
    assert set(found.states) == {"in_bed"}
    assert all(presence.assumed for presence in found.of(Presence))
    assert [(e.time_s, round(e.duration_s / 3)) for e in found.events("movement")] == [(40, 1)]


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (5, 1), (3, 40)])
def test_a_mat_of_any_shape_gets_an_answer_each_second(shape):
    mat = Mat("custom", *shape, np.nan, np.nan, 1.0)
    values = np.random.default_rng(0).exponential(50, shape)
    assert len(Found(held((values, 5), (0 * values, 5), mat=mat)).poses) == 10


def test_a_report_counts_for_one_true_event_only():
    score = EventScore(early_s=1, late_s=5)
    score.add([11.0, 50.0], [10.0, 11.5, 30.0])
    assert (score.delays_s, score.missed, score.false) == ([1.0], 2, 1)


def test_load_that_smears_along_the_rows_hides_no_body(shared_data):
    with np.load(shared_data / "posture" / "pmat" / "i_s02.npz") as stored:
        frames = stored["frames"][stored["label"] == "supine"][::2, 8:54].astype(np.float32)
    mat = Mat("custom", 46, 32, 1.17, 0.81, 1.0)
    smeared = frames + 2 * frames.mean(axis=2, keepdims=True)
    assert {Judge(mat, 0.25).judge(each, True).state for each in smeared} == {Occupancy.IN_BED}
