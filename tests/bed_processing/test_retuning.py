"""Methods that change while a bed is measured."""

import math
from itertools import pairwise

import pytest

from bed_common.errors import InputError
from bed_common.results import BreathingRate, Event, HeartRate, Posture, SignsOfLife
from bed_common.samples import Accelerometers, Pressure
from bed_common.settings import nested, updated
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import Pipeline
from bed_processing.retuning import Methods
from bed_processing.settings import ProcessingSettings

CHANGE_S = 150


def played(script, changes, until_s=330):
    methods, sensors = Methods(ProcessingSettings()), [Pressure, Accelerometers]
    bed, pipeline = VirtualBed(script, sensors=sensors), Pipeline(methods.builder(), sensors)
    results = [x for block in bed.blocks(CHANGE_S) for x in pipeline.push(block)]
    remarks = methods.change(updated(methods.settings, nested(changes)))
    results += [x for block in bed.blocks(until_s) for x in pipeline.push(block)]
    return remarks, lambda kind: [x for x in results if type(x) is kind]


def test_new_methods_take_over_without_a_gap_and_the_turn_clock_runs_on():
    methods = {"heart": "laurino", "breathing": "carbonaro", "posture": "knn"}
    changes = {f"{stage}.method": name for stage, name in methods.items()}
    remarks, of = played(Script(1).at(0, "supine"), changes)
    assert "breathing_pause is not raised" in remarks
    for kind, method in zip((HeartRate, BreathingRate, Posture), methods.values(), strict=True):
        results = [x for x in of(kind) if x.time_s > 100]
        assert {x.method for x in results} == {"auto", method} and results[-1].method == method
        assert not any(x.reason for x in results)
        assert all(0 < b.time_s - a.time_s <= 5 for a, b in pairwise(results))
    assert of(Posture)[-1].since_turn_s > 300
    assert not any(math.isnan(x.lifeless_s) for x in of(SignsOfLife)[60:])


def test_an_apnea_that_has_begun_is_seen_to_its_end():
    script = Script(1).at(0, "supine").event(CHANGE_S - 20, "apnea", 80)
    _, of = played(script, {"breathing.method": "carbonaro"})
    assert max(x.duration_s for x in of(Event) if x.kind == "apnea") > 70
    assert of(BreathingRate)[-1].method == "carbonaro"


def test_a_model_that_cannot_be_read_is_refused_before_the_stage_changes(tmp_path):
    methods = Methods(ProcessingSettings())
    methods.builder()
    with pytest.raises(InputError, match="is no file"):
        methods.change(updated(methods.settings, {"posture": {"model": str(tmp_path / "none")}}))
    assert methods.settings == ProcessingSettings()
