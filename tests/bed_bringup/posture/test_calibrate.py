import os
import subprocess

import numpy as np
import pytest

from bed_bringup.calibration.guide import guided_takes
from bed_bringup.cli import main
from bed_common import topics
from bed_common.errors import InputError
from bed_common.mats import PROFILES
from bed_drivers.virtual.body import LYING
from bed_processing.posture.model import load_model
from support.mats import PISA, Found, frame, held
from support.site import SMARTBED

OFFSETS = np.random.default_rng(5).uniform(0, 400, (13, 15)).astype(np.float32)
SITE = "beds: [{id: bed_1, devices: [{kind: collector, port: /nonexistent, mat: pisa}]}]"


def on_odd_mat(position, seed=0):
    """The mat is wired left for right, and each cell has an offset as large as a body's load."""
    return frame(position, seed=seed)[:, ::-1] + OFFSETS


def calibrate_files(folder, shown=None):
    words = ["calibrate", "--out", str(folder / "own.npz"), "--mat", "pisa", "--rate", "4"]
    for pose, position in ({name: name for name in ("empty", *LYING)} | (shown or {})).items():
        if position:
            path = folder / f"{pose}.csv"
            values = held((on_odd_mat(position), 2)).values
            np.savetxt(path, values.reshape(len(values), -1), "%.0f", ",")
            words += ["--take", f"{pose}={path}"]
    return main(words)


def test_calibration_learns_a_mats_offsets_and_wiring(tmp_path, capsys):
    assert calibrate_files(tmp_path) == 0
    assert "Left and right are swapped" in capsys.readouterr().out
    model = load_model(str(tmp_path / "own.npz"))
    for method, seed in (("auto", 7), ("knn", 0)):
        found = [model.classify(on_odd_mat(pose, seed), PISA, method)[0].label for pose in LYING]
        assert found == list(LYING)
    other = PROFILES["fpcsm"]
    on_other = Found(held((frame("left", other), 2), mat=other), model=str(tmp_path / "own.npz"))
    assert set(on_other.poses) == {"unknown"}


@pytest.mark.parametrize(
    ("shown", "cause"),
    [
        ({"prone": None}, "needs a take of prone"),
        ({"prone": "supine"}, "prone.csv (prone): the imprint is the same as in"),
        ({"left": "empty"}, "left.csv (left): the mat reads hardly more"),
    ],
)
def test_takes_that_cannot_be_what_they_claim_give_no_model(tmp_path, capsys, shown, cause):
    assert calibrate_files(tmp_path, shown) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "own.npz").exists()


def test_a_take_waits_for_stillness_but_not_for_ever():
    def session(restless_s):
        poses = iter(["empty", "empty", *LYING])

        def source():
            pose = next(poses)
            if pose != "empty":
                yield from (held((frame(pose, seed=n), 1)) for n in range(1, restless_s))
            while True:
                yield held((frame(pose), 1))

        return guided_takes(source, rounds=1, hold_s=2, pause_s=0)[0]

    assert np.abs(session(restless_s=4)[1].frames - frame("supine")).max() < 6
    with pytest.raises(InputError, match=r"step 2 \(supine\): the person did not keep still"):
        session(restless_s=40)


def test_a_person_is_guided_through_the_postures_on_a_running_bed(ros, spawn, tmp_path):
    from bed_common.nodes.transport import SamplePublisher

    (tmp_path / "site.yaml").write_text(SITE)
    words = ["calibrate", tmp_path / "site.yaml", "--out", tmp_path / "own.npz", "--timeout", 120]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    child = spawn([*SMARTBED, *words, "--rounds", 1, "--hold", 1], **pipes)
    os.set_blocking(child.stdout.fileno(), False)
    publisher, said = SamplePublisher(ros.node, "bed_1", topics.PRESSURE), bytearray()

    def lie_until(position, done):
        def step():
            publisher.publish(held((frame(position), 0.5)))
            said.extend(child.stdout.read() or b"")
            return done()

        ros.wait_for(step, 200)

    position = "empty"
    steps = {"empty": b"empty", "supine": b"back", "left": b"left", "prone": b"front"}
    for wanted, word in (steps | {"right": b"right"}).items():
        lie_until(position, lambda: b"Press Enter" in said)
        assert word in said.splitlines()[-1]
        said.clear()
        position = wanted
        child.stdin.write(b"\n")
        child.stdin.flush()
    lie_until(position, lambda: child.poll() is not None)
    assert child.returncode == 0
    block = held(*((frame(pose, seed=7), 2) for pose in LYING))
    assert Found(block, model=str(tmp_path / "own.npz")).poses[1::2] == list(LYING)


def test_a_bed_that_is_not_running_is_named(spawn, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    words = ["calibrate", tmp_path / "site.yaml", "--out", tmp_path / "own.npz", "--timeout", 1]
    child = spawn([*SMARTBED, *words], stderr=subprocess.PIPE, text=True)
    assert "no frame came on /bed_1/pressure" in child.communicate(timeout=120)[1]
    assert child.returncode == 2
