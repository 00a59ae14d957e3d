import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.samples import Accelerometers, Pressure, Strips
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.script_file import parse_script


def samples(script, kind, start_s, end_s, flaws=None):
    bed = VirtualBed(script, sensors=[kind], flaws=flaws)
    bed.skip(start_s)
    return bed.read(end_s)[0].values


def test_an_arrest_leaves_the_weight_and_the_noise():
    script = Script(1).at(0, "left").event(20, "arrest")
    alive, dead = samples(script, Strips, 0, 20), samples(script, Strips, 22, 60)
    assert dead.mean() == pytest.approx(alive.mean(), abs=0.02)
    assert dead.std(axis=0).max() < 0.002 < 0.015 < alive.std(axis=0).min()
    assert not len(script.beats(20, 60))
    assert np.isnan(script.truth(30).heart_rate).all()


@pytest.mark.parametrize(("kind", "low_mg", "high_mg"), [("tremor", 6, 20), ("seizure", 40, 150)])
def test_shaking_has_its_size(kind, low_mg, high_mg):
    values = samples(Script(2).at(0, "supine").event(0, kind, 40), Accelerometers, 2, 30)
    assert low_mg < 102 * values[:, :, 2].std(axis=0).mean() < high_mg


@pytest.mark.parametrize("guest", ["pet", "visitor"])
def test_company_that_stays_weighs_and_breathes_in_an_empty_bed(guest):
    script = Script(3).at(0, "left", **{guest: True}).at(10, "empty")
    strips = samples(script, Strips, 20, 40)
    assert strips.mean() > 0.6
    assert strips.std(axis=0).min() > 0.004
    assert samples(script, Pressure, 20, 21).max() > 200
    assert [event.kind for event in script.events(40)] == ["movement", "bed_exit"]


def test_piezo_film_feels_no_weight():
    script = parse_script("version: 1\nflaws: {static_load: false}").at(0, "left").at(20, "empty")
    full, empty = samples(script, Strips, 0, 20), samples(script, Strips, 30, 50)
    assert full.mean() == pytest.approx(empty.mean(), abs=0.01)


def test_the_gain_changes_at_each_turn():
    script = Script(4)
    for turn in range(8):
        script.at(20 * turn, ("left", "right")[turn % 2])
    values = samples(script, Strips, 0, 160, Flaws(turn_gain=4))[:, 0]
    sizes = values.reshape(8, -1)[:, 1200:].std(axis=1)
    assert sizes.max() > 4 * sizes.min()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("flaws: {pump: 3}", "true or false"),
        ("flaws: {turn_gain: 0}", "from 1"),
        ("flaws: {pmup: true}", "pump"),
        ("flaws: 3", "names with values"),
        ("steps: [{at_s: 0, pet: dog}]", "true or false"),
        ("steps: [{at_s: 0, event: tremor}]", "duration_s"),
    ],
)
def test_a_wrong_hazard_is_refused_by_name(line, cause):
    with pytest.raises(InputError, match=cause):
        parse_script(f"version: 1\n{line}")
