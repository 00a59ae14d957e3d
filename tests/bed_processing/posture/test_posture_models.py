from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.mats import PROFILES
from bed_common.results import Pose
from bed_drivers.virtual.body import imprint
from bed_processing.posture import carbonaro
from bed_processing.posture.model import FORMAT_VERSION, MODELS, check_model_path, load_model
from bed_processing.posture.picture import pictures
from bed_processing.posture.settings import SHIPPED_MODELS
from bed_research.posture.bodies import drawn_frames
from bed_research.posture.calibration import Take, calibrate
from bed_research.posture.carbonaro import SVM_C, TREES, fit
from bed_research.posture.datasets import LYING, read_sets, simulated_frames
from bed_research.posture.evaluation import flat_poses, network_answers
from bed_research.posture.folds import merge_copies, people_folds
from bed_research.posture.other_mats import OTHER_MATS, row_offset, sneak_paths


def test_only_the_default_model_is_non_commercial_and_each_has_a_card():
    for name in SHIPPED_MODELS:
        assert ("CC BY-NC-SA" in load_model(name).licence) == (name == "default")
        assert "smartbed train posture" in (MODELS / f"{name}.md").read_text("utf-8")


def test_the_permissive_model_holds_on_a_mat_and_people_that_it_never_saw(shared_data):
    network = load_model("permissive").network
    people = [flat_poses(each, False) for each in read_sets(shared_data / "posture" / "hlppdat")]
    right = [network_answers(network, frames) == frames.poses for frames in people]
    assert np.mean(right) > 0.95


@pytest.mark.parametrize("name", ["smeared, weak row", "smeared, weak row, size not stated"])
def test_side_lying_is_told_on_an_unseen_smeared_mat_without_the_head(shared_data, name):
    network = load_model("permissive").network
    people = read_sets(shared_data / "posture" / "hlppdat")
    sides = [each.only(np.isin(each.poses, (Pose.LEFT, Pose.RIGHT))) for each in people]
    right = [network_answers(network, OTHER_MATS[name].read(each)) == each.poses for each in sides]
    assert np.mean(np.concatenate(right)) > 0.92


def test_what_crosstalk_adds_to_whole_rows_is_not_in_the_pictures_first_channel():
    frames = drawn_frames(8)
    smeared = row_offset(0.5)(frames.values)
    plain = pictures(frames.values, frames.mat)
    assert np.allclose(pictures(smeared, frames.mat)[..., 0], plain[..., 0], atol=1e-3)
    assert not np.allclose(
        pictures(smeared, frames.mat, version=1)[..., 0], plain[..., 0], atol=0.1
    )


def test_sneak_paths_load_a_rectangles_bare_corner_unless_idle_lines_are_grounded():
    load = np.zeros((1, 4, 4))
    load[0, 0, 0] = load[0, 0, 2] = load[0, 2, 0] = 1
    loose, grounded = sneak_paths(0.1)(load)[0], sneak_paths(1e4)(load)[0]
    assert loose[2, 2] > 0.5 * loose[0, 0]
    assert np.allclose(grounded / grounded.max(), load[0], atol=1e-3)


def test_a_model_of_format_1_keeps_its_picture_through_calibration_and_saving(tmp_path):
    old = load_model(str(Path(__file__).parents[2] / "release_1" / "files" / "posture.npz"))
    rng, mat = np.random.default_rng(0), PROFILES["pisa"]
    poses = (Pose.EMPTY, *LYING)
    takes = [Take(pose.label, pose, imprint(pose.label, mat, rng)[None]) for pose in poses]
    for base, version in ((old, 1), (load_model("permissive"), 2)):
        path = tmp_path / f"{version}.npz"
        calibrate(base, takes, mat).save(path)
        with np.load(path) as stored:
            assert stored["posture_model_version"] == version
        assert load_model(str(path)).network.picture_version == version


