from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score

from bed_common.errors import InputError
from bed_common.results import Depth, Sleep
from bed_common.samples import Sound
from bed_processing.array_files import read_arrays
from bed_processing.sleep import epochs, laurino
from bed_processing.sleep.context import input_count
from bed_processing.sleep.epochs import EpochTable, load_epochs, save_epochs
from bed_processing.sleep.model_file import SHIPPED, load_model, save_model
from bed_processing.sleep.network import LiveRun
from bed_processing.sleep.settings import METHODS
from bed_research.sleep.datasets import Source
from bed_research.sleep.evaluation import people_folds, replay
from bed_research.sleep.scoring import Confusion, DepthConfusion
from bed_research.sleep.training import fit_model, learned_inputs
from bed_research.sleep.variations import by_the_epoch, paced, part
from support.nights import every_result, hypnogram
from support.sleepers import N, R, W, scored_table


@pytest.fixture(scope="module")
def people():
    tables = (scored_table(seed, breathing=True) for seed in range(3))
    return [table.scored(stages, f"p{i}") for i, (table, stages) in enumerate(tables)]


def test_the_default_learns_the_inputs_that_it_is_given_and_holds_for_another_person(
    people, tmp_path
):
    save_model(tmp_path / "m.npz", fit_model("auto", people[:2], steps=40))
    model = load_model("auto", str(tmp_path / "m.npz"))
    assert learned_inputs(model) == ["heart", "breathing", "movement"]
    staged = replay(model, people[2])
    assert (staged.whole_night == staged.scored).mean() > 0.8
    assert not staged.depths.any()


def test_depth_is_learned_from_the_nights_that_have_it_beside_those_that_do_not(people):
    # The first NREM is deep, and the second light.
    depths = np.where(np.arange(240) < 150, Depth.N3, Depth.N2) * (people[0].stages == N)
    depths = depths.astype(np.uint8)
    told = [replace(person, depths=depths) for person in people]
    model = fit_model("auto", [*told[:2], *told[:1], *people[:2], *people[:2]], steps=40)
    found = replay(model, people[2]).depths
    assert (found[depths == Depth.N3] == Depth.DEEP).mean() > 0.8
    assert (found[depths == Depth.N2] == Depth.LIGHT).mean() > 0.6


def test_depths_stay_with_their_stages_in_variations(people):
    person = replace(people[0], depths=(people[0].stages == N).astype(np.uint8))
    for varied in (part(person, 20, 170), paced(person, 1.2)):
        assert np.array_equal(varied.depths, varied.stages == N)


def test_a_coarse_sensor_is_imitated_by_a_late_mean_each_epoch(people):
    seconds = people[0].seconds.copy()
    seconds[:, epochs.HEART] = 60 + 30 * (np.arange(len(seconds)) >= 300)
    coarse = by_the_epoch(replace(people[0], seconds=seconds), 90, lag_s=30)
    assert (
        coarse.seconds[270:390, epochs.HEART].tolist() == np.repeat([60, 70, 80, 90], 30).tolist()
    )


def test_four_classes_count_n1_and_n2_as_light_and_skip_nrem_scored_without_depth():
    confusion = DepthConfusion()
    scored = np.uint8([W, N, N, N, R, N]), np.uint8([0, Depth.N1, Depth.N2, Depth.N3, 0, 0])
    found = np.uint8([W, N, N, N, N, N]), np.uint8([0, 1, Depth.DEEP, Depth.DEEP, 0, 1])
    confusion.add(*scored, *found)
    assert (confusion.total, confusion.accuracy, confusion.coverage) == (5, 0.6, 0.8)


def test_saved_epochs_keep_their_depths_and_refuse_ones_that_do_not_fit(tmp_path):
    stages, path = hypnogram((W, 1), (N, 1)), tmp_path / "e.npz"
    EpochTable().save(path, stages, subject="p", depths=np.uint8([0, 0, 4, 5]))
    assert load_epochs(path).depths.tolist() == [0, 0, Depth.N2, Depth.N3]
    for depths in ([0, 4], [0, 0, 4, 9]):
        EpochTable().save(path, stages, subject="p", depths=np.uint8(depths))
        with pytest.raises(InputError, match="depths do not fit"):
            load_epochs(path)


def test_laurinos_trees_learn_the_features_that_the_data_hold(people):
    model = fit_model("laurino", people[:1])
    assert not {"sound_mean", "position_mean"} & set(learned_inputs(model))
    assert "breathing_variance" in learned_inputs(model)
    staged = replay(model, people[0])
    assert (staged.live == staged.scored).mean() > 0.95


