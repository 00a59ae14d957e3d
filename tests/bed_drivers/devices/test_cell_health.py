import numpy as np
import pytest

from bed_common.health import Level
from bed_common.mats import PROFILES, Mat
from bed_common.samples import CellFault, Pressure
from bed_drivers.devices.cell_health import CellHealth
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script

PISA = PROFILES["pisa"]


def frames_of(script, seconds, mat=PISA, **flaws):
    (block,) = VirtualBed(script, mat, [Pressure], flaws=Flaws(**flaws)).read(seconds)
    return block.values.copy()


def lying(seconds, **options):
    return frames_of(Script(1).at(0, "supine"), seconds, **options)


def faults_over(frames, mat=PISA, step=4):
    """Return the faults after each `step` frames."""
    health, times_s = CellHealth(mat), np.arange(len(frames)) / mat.rate_hz
    spans = [slice(start, start + step) for start in range(0, len(frames), step)]
    found = [health.check(times_s[span], frames[span]) for span in spans]
    return np.array([np.zeros(frames.shape[1:], int) if each is None else each for each in found])


def clipped(frames):
    """As from a mat whose bare cells read exactly zero."""
    return np.maximum(frames - 40, 0)


@pytest.mark.parametrize("mat", PROFILES.values(), ids=PROFILES)
def test_dead_lines_and_stuck_cells_are_found_on_every_profile(mat):
    frames = lying(20, mat=mat, dead_rows=(0, 5), dead_columns=(7,), stuck_cells=((2, 1),))
    expected = np.zeros((mat.rows, mat.columns))
    expected[[0, 5]] = expected[:, 7] = CellFault.DEAD
    expected[2, 1] = CellFault.STUCK
    assert (faults_over(frames, mat)[-1] == expected).all()


@pytest.mark.parametrize("response", [clipped, np.asarray])
def test_a_healthy_mat_has_no_fault_whatever_lies_on_it(response):
    script = Script(2)
    for index, position in enumerate(["supine", "left", "prone", "edge", "empty", "bag", "right"]):
        script.at(30 + 30 * index, position)
    assert not faults_over(response(frames_of(script, 240))).any()


def test_a_line_that_died_under_the_body_stays_dead_in_the_empty_bed_until_it_is_mended():
    script = Script(1).at(0, "supine").at(25, "empty").at(60, "supine")
    frames = clipped(frames_of(script, 70))
    frames[: 60 * 8, :, 7] = 0
    faults = faults_over(frames, step=8)
    assert (faults[20:60, :, 7] == CellFault.DEAD).all()
    assert not np.delete(faults, 7, axis=2).any()
    assert not faults[-1][frames[-1] > 100].any()


def test_a_shorted_cell_is_masked_and_cleared_by_its_first_good_reading():
    frames = lying(21)
    frames[:160, 3, 3] = 1023
    faults = faults_over(frames, step=1)
    assert np.argwhere(faults[159] == CellFault.SATURATED).tolist() == [[3, 3]]
    assert not faults[160].any()


def test_a_body_that_overloads_the_mat_is_reported_but_not_masked_away():
    frames, health = np.minimum(lying(20) * 4, 1023), CellHealth(PISA)
    for start in range(0, 160, 8):
        faults = health.check(np.arange(start, start + 8) / 8, frames[start : start + 8])
    full = (frames == 1023).all(axis=0)
    assert full.sum() > 30
    assert faults is None or (faults[full] > 0).mean() < 0.2
    assert "lower the mat's gain" in health.warnings()[-1]


def test_a_mat_whose_cable_comes_off_is_unknown_at_once_and_not_empty():
    frames = lying(40)
    frames[80:280] = 0
    faults = faults_over(frames, step=1)
    assert (faults[80:280] == CellFault.DEAD).all()
    assert not faults[:80].any()
    assert not faults[280:].any()


def test_a_device_that_repeats_one_frame_is_stuck():
    frames = lying(25)
    frames[80:] = frames[80]
    assert (faults_over(frames)[-1] == CellFault.STUCK).all()


def test_faults_reach_the_blocks_and_the_diagnostics(make_rig):
    flaws = Flaws(dead_rows=(4,), stuck_cells=((9, 2),))
    bed = VirtualBed(Script(1).at(0, "left"), flaws=flaws)
    rig = make_rig().plug()
    rig.play(18, lambda _, end_s: bed.read(end_s))
    block = [block for block in rig.blocks if isinstance(block, Pressure)][-1]
    assert np.isnan(block.masked().values[-1]).sum() == 16
    assert rig.health.level == Level.WARN
    assert "dead row 4, stuck cell (9, 2)" in rig.health.summary
    assert rig.health.values["dead_cells"] == 15

    rig.play(1, lambda _, end_s: [b.with_samples(b.times_s, b.values * 0) for b in bed.read(end_s)])
    assert rig.health.level == Level.ERROR
    assert "mat's cable" in rig.health.summary


@pytest.mark.parametrize("data", ["hlppdat/*", "pmat/i_*", "pmat/ii_*", "popu/*"])
def test_on_real_imprints_a_dead_line_is_found_and_no_gap_is_taken_for_one(shared_data, data):
    """Each frame is held for 18 s with 1% noise. Run with -s for the figures."""
    rng, imprints = np.random.default_rng(0), []
    for path in sorted((shared_data / "posture").glob(f"{data}.npz")):
        with np.load(path) as stored:
            frames = stored["frames"][stored["label"] != "empty"]
            mat = Mat("real", *frames.shape[1:], *stored["size_m"], 2.0)
        imprints += [(frame.astype(np.float32), mat) for frame in frames]
    false_lines, false_cells, found = [], [], []
    for frame, mat in imprints[:: len(imprints) // 40]:
        noise = rng.standard_normal((36, *frame.shape), np.float32)
        frames = np.rint(frame * (1 + 0.01 * noise))
        faults = faults_over(frames, mat, 12)[-1] > 0
        false_lines.append(faults.all(axis=0).any() or faults.all(axis=1).any())
        false_cells.append(faults.any())
        row = np.convolve(frame.sum(axis=1), [1, 1, 1], "same").argmax()
        frames[:, row] = 0
        found.append((faults_over(frames, mat, 12)[-1, row] == CellFault.DEAD).all())
    print(f"{data}: of {len(found)}, row found {sum(found)}, any cell blamed {sum(false_cells)}")
    assert not any(false_lines)
    assert np.mean(found) >= 0.9