def test_a_newer_model_is_refused(tmp_path):
    np.savez(tmp_path / "new.npz", posture_model_version=FORMAT_VERSION + 1)
    with pytest.raises(InputError, match="needs a newer smartbed"):
        load_model(str(tmp_path / "new.npz"))


@settings(max_examples=25)
@given(st.data())
def test_a_model_that_lacks_or_garbles_an_array_is_refused(tmp_path_factory, data):
    with np.load(MODELS / "permissive.npz") as stored:
        arrays = dict(stored)
    name = data.draw(st.sampled_from([name for name in arrays if name.startswith("network.")]))
    del arrays[name]
    if data.draw(st.booleans()):
        arrays[name] = data.draw(st.sampled_from([np.zeros(7), np.array("x"), np.zeros((0, 2))]))
    path = tmp_path_factory.mktemp("model") / "model.npz"
    np.savez(path, **arrays)
    with pytest.raises(InputError, match="damaged"):
        load_model(str(path))


def test_a_model_never_replaces_another_kind_of_file(tmp_path):
    np.savez(tmp_path / "frames.npz", frames=np.zeros(3))
    with pytest.raises(InputError, match="not a posture model"):
        check_model_path(tmp_path / "frames.npz")


@pytest.mark.parametrize("method", ["svm", "adaboost", "knn"])
def test_the_numpy_classifiers_answer_as_scikit_learn_does(method):
    from sklearn import ensemble, neighbors, svm, tree

    frames = simulated_frames(imprint, 240).through_window()
    features, poses = carbonaro.nine_means(frames.values, frames.mat), frames.poses
    ours = fit(method, features[:160], poses[:160])
    scaled = (features - ours.arrays["mean"]) / ours.arrays["spread"]
    stump = tree.DecisionTreeClassifier(max_depth=carbonaro.TREE_DEPTH)
    theirs = {
        "svm": svm.SVC(C=SVM_C, gamma=carbonaro.SVM_GAMMA),
        "adaboost": ensemble.AdaBoostClassifier(stump, n_estimators=TREES, random_state=0),
        "knn": neighbors.KNeighborsClassifier(carbonaro.NEIGHBOURS),
    }[method]
    if theirs.get_params().get("algorithm") == "SAMME.R":
        theirs.set_params(algorithm="SAMME")
    theirs.fit(scaled[:160], poses[:160])
    assert (ours.predict(features[160:])[0] == theirs.predict(scaled[160:])).all()


def test_no_fold_learns_from_a_person_whom_it_scores_on_any_mat_or_under_any_name():
    rng, like = np.random.default_rng(0), simulated_frames(imprint, 4)
    sets = [
        replace(like, source=source, person=person, values=rng.random(like.values.shape))
        for source in ("foam", "air")
        for person in "abcd"
    ]
    sets = merge_copies([*sets, replace(sets[0], person="copy of a")])
    folds = people_folds(sets, 3)
    assert sets[-1].person == "a"
    assert sum(len(fold.scored) for fold in folds) == len(sets)
    for fold in folds:
        assert not {f.person for f in fold.scored} & {f.person for f in fold.training(sets)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"label": ["sitting"]}, "'sitting' is not one of"),
        ({"size_m": [190, 90]}, "in metres"),
        ({"frames": np.zeros((2, 4, 4))}, "n labels"),
    ],
)
def test_a_faulty_training_file_is_named_with_its_cause(tmp_path, change, cause):
    sound = {"frames": np.zeros((1, 4, 4)), "label": ["left"], "size_m": [1.9, 0.9], "subject": "a"}
    np.savez(tmp_path / "a.npz", **sound)
    assert read_sets(tmp_path)[0].poses.tolist() == [Pose.LEFT]
    np.savez(tmp_path / "a.npz", **sound | change)
    with pytest.raises(InputError, match=rf"a\.npz.*{cause}"):
        read_sets(tmp_path)