def test_laurinos_sound_features_are_the_mean_and_variance_of_all_samples():
    levels_db = np.random.default_rng(0).normal(np.repeat([30, 50], 300), 3).astype(np.float32)
    table = EpochTable()
    table.add(Sound(np.arange(600) / 20, levels_db, 20.0))
    found = dict(zip(laurino.FEATURES, laurino.features(table.seconds(0, 1))[0], strict=True))
    assert found["sound_mean"] == pytest.approx(levels_db.mean(), rel=1e-4)
    assert found["sound_variance"] == pytest.approx(levels_db.var(), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_recordings_without_rem_are_refused(people, method):
    with pytest.raises(InputError, match="scored as rem"):
        fit_model(method, [part(person, 0, 140) for person in people])


def test_the_live_run_gives_what_training_saw():
    model = load_model("auto")
    inputs = np.random.default_rng(0).normal(size=(60, input_count(model.groups)))
    inputs, run = inputs.astype(np.float32), LiveRun(model.live)
    steps = np.concatenate([run.step(inputs[max(i - 1, 0) : i + 1]) for i in range(60)])
    assert steps == pytest.approx(model.live.run(inputs, hindsight=False), abs=1e-3)


def test_no_person_is_both_learned_from_and_scored(people):
    sources = [Source("own", person) for person in (*people, *people[:2])]
    folds = list(people_folds(sources, 5))
    assert sum(len(left_out) for _, left_out in folds) == 5
    for fold in folds:
        taught, left_out = ({source.scored.subject for source in side} for side in fold)
        assert len(taught) == 2
        assert not taught & left_out


def test_kappa_is_cohens_and_an_unknown_answer_counts_against_it():
    rng = np.random.default_rng(0)
    scored = rng.choice([W, N, R], 500).astype(np.uint8)
    answers = np.where(rng.random(500) < 0.6, scored, rng.choice([0, W, N, R], 500))
    confusion = Confusion()
    confusion.add(np.append(scored, Sleep.UNKNOWN), np.append(answers, N))
    assert confusion.kappa == pytest.approx(cohen_kappa_score(scored, answers))
    assert confusion.coverage == pytest.approx((answers > 0).mean())


def test_saved_epochs_start_where_the_hypnogram_does(tmp_path):
    stages = hypnogram((W, 1), (N, 1), start_s=1053)
    save_epochs(tmp_path / "e.npz", every_result(3, start_s=1020), stages, subject="p")
    loaded = load_epochs(tmp_path / "e.npz")
    assert (loaded.subject, loaded.stages.tolist()) == ("p", [W, W, N, N])
    assert np.flatnonzero(loaded.seconds[:, epochs.HEART] > 0)[:2].tolist() == [2, 7]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format_version": 3}, "update smartbed"),
        ({"method": "laurino"}, "not for auto"),
        ({"kind": "epochs"}, "holds sleep epochs"),
        ({"live_first": np.zeros((2, 2))}, "do not fit"),
        ({"beats_last": np.zeros((4, 24, 3))}, "do not fit"),
    ],
)
def test_another_kind_of_file_is_refused_by_name(tmp_path, changes, words):
    np.savez(tmp_path / "m.npz", **read_arrays(SHIPPED / "auto.npz", "") | changes)
    with pytest.raises(InputError, match=words):
        load_model("auto", str(tmp_path / "m.npz"))


@settings(max_examples=30)
@given(st.floats(0, 0.999), st.binary(min_size=1, max_size=8), st.booleans())
def test_a_damaged_model_is_refused_or_unharmed(tmp_path, place, noise, cut):
    data = (SHIPPED / "auto.npz").read_bytes()
    at = int(place * len(data))
    path = tmp_path / f"{at}-{noise.hex()}-{cut}.npz"
    path.write_bytes(data[:at] + noise + (b"" if cut else data[at + len(noise) :]))
    try:
        model = load_model("auto", str(path))
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.array_equal(model.live.first, load_model("auto").live.first)


@pytest.mark.parametrize("method", METHODS)
def test_each_shipped_model_has_a_card_that_names_what_it_learned_from(method):
    card = (SHIPPED / f"{method}.card.md").read_text("utf-8")
    assert f"learned from: {', '.join(learned_inputs(load_model(method)))}." in card
