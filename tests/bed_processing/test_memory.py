import json
import random

import numpy as np
import pytest

from bed_alerts.offline import alerts_in
from bed_common.results import Event, Posture, Presence, SignsOfLife
from bed_common.samples import Pressure, Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.memory import STALE_S, MemoryFile
from bed_processing.pipeline import run_stages
from bed_processing.stages import stage_builder


def run(path, script, start_s, end_s, sensors=(Pressure,)):
    bed = VirtualBed(script, sensors=sensors)
    bed.skip(start_s)
    build = MemoryFile(path).kept_by(stage_builder(only=("care", "posture")))
    results = run_stages(build, bed.read(end_s))
    return lambda kind: [result for result in results if isinstance(result, kind)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "processing" / "bed.json"


@pytest.mark.parametrize(("back_s", "since_turn_s"), [(70, 50), (62 + STALE_S, 4)])
def test_the_time_since_the_last_turn_outlasts_a_restart_unless_it_is_stale(
    path, back_s, since_turn_s
):
    script = Script(1).at(0, "supine").at(20, "left")
    run(path, script, 0, 60)
    last = run(path, script, back_s, back_s + 5)(Posture)[-1]
    assert last.since_turn_s == pytest.approx(since_turn_s, abs=4)


@pytest.mark.parametrize("sensor", [Pressure, Strips])
def test_an_exit_during_a_restart_is_reported(path, sensor):
    script = Script(1).at(0, "supine").at(42, "empty")
    run(path, script, 0, 40, [sensor])
    assert "bed_exit" in [event.kind for event in run(path, script, 50, 62, [sensor])(Event)]


def test_the_count_of_lifeless_seconds_outlasts_a_restart(path):
    script = Script(1).at(0, "supine").event(30, "arrest")
    run(path, script, 0, 130)
    assert run(path, script, 140, 165)(SignsOfLife)[-1].lifeless_s > 100


def test_a_damaged_file_is_ignored(path):
    script, sensors = Script(1).at(0, "supine"), (Pressure, Strips)
    run(path, script, 0, 35, sensors)
    whole, rng = path.read_text(), random.Random(0)
    texts = ["", "[]", whole[:80], whole.replace('"version": 1', '"version": 2')]
    for _ in range(25):
        part = document = json.loads(whole)
        while isinstance(part[key := rng.choice(list(part))], dict) and rng.random() < 0.9:
            part = part[key]
        part[key] = rng.choice([None, "x", [], [[1]], {}, -1, 1e300])
        texts.append(json.dumps(document))
    for text in texts:
        path.write_text(text)
        assert run(path, script, 40, 43, sensors)(Presence)[-1].state.label == "in_bed", text


def test_a_folder_that_cannot_be_written_stops_nothing(path):
    path.parent.write_text("in the way")
    assert len(run(path, Script(1).at(0, "supine"), 0, 15)(Presence)) == 15


def test_an_exit_that_may_be_an_arrest_says_so_right_after_a_restart(path):
    results = []
    for span_s in ((0, 40), (50, 62)):
        (block,) = VirtualBed(Script(1).at(0, "left").at(42, "empty"), sensors=[Strips]).read(62)
        block.values += np.float32(20)  # with this offset, the fall of the level proves no exit
        build = MemoryFile(path).kept_by(stage_builder(only=("care", "heart")))
        results += run_stages(build, [block.cut(*block.times_s.searchsorted(span_s))])
    (alert,) = alerts_in(results)
    assert "stopped breathing" in alert.text
