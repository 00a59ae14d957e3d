from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.results import Pose
from bed_drivers.virtual.body import imprint
from bed_processing.posture import carbonaro
from bed_processing.posture.model import MODELS, check_model_path, load_model
from bed_processing.posture.settings import SHIPPED_MODELS
from bed_research.posture.carbonaro import SVM_C, TREES, fit
from bed_research.posture.datasets import read_sets, simulated_frames
from bed_research.posture.evaluation import flat_poses, network_answers
from bed_research.posture.folds import merge_copies, people_folds


def test_only_the_default_model_is_non_commercial_and_each_has_a_card():
    for name in SHIPPED_MODELS:
        assert ("CC BY-NC-SA" in load_model(name).licence) == (name == "default")
        assert "smartbed train posture" in (MODELS / f"{name}.md").read_text("utf-8")


def test_the_permissive_model_holds_on_a_mat_and_people_that_it_never_saw(shared_data):
    network = load_model("permissive").network
    people = [flat_poses(each, False) for each in read_sets(shared_data / "posture" / "hlppdat")]
    right = [network_answers(network, frames) == frames.poses for frames in people[::3]]
    assert np.mean(right) > 0.8


def test_a_newer_model_is_refused(tmp_path):
    np.savez(tmp_path / "new.npz", posture_model_version=2)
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
    }[method].fit(scaled[:160], poses[:160])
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
