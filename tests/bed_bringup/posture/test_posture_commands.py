import csv
import importlib.util

import numpy as np
import pytest

from bed_bringup.cli import main
from bed_drivers.virtual.body import LYING
from support.mats import Found, frame, held


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "posture" / "own"
    folder.mkdir(parents=True)
    labels = LYING * 6
    for person in range(3):
        frames = [frame(label, seed=100 * person + n) for n, label in enumerate(labels)]
        arrays = {"frames": frames, "label": labels, "size_m": (1.25, 0.75), "subject": person}
        np.savez(folder / f"s{person}.npz", **arrays)
    return tmp_path


@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="training needs PyTorch")
def test_a_trained_model_runs_without_torch_and_has_learned(data):
    out = str(data / "model.npz")
    assert main(["train", "posture", str(data), "--out", out, "--steps", "80"]) == 0
    block = held(*((frame(pose, seed=999), 2) for pose in ("left", "right")))
    assert Found(block, model=out, least_quality=0.0).poses[1::2] == ["left", "right"]


def test_the_papers_classifiers_are_scored_with_six_classes_and_their_matrices(data, capsys):
    assert main(["evaluate", "posture", str(data), "--method", "svm", "--matrices"]) == 0
    people, six = capsys.readouterr().out.split("## Six classes")
    (row,) = [line.split("|") for line in people.splitlines() if line.startswith("| own")]
    assert int(row[4]) == 72
    assert float(row[5].strip(" %")) > 60
    assert all(f"\n| {label} " in six for label in ("empty", "moving", *LYING))


def test_exits_are_timed_on_the_virtual_bed(capsys):
    words = ["--exits", "4", "--turning", "1", "--nights", "0", "--hours", "1"]
    assert main(["evaluate", "exits", *words]) == 0
    said = capsys.readouterr().out
    assert "4 true, 4 reported within 3 s, 0 missed, 0 false" in said
    assert "0 true, 0 reported within 3 s, 0 missed, 0 false" in said


def test_a_real_file_gives_its_posture_throughout(shared_data, tmp_path):
    path = shared_data / "files" / "mat_64x32_right_side.txt"
    options = ["--signal", "mat", "--shape", "64x32", "--size", "1.63x0.81", "--rate", "1"]
    assert main(["analyze", str(path), "--out", str(tmp_path), *options, "--mirror"]) == 0
    with (tmp_path / path.stem / "posture.csv").open() as file:
        poses = [row["posture"] for row in csv.DictReader(file)]
    assert poses.count("right") >= 65
    assert set(poses) <= {"right", "unknown", "moving"}
