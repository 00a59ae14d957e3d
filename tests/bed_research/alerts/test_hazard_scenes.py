"""A part of `smartbed evaluate alerts`: each scene on one set of sensors, and a few splices."""

import numpy as np
import pytest

from bed_common.samples import Strips
from bed_research.alerts.hazards import ARREST_S, NOT_BREATHING, SCENES, answers, run_scene
from bed_research.alerts.playing import play
from bed_research.alerts.recordings import FLOORS, splice
from bed_research.rates.recordings import read_traces

# The scenes about the heart are long, and the heart stage's own tests cover them.
CASES = [
    (scene, scene.sensors[index % len(scene.sensors)], index)
    for index, scene in enumerate(SCENES)
    if "heart" not in scene.hazard and "tremor" not in scene.timing
]


@pytest.mark.parametrize(
    ("scene", "sensors", "seed"), CASES, ids=[f"{s.hazard}, {s.timing}; {on}" for s, on, _ in CASES]
)
def test_each_hazard_alerts_in_time_and_nothing_else_does(scene, sensors, seed):
    outcome = run_scene(scene, sensors, seed)
    assert (outcome.delay_s is not None) == bool(scene.kinds)
    assert not outcome.false


@pytest.fixture
def belt(shared_data):
    return read_traces(shared_data / "breathing" / "belt_nights" / "s19.npz", "", "")[0].wave


@pytest.mark.parametrize("floor", FLOORS)
def test_an_arrest_spliced_in_after_a_real_turn_alerts(belt, floor):
    block, at_s = splice(belt, 14820, floor, np.random.default_rng(0), twitches=True)
    first = next(alert for alert in play([block]) if answers(alert, NOT_BREATHING))
    assert 0 < first.raised_s - at_s <= ARREST_S


@pytest.mark.parametrize("turn_s", [14810, 26420])
def test_real_breathing_that_is_small_after_a_turn_raises_nothing(belt, turn_s):
    block = belt.cut(5 * (turn_s - 300), 5 * (turn_s + 600))
    assert not play([block.with_samples(block.times_s - block.times_s[0], block.values)])


def test_a_restless_start_whose_gain_falls_raises_nothing(shared_data):
    (night,) = read_traces(shared_data / "breathing" / "belt_nights" / "s31.npz", "", "")
    wave = night.wave.cut(0, 5 * 2000)
    assert not play([Strips(wave.times_s, wave.values[:, None], wave.rate_hz)])
