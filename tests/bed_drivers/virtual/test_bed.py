import numpy as np
import pytest

from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Environment, Pressure, Sound, Strips, join
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.body import LYING, Body, cell_centres, imprint
from bed_drivers.virtual.mattress import R_TO_J_S
from bed_drivers.virtual.script import Script

ALL = (Pressure, Accelerometers, Strips, Environment, Sound)


def read(script, kind, until_s, **options):
    return VirtualBed(script, sensors=[kind], **options).read(until_s)[0]


@pytest.mark.parametrize("mat", PROFILES)
def test_any_cut_of_the_reads_gives_the_same_samples(mat):
    start_s = 1.8e9 + 0.123
    whole = VirtualBed(Script.demo(0), mat, ALL, start_s).read(start_s + 125)
    bed = VirtualBed(Script.demo(0), mat, ALL, start_s)
    cuts_s = [*np.sort(np.random.default_rng(0).uniform(0, 125, 200)), 125]
    pieces = [block for cut_s in cuts_s for block in bed.read(start_s + cut_s)]
    assert [type(block) for block in whole] == list(ALL)
    for block in whole:
        joined = join([piece for piece in pieces if type(piece) is type(block)])
        assert len(block) == 125 * block.rate_hz
        assert block.simulated
        assert block.values.dtype == np.float32
        assert np.array_equal(joined.times_s, block.times_s)
        assert np.array_equal(joined.values, block.values)


def test_skipping_ahead_gives_the_samples_that_reading_would():
    skipped, played = (VirtualBed(Script.night(1, 0.2)) for _ in range(2))
    skipped.skip(400)
    assert sum(len(block) for block in played.blocks(400)) == 400 * (8 + 100 + 1 + 20)
    for one, other in zip(skipped.read(410), played.read(410), strict=True):
        assert np.array_equal(one.values, other.values)


@pytest.mark.parametrize("mat", PROFILES)
@pytest.mark.parametrize("position", LYING)
def test_cells_follow_the_breath_in_both_directions(mat, position):
    script = Script(4).at(0, position)
    block = read(script, Pressure, 60, mat=mat)
    cells = block.values.reshape(len(block), -1)
    cells = cells[:, cells.std(axis=0) > 0]
    likeness = np.corrcoef(script.breathing(block.times_s), cells.T)[0, 1:]
    assert likeness.max() > 0.5
    assert likeness.min() < -0.5


def test_breathing_all_but_stops_in_an_apnea():
    script = Script(2).at(0, "supine").event(30, "apnea", 20)
    volts = read(script, Strips, 50).values[:, 0]
    assert volts[33 * 150 :].std() < 0.2 * volts[: 30 * 150].std()


@pytest.mark.parametrize("kind", [Accelerometers, Strips])
def test_the_mattress_recoils_after_each_beat_and_not_when_empty(kind):
    def recoil(script):
        block = read(script, kind, 120)
        channel = block.values.reshape(len(block), -1)[:, -1]
        ages_s = np.arange(0, 0.6, 0.01)
        mean = np.interp(script.beats(1, 118)[:, None] + ages_s, block.times_s, channel).mean(0)
        return ages_s[mean.argmax()], np.ptp(mean)

    peak_s, size = recoil(Script(1).at(0, "supine"))
    assert peak_s == pytest.approx(R_TO_J_S, abs=0.04)
    assert recoil(Script(1))[1] < 0.15 * size


def test_accelerometers_at_rest_feel_gravity_upwards():
    mean = read(Script(), Accelerometers, 5).values.mean(axis=0)
    assert mean[:, 2] == pytest.approx(9.8, abs=0.05)


def test_only_a_loaded_capacitive_mat_has_covered_cells():
    frames = read(Script().at(10, "supine"), Pressure, 30, mat="fpcsm").values
    assert not (frames[:30] > 6000).any()
    assert 30 < (frames[-1] > 6000).sum() < 160


def test_a_steady_load_creeps_upwards():
    totals = read(Script().at(0, "left"), Pressure, 600).values.sum(axis=(1, 2))
    assert 1.01 < totals[-80:].mean() / totals[:80].mean() < 1.05


def test_flaws_show_in_the_values():
    flaws = Flaws(dead_rows=(3,), dead_columns=(7,), stuck_cells=((0, 0),), pump=True)
    frames = read(Script().at(0, "supine"), Pressure, 10, flaws=flaws).values
    assert not frames[:, 3].any()
    assert not frames[:, :, 7].any()
    assert np.ptp(frames[:, 0, 0]) == 0 < frames[0, 0, 0]
    quiet, pumped = (read(Script(), Accelerometers, 10, flaws=f).values for f in (None, flaws))
    assert pumped[:, 0, 2].std() > 2 * quiet[:, 0, 2].std()


def test_the_room_follows_the_script():
    script = Script().at(0, temperature_c=25, light_lx=0).at(5, light_lx=200).event(8, "noise", 1)
    room, sound = VirtualBed(script, sensors=[Environment, Sound]).read(10)
    assert room.values[-1] == pytest.approx([25, 0.5, 200], rel=0.06)
    assert sound.values[:90].max() < 35 < 45 < sound.values[170]


def test_an_imprint_carries_most_of_the_body_and_knees_point_the_way_it_faces():
    mat, rng = PROFILES["sensingtex"], np.random.default_rng(0)
    rows_y, columns_x = cell_centres(mat)
    for position, sign in (("left", 1), ("right", -1)) * 10:
        kpa = imprint(position, mat, rng, Body())
        load_kg = kpa.sum() * mat.length_m * mat.width_m / mat.cells * 1000 / 9.81
        assert 0.75 * 72 < load_kg < 72
        waist, knees = (
            np.average(columns_x, weights=kpa[abs(rows_y - y) < 0.1].sum(0)) for y in (0.65, 1.2)
        )
        assert sign * (knees - waist) > 0
